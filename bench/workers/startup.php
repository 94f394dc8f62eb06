<?php

// CODE COUNT: prints the last VM's RV, and the mean seconds to make, load, run and free a VM.

declare(strict_types=1);

use SuperInstance\FluxVM\FluxVM;

require __DIR__ . '/common.php';

[$code, $count] = [hex2bin($argv[1]), (int) $argv[2]];

$began = hrtime(true);
for ($made = 0; $made < $count; $made++) {
    // Freed before the next is made, as in a server that makes one for each request.
    unset($vm);
    $vm = new FluxVM();
    $vm->load($code);
    $vm->run(BUDGET);
}
$seconds = (hrtime(true) - $began) / 1e9;
echo $vm->getGP(RV), ' ', $seconds / $count, "\n";

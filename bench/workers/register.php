<?php

// COUNT: prints the sum of COUNT reads of a register that holds 7, and the mean seconds of one.

declare(strict_types=1);

use SuperInstance\FluxVM\FluxVM;

[$count, $sum] = [(int) $argv[1], 0];
$vm = new FluxVM();
$vm->setGP(3, 7);

$began = hrtime(true);
for ($read = 0; $read < $count; $read++) {
    $sum += $vm->getGP(3);
}
echo $sum, ' ', (hrtime(true) - $began) / 1e9 / $count, "\n";

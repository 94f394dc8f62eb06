<?php

// CODE SIZE: prints RV, the seconds of `load` and `run`, and the count of instructions.

declare(strict_types=1);

use SuperInstance\FluxVM\FluxVM;

require __DIR__ . '/common.php';

$code = hex2bin($argv[1]);
$vm = new FluxVM();
$vm->setGP(A0, (int) $argv[2]);

$began = hrtime(true);
$vm->load($code);
$vm->run(BUDGET);
$seconds = (hrtime(true) - $began) / 1e9;
echo $vm->getGP(RV), ' ', $seconds, ' ', $vm->stats()['instructions'], "\n";

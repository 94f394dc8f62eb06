<?php

// Lets a FLUX program call a PHP function.

declare(strict_types=1);

use SuperInstance\FluxVM\FluxVM;
use SuperInstance\FluxVM\Program;

$prices = [1 => 250, 2 => 99, 3 => 1200];

$vm = new FluxVM();
$vm->load(Program::fromFile(__DIR__ . '/total.asm'));
$vm->bind(1, fn (int $item): int => $prices[$item]);
echo 'Total: ', $vm->call('total', maxCycles: 1000), "\n";

<?php

declare(strict_types=1);

use SuperInstance\FluxVM\FluxVM;
use SuperInstance\FluxVM\Program;

[$rv, $a0, $number] = [8, 9, 7];

$vm = new FluxVM();
$vm->load(Program::fromFile(__DIR__ . '/../factorial.asm'));
$vm->setGP($a0, $number);
$vm->run(maxCycles: 1000);

$cycles = $vm->stats()['cycles_used'];
echo "PHP: $number! = {$vm->getGP($rv)} in $cycles cycles on the {$vm->getEngine()}\n";

<?php

// CODE COUNT SIZE: prints RV, and the resident bytes of COUNT VMs before and after they run.

declare(strict_types=1);

use SuperInstance\FluxVM\FluxVM;

require __DIR__ . '/common.php';

[$code, $count, $size] = [hex2bin($argv[1]), (int) $argv[2], (int) $argv[3]];
$filling = str_repeat("\xff", $size);

$loaded = static function () use ($code, $size, $filling): FluxVM {
    $vm = new FluxVM($size);
    $vm->writeMemory(0, $filling);
    $vm->load($code);
    return $vm;
};

$loaded()->run(BUDGET);
$empty = resident();
$vms = [];
while (count($vms) < $count) {
    $vms[] = $loaded();
}
$before = resident() - $empty;
foreach ($vms as $vm) {
    $vm->run(BUDGET);
}
$after = resident() - $empty;
$results = array_unique(array_map(static fn (FluxVM $vm): int => $vm->getGP(RV), $vms));
echo implode(',', $results), " $before $after\n";

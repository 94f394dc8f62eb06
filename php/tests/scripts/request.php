<?php

declare(strict_types=1);

// What FpmTest asks of its worker.

use SuperInstance\FluxVM\Fleet;
use SuperInstance\FluxVM\FluxVM;
use SuperInstance\FluxVM\Program;

if ($_GET['do'] === 'report') {
    $isCached = function_exists('opcache_is_script_cached') && opcache_is_script_cached(__FILE__);
    exit(json_encode(['pid' => getmypid(), 'kib' => (require __DIR__ . '/resident.php')(), 'cached' => $isCached]));
}

if ($_GET['do'] === 'get a long trace') {
    $fleet = new Fleet();
    $fleet->setTraceLimit(1 << 18);
    $fleet->spawn(1, Program::fromSource('IMov R1, 262144; again: ATell 9, R0; IDec R1, 1; JumpIf R1, again; Halt'));
    $fleet->run();
    exit(count($fleet->getTrace()) . ' messages');
}

$size = (int) ($_GET['size'] ?? 1 << 18);
$program = Program::fromSource('
    count:  IMov RV, 0
    again:  IAdd RV, RV, A0
            IDec A0, 1
            JumpIf A0, again
            Ret
    tell:   ATell 2, A0
            Ret
    ask:    AAsk 1, R0
    spin:   Jump spin
');
$vm = new FluxVM($size, $_GET['engine']);
$vm->load($program);

if ($_GET['do'] === 'count') {
    exit($vm->call('count', [(int) $_GET['from']]) . ' ' . $vm->getEngine());
}

if ($_GET['do'] === 'keep a secret') {
    $code = $program->getCode();
    $traces = [
        $vm->readMemory(0, $size) !== str_pad($code, $size, "\0"),
        $vm->regs()['GP'] !== array_replace(array_fill(0, 16, 0), [11 => $size]),
        $vm->getFP(3) !== 0.0,
        $vm->getVector(3) !== str_repeat("\0", 256),
        $vm->stats()['cycles_used'] !== 0,
        $vm->takeMessages() !== [],
    ];
    $secret = (int) $_GET['secret'];
    $vm->writeMemory(256, str_repeat(pack('V', $secret), ($size - 256) / 4));
    $vm->setGP(3, $secret);
    $vm->setFP(3, $secret);
    $vm->setVector(3, $vm->readMemory(256, 256));
    $vm->call('tell', [$secret]);
    // The cycle leaves the VM for the end of the request to free.
    $vm->bind(2, fn () => $vm);
    echo count(array_filter($traces)), ' ', $vm->call('count', [100]), ' ', $vm->getState()->value;
    exit(' ' . unserialize(serialize($vm))->takeMessages()[0]['value']);
}

// The request ends early. Every page is touched, so that a VM that leaks shows.
$vm->writeMemory(256, str_repeat('x', $size - 256));
register_shutdown_function(fn () => print ' shut down');
$end = match ($_GET['ending']) {
    'exit' => fn () => exit('exit'),
    'exception' => fn () => throw new Exception('thrown'),
    'fatal error' => fn () => eval('class Twice {} class Twice {}'),
    'memory limit' => fn () => strlen(str_repeat('x', $size << 12)),
    'time limit' => function (): void {
        posix_kill(getmypid(), (int) $_GET['signal']);
        while (true) {
            continue;
        }
    },
    'time limit in the run' => fn () => (int) set_time_limit(1),
};
$fiber = new Fiber(fn () => $vm->call('ask'));
$vm->bind(1, $_GET['place'] === 'beside a suspended run' ? fn () => Fiber::suspend() : $end);
$_GET['place'] === 'in a callback' ? $vm->call('ask') : $fiber->start();
$end();

<?php

declare(strict_types=1);

// Prints how much memory is lost for each signal that arrives during a run, once opcache has compiled the caller.

use SuperInstance\FluxVM\FluxVM;
use SuperInstance\FluxVM\Program;

opcache_get_status()['jit']['on'] || exit('The JIT is off');

$vm = new FluxVM(4096, 'interpreter');
$vm->load(Program::fromSource('IMov R1, 200000; again: IDec R1, 1; JumpIf R1, again; Ret'));
$signals = 0;
pcntl_async_signals(true);
pcntl_signal(SIGUSR1, function () use (&$signals): void {
    $signals++;
});
$sender = proc_open([PHP_BINARY, '-r', 'while (posix_kill(' . getmypid() . ', SIGUSR1)) usleep(200);'], [], $pipes);

$job = function (int $number) use ($vm): int {
    $name = "job$number";
    $vm->call(0);
    return strlen($name);
};
foreach (['warm up', 'measure'] as $phase) {
    [$before, $signals] = [memory_get_usage(), 0];
    for ($number = 0; $number < 500 || $signals < 500; $number++) {
        $job($number);
    }
}
echo intdiv(memory_get_usage() - $before, $signals), ' bytes a signal';
proc_terminate($sender);
proc_close($sender);

<?php

declare(strict_types=1);

// Gives a function for the process's resident memory in KiB, which counts what PHP's own figure misses.

return function (): int {
    $status = '/proc/self/status';
    if (!is_readable($status)) {
        return (int) shell_exec('ps -o rss= -p ' . getmypid());
    }
    return (int) explode('VmRSS:', file_get_contents($status))[1];
};

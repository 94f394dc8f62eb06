<?php

// What the PHP workers share.

declare(strict_types=1);

const RV = 8;
const A0 = 9;
const BUDGET = 1 << 40;

function resident(): int
{
    preg_match('/VmRSS:\s*(\d+) kB/', file_get_contents('/proc/self/status'), $found);
    return (int) $found[1] * 1024;
}

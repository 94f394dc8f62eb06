<?php

// Prints this PHP's platform, as PIE spells it in the name of a pre-built archive.

declare(strict_types=1);

$machine = strtolower(php_uname('m'));
echo implode('-', [
    'php' . PHP_MAJOR_VERSION . '.' . PHP_MINOR_VERSION,
    ['aarch64' => 'arm64', 'amd64' => 'x86_64'][$machine] ?? $machine,
    strtolower(PHP_OS_FAMILY),
    match (true) {
        PHP_OS_FAMILY !== 'Linux' => 'bsdlibc',
        str_contains(file_get_contents('/proc/self/maps'), '/ld-musl-') => 'musl',
        default => 'glibc',
    },
    ...(PHP_DEBUG ? ['debug'] : []),
    PHP_ZTS ? 'zts' : 'nts',
]), "\n";

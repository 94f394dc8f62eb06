<?php

declare(strict_types=1);

if (!extension_loaded('flux_vm') || !getenv('FLUX_VM_EXTENSION')) {
    throw new RuntimeException('Run these tests with `make test-php`, which loads the extension.');
}

// Others extend it.
require_once __DIR__ . '/Support/TestCase.php';
foreach (glob(__DIR__ . '/Support/*.php') as $file) {
    require_once $file;
}

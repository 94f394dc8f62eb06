<?php

declare(strict_types=1);

// Runs the suite on a PHP that may lack some parts, and lists the tests that are left out for that.

use SuperInstance\FluxVM\Tests\Support\Fpm;

// PHPUnit needs mbstring, and its own command does not accept a polyfill.
extension_loaded('mbstring') || require 'Symfony/Polyfill/Mbstring/autoload.php';
require 'PHPUnit/Autoload.php';

$command = new class extends PHPUnit\TextUI\Command {
    protected function handleArguments(array $argv): void
    {
        parent::handleArguments($argv);
        $parts = [
            'ffi' => extension_loaded('FFI'),
            'fpm' => Fpm::binary() !== null,
            'opcache' => extension_loaded('Zend OPcache'),
            'pcntl' => extension_loaded('pcntl'),
        ];
        $this->arguments['excludeGroups'] = array_keys($parts, false, true);
        foreach ($this->arguments['excludeGroups'] as $group) {
            echo 'PHP ', PHP_VERSION, " has no $group here, so these tests are left out:\n";
            echo implode(array_map(fn ($name) => "    $name\n", $this->testsIn($group)));
        }
    }

    private function testsIn(string $group): array
    {
        $names = [];
        foreach (new RecursiveIteratorIterator($this->arguments['test']) as $test) {
            if (in_array($group, $test->getGroups(), true)) {
                $names[] = (new ReflectionClass($test))->getShortName() . '::' . $test->getName(false);
            }
        }
        return array_unique($names);
    }
};
$command->run($argv);

<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;

final class InstallTest extends TestCase
{
    private string $folder;

    protected function setUp(): void
    {
        $this->folder = self::shell('mktemp -d');
    }

    protected function tearDown(): void
    {
        self::shell('rm -rf "$1"', $this->folder);
    }

    /** What PIE does too. */
    public function testPhpizeInstallsTheExtensionAndTheCommand(): void
    {
        $output = self::shell('
            export CARGO_TARGET_DIR="$(cd "${CARGO_TARGET_DIR:-target}" && pwd)"
            mkdir "$1/clone"
            git ls-files -z --cached --others --exclude-standard |
                tar --null --ignore-failed-read -T - -cf - | tar -xmf - -C "$1/clone"
            cd "$1/clone/php/ext"
            { phpize && ./configure && make && make install INSTALL_ROOT="$1/root"; } >"$1/log" 2>&1 || cat "$1/log"
            cd "$1" && rm -rf clone
            php -n -d extension="$1/root$(php-config --extension-dir)/flux_vm.so" -r "echo phpversion(\'flux_vm\');"
            echo "IMov R0, 42; ATell 238, R0; Halt" |
                "root$(dirname "$(php-config --php-binary)")/flux-vm" run --quiet -
        ', $this->folder);
        self::assertSame(phpversion('flux_vm') . '42', $output);
    }

    private static function shell(string $script, string ...$arguments): string
    {
        $command = ['sh', '-ec', $script, 'sh', ...$arguments];
        $process = proc_open($command, [1 => ['pipe', 'w'], 2 => ['redirect', 1]], $pipes, Php::ROOT);
        $output = stream_get_contents($pipes[1]);
        self::assertSame(0, proc_close($process), $output);
        return trim($output);
    }
}

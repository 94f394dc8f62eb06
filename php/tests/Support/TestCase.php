<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests\Support;

use SuperInstance\FluxVM\FluxVM;
use SuperInstance\FluxVM\FluxVMException;
use SuperInstance\FluxVM\Program;

abstract class TestCase extends \PHPUnit\Framework\TestCase
{
    protected const RV = 8;
    protected const A0 = 9;
    /** Code that sends SIGPROF, as PHP's timer does when time is up. Only pcntl has a name for that signal. */
    protected const TIME_OUT = 'posix_kill(getmypid(), 27); while (true);';

    private ?string $folder = null;

    /** Every engine, as the extension lists them when it refuses a name. */
    public static function engines(): array
    {
        $message = self::thrown(fn () => new FluxVM(engine: '?'))->getMessage();
        self::assertSame(1, preg_match('/one of (.+), not/', $message, $match));
        $names = explode(', ', $match[1]);
        return array_combine($names, array_chunk($names, 1));
    }

    /** How much longer than usual a soak should be. */
    public static function scale(): int
    {
        return max(1, (int) getenv('FLUX_TEST_SCALE'));
    }

    protected static function loaded(string $source, ?string $engine = null): FluxVM
    {
        $vm = new FluxVM(1024, $engine);
        $vm->load(Program::fromSource($source));
        return $vm;
    }

    protected static function thrown(callable $action): \Throwable
    {
        try {
            $action();
        } catch (\Throwable $thrown) {
            return $thrown;
        }
        self::fail('Nothing was thrown');
    }

    /** @param string $name That of the error's constant. */
    protected static function assertFails(string $name, callable $action, string $text = ''): FluxVMException
    {
        $thrown = self::thrown($action);
        self::assertInstanceOf(FluxVMException::class, $thrown, (string) $thrown);
        self::assertSame(constant(FluxVMException::class . "::$name"), $thrown->getErrorCode(), "$thrown");
        self::assertStringContainsString($text, $thrown->getMessage());
        return $thrown;
    }

    protected static function assertTypeError(callable $action, string $text): void
    {
        $thrown = self::thrown($action);
        self::assertSame(\TypeError::class, $thrown::class, (string) $thrown);
        self::assertStringContainsString($text, $thrown->getMessage());
    }

    protected static function assertPrints(string $expected, Php $process): void
    {
        self::assertSame([$expected, 0], [$process->output, $process->status]);
    }

    /** @return list<array{int, string}> The level and message of each PHP error that `$action` raises. */
    protected static function errorsOf(callable $action): array
    {
        $errors = [];
        set_error_handler(function (int $level, string $message) use (&$errors): void {
            $errors[] = [$level, $message];
        });
        try {
            $action();
        } finally {
            restore_error_handler();
        }
        return $errors;
    }

    /** A path in a folder that lasts as long as the test. */
    protected function path(string $name): string
    {
        if ($this->folder === null) {
            mkdir($this->folder = sys_get_temp_dir() . '/flux-vm-' . bin2hex(random_bytes(8)));
        }
        return "$this->folder/$name";
    }

    protected function saved(string $contents, string $name = 'file'): string
    {
        file_put_contents($this->path($name), $contents);
        return $this->path($name);
    }

    protected function tearDown(): void
    {
        if ($this->folder !== null) {
            self::delete($this->folder);
        }
    }

    private static function delete(string $path): void
    {
        if (is_dir($path)) {
            array_map(self::delete(...), glob("$path/*"));
            rmdir($path);
        } else {
            unlink($path);
        }
    }
}

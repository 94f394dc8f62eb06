<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests\Support;

/** Another PHP process, started in the repository's root. */
final class Php
{
    public const ROOT = __DIR__ . '/../../..';
    public const SETTINGS = ['display_errors=1', 'log_errors=0', 'error_reporting=-1', 'html_errors=0'];

    private const PRELUDE = 'namespace SuperInstance\FluxVM;';
    /** Seconds, for each unit of the scale. Only so that a test that would hang fails instead. */
    private const PATIENCE = 120;

    /** @param string $output Standard output and standard error. */
    private function __construct(public readonly string $output, public readonly int $status)
    {
    }

    /** Runs statements in the extension's namespace, where the tests' Wrapper is known too. */
    public static function code(string $code, string ...$settings): self
    {
        $wrapper = 'use ' . Wrapper::class . '; require "php/tests/Support/Wrapper.php";';
        return self::program('<?php ' . self::PRELUDE . $wrapper . $code, ...$settings);
    }

    public static function program(string $program, string ...$settings): self
    {
        return self::start([], [...$settings, 'extension=' . getenv('FLUX_VM_EXTENSION')], $program);
    }

    public static function file(string $path): self
    {
        return self::start([$path], ['extension=' . getenv('FLUX_VM_EXTENSION')]);
    }

    public static function withOptions(string ...$options): self
    {
        return self::start($options, ['extension=' . getenv('FLUX_VM_EXTENSION')]);
    }

    /** Runs a file with the stubs, which are ordinary PHP classes, in place of the extension. */
    public static function fileOnStubs(string $path): self
    {
        return self::fileWithoutIni($path, 'auto_prepend_file=php/tests/scripts/load-stubs.php');
    }

    /** Runs a file with no php.ini, and without the extension. */
    public static function fileWithoutIni(string $path, string ...$settings): self
    {
        return self::start(['-n', $path], $settings);
    }

    private static function start(array $arguments, array $settings, string $input = ''): self
    {
        $valgrind = array_filter(explode(' ', (string) getenv('FLUX_TEST_VALGRIND')));
        $settings = [...self::SETTINGS, 'pcre.jit=' . ini_get('pcre.jit'), ...$settings];
        $options = array_map(fn ($setting) => "-d$setting", $settings);
        $patience = (string) (self::PATIENCE * TestCase::scale());
        $command = ['timeout', '-sKILL', $patience, ...$valgrind, PHP_BINARY, ...$options, ...$arguments];
        $process = proc_open($command, [['pipe', 'r'], ['pipe', 'w'], ['redirect', 1]], $pipes, self::ROOT);
        fwrite($pipes[0], $input);
        fclose($pipes[0]);
        $result = new self(stream_get_contents($pipes[1]), proc_close($process));
        if ($valgrind && preg_match('/^==\d+== /m', $result->output)) {
            throw new \RuntimeException("Valgrind found an error:\n$result->output");
        }
        return $result;
    }
}

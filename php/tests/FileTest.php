<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Loader;
use SuperInstance\FluxVM\Program;
use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;
use SuperInstance\FluxVM\Tests\Support\Wrapper;

final class FileTest extends TestCase
{
    private const FILE = "FLUX\3\2\0\0\0\1\xff";
    private const CODE = "\1\xff";

    public function testTheFormat(): void
    {
        self::assertSame(self::FILE, Loader::create(self::CODE));
        self::assertSame(self::CODE, (new Loader())->fromString(self::FILE . 'more'));
        self::assertReads($this->saved(self::FILE, "caf\xe9.flux"));
        $large = str_repeat('abcdefg', 100_000);
        self::assertSame($large, Loader::load($this->saved(Loader::create($large))));
        self::assertSame(self::CODE, Program::fromFile($this->saved(self::CODE))->getCode());
    }

    public function testBadContents(): void
    {
        $cases = [
            'FLUX' => 'File too small for FLUX header',
            "FLUY\3\0\0\0\0" => 'Invalid FLUX magic: expected FLUX, got 464c5559',
            "FLUX\2\0\0\0\0" => 'Unsupported FLUX version: 2 (expected 3)',
            "FLUX\3\xff\xff\xff\xffab" => 'Incomplete bytecode: expected 4294967304 bytes, got 11',
        ];
        foreach ($cases as $data => $reason) {
            self::assertFails('INVALID_BYTECODE', fn () => Loader::fromString($data), "Invalid bytecode: $reason");
            self::assertFails('INVALID_BYTECODE', fn () => Loader::load($this->saved($data)), $reason);
            self::assertFalse(Loader::validate($this->saved($data)));
        }
        self::assertFails('UNKNOWN_OPCODE', fn () => Program::fromFile($this->saved('Hlat', 'my.asm')), 'my.asm');
    }

    public function testBadPaths(): void
    {
        foreach ([$this->path('absent'), '', $this->saved(self::FILE) . "\0.txt", 'php://memory'] as $path) {
            self::assertSame([], self::errorsOf(fn () => self::assertRefuses($path, 'File not found: ')));
        }
        self::errorsOf(fn () => self::assertRefuses($this->path(''), "Cannot read file: {$this->path('')}"));
    }

    public function testPhar(): void
    {
        $archive = new \PharData($this->path('programs.tar'));
        $archive['p.flux'] = self::FILE;
        self::assertReads("phar://{$this->path('programs.tar')}/p.flux");
    }

    public function testAWrapperIsReadAndClosed(): void
    {
        self::assertReads(Wrapper::serve(self::FILE));
        $seen = [];
        Loader::load(Wrapper::serve(self::FILE, function (string $event) use (&$seen): void {
            $seen[$event] = true;
        }));
        self::assertSame(['stat', 'open', 'read', 'close'], array_keys($seen));
    }

    public function testAWrapperThatFails(): void
    {
        foreach (['stat' => 'File not found', 'open' => 'Cannot read', 'read' => 'Cannot read'] as $step => $reason) {
            $url = Wrapper::serve(self::FILE, fn ($event) => $event !== $step);
            self::errorsOf(fn () => self::assertRefuses($url, $reason));
        }
    }

    public function testWhatAWrapperThrowsComesOut(): void
    {
        foreach (['stat', 'open', 'read', 'close'] as $failing) {
            foreach ([Loader::load(...), Loader::validate(...), Program::fromFile(...)] as $read) {
                $exception = new \LogicException();
                $url = Wrapper::serve(self::FILE, fn ($event) => $event === $failing ? throw $exception : null);
                self::assertSame($exception, self::thrown(fn () => $read($url)), $failing);
            }
        }
    }

    public function testOpenBasedir(): void
    {
        $path = var_export($this->saved(self::FILE), true);
        $code = "
            echo json_encode(@Loader::validate($path));
            foreach ([Loader::load(...), Program::fromFile(...)] as \$read) {
                try { @\$read($path); echo ' read'; } catch (FluxVMException) { echo ' refused'; }
            }
        ";
        $allowed = 'open_basedir=' . realpath(Php::ROOT . '/php');
        self::assertPrints('false refused refused', Php::code($code, $allowed));
        self::assertPrints('true read read', Php::code($code, "$allowed:{$this->path('')}"));
    }

    public function testFilesAreReadWhereTheirFunctionsAreDisabled(): void
    {
        $path = var_export($this->saved(self::FILE), true);
        $code = "echo bin2hex(Loader::load($path) . Program::fromFile($path)->getCode()), Loader::validate($path);";
        self::assertPrints('01ff01ff1', Php::code($code, 'disable_functions=file_exists,fopen,fread,fclose'));
    }

    public function testARelativePathIsFoundInsideAPhar(): void
    {
        $path = var_export($this->path('app.phar'), true);
        self::assertPrints('01ff', Php::code("\$path = $path;" . '
            $phar = new \Phar($path);
            $phar["inside.flux"] = Loader::create("\x01\xff");
            $phar["index.php"] = "<?php echo bin2hex(" . Loader::class . "::load(\"inside.flux\"));";
            \Phar::interceptFileFuncs();
            require "phar://$path/index.php";
        ', 'phar.readonly=0'));
    }

    public function testAWrapperGetsTheDefaultContext(): void
    {
        self::assertPrints('mine', Php::code('
            stream_context_set_default(["served" => ["key" => "mine"]]);
            Loader::validate(Wrapper::serve("", function ($event) {
                $wrapper = debug_backtrace()[1]["object"];
                echo $event === "open" ? stream_context_get_options($wrapper->context)["served"]["key"] : "";
            }));
        '));
    }

    private static function assertReads(string $path): void
    {
        self::assertSame([self::CODE, self::CODE], [Loader::load($path), Program::fromFile($path)->getCode()]);
        self::assertTrue(Loader::validate($path));
    }

    private static function assertRefuses(string $path, string $reason): void
    {
        self::assertFails('INVALID_BYTECODE', fn () => Loader::load($path), $reason);
        self::assertFails('INVALID_BYTECODE', fn () => Program::fromFile($path), $reason);
        self::assertFalse(Loader::validate($path));
    }
}

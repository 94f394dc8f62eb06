<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Assembler;
use SuperInstance\FluxVM\Disassembler;
use SuperInstance\FluxVM\FluxVM;
use SuperInstance\FluxVM\FluxVMException;
use SuperInstance\FluxVM\Loader;
use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\Redis;
use SuperInstance\FluxVM\Tests\Support\TestCase;
use SuperInstance\FluxVM\VMState;

final class PackageTest extends TestCase
{
    public function testDemo(): void
    {
        $engine = (new FluxVM())->getEngine();
        self::assertPrints("PHP: 7! = 5040 in 24 cycles on the $engine\n", Php::file('examples/demo/demo.php'));
    }

    public function testTheHostFunctionExample(): void
    {
        self::assertPrints("Total: 2749\n", Php::file('examples/host-function/total.php'));
    }

    public function testExamplesInTheDocs(): void
    {
        $count = 0;
        foreach (glob(Php::ROOT . '/{README,docs/*,php/README}.md', GLOB_BRACE) as $page) {
            preg_match_all('/^```php\n(.*?)^```/ms', file_get_contents($page), $examples);
            foreach ($examples[1] as $example) {
                preg_match_all('~(?://|#) => (.*\n)~', $example, $printed);
                $redis = str_contains($example, 'REDIS_URL') ? new Redis() : null;
                putenv($redis ? "REDIS_URL=$redis->url" : 'REDIS_URL');
                $process = Php::program(str_starts_with($example, '<?php') ? $example : "<?php $example");
                self::assertSame([implode('', $printed[1]), 0], [$process->output, $process->status], $example);
                $count++;
            }
        }
        self::assertGreaterThan(0, $count);
    }

    public function testNameAndVersion(): void
    {
        $name = json_decode(file_get_contents(Php::ROOT . '/composer.json'), true)['php-ext']['extension-name'];
        $manifest = file_get_contents(Php::ROOT . '/Cargo.toml');
        self::assertStringContainsString(sprintf("\nversion = \"%s\"", phpversion($name)), $manifest);
    }

    public function testPhpInfoShowsIt(): void
    {
        $version = phpversion('flux_vm');
        $table = "flux_vm\n\nFLUX VM support => enabled\nVersion => $version\nJIT => available\n";
        self::assertPrints("\n$table", Php::withOptions('--ri', 'flux_vm'));
        self::assertStringContainsString($table, Php::code('phpinfo(INFO_MODULES);')->output);
    }

    public function testNoAutoloaderIsAskedForItsClasses(): void
    {
        self::assertPrints('halted', Php::code('
            spl_autoload_register(fn ($class) => print "asked for $class");
            [new Assembler(), new Loader(), new Disassembler(), new FluxVMException(1), VMState::Running];
            echo (new FluxVM())->getState()->value;
        '));
    }
}

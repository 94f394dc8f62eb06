<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Assembler;
use SuperInstance\FluxVM\Disassembler;
use SuperInstance\FluxVM\FluxVM;
use SuperInstance\FluxVM\Loader;
use SuperInstance\FluxVM\Program;
use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;
use SuperInstance\FluxVM\Tests\Support\Wrapper;

/** Requests that end in the middle of a method. A shutdown function must find the VM usable. */
final class ShutdownTest extends TestCase
{
    private const FATAL_ERROR = 'eval("class Twice {} class Twice {}");';

    /** Each way to end a request, with the exit status and what PHP says. */
    private const ENDINGS = [
        'exit(3);' => [3, ''],
        self::FATAL_ERROR => [255, 'Twice'],
        'str_repeat("x", 1 << 30);' => [255, 'Allowed memory size'],
        self::TIME_OUT => [255, 'Maximum execution time'],
    ];

    /** Each place in which PHP code can run below the extension's frames. */
    private const PLACES = [
        'a bound function' => '$end();',
        'a nested VM' => '$inner = new FluxVM(); $inner->load($program); $inner->bind(1, $end); $inner->call(0);',
        'a warning handler' => 'set_error_handler($end); Assembler::assemble("Nop ; Halt");',
        'a wrapper that reads' => 'Loader::load(Wrapper::serve("x", fn ($event) => $event === "read" ? $end() : 1));',
        'a wrapper that closes' => 'Program::fromFile(Wrapper::serve("", fn ($it) => $it === "close" ? $end() : 1));',
        'a coercion' => '$vm->writeMemory(0, new Ending($end));',
        'a replaced function' => '$vm->bind(2, new Ending($end)); $vm->unbind(2);',
        'a function that is released as it returns' => '$vm->unbind(1); return null;',
        'a weak map' => '$map = new \WeakMap(); $map[$key = new FluxVM()] = new Ending($end); unset($key);',
        'a collection' => '$it = [new Ending($end), new FluxVM(64 << 20), &$it]; unset($it); new FluxVM();',
        'a freed VM' => '(new FluxVM())->bind(2, new Ending($end));',
    ];

    /**
     * @group memory
     * @dataProvider engines
     */
    public function testEveryEndingInEveryPlace(string $engine): void
    {
        foreach (self::PLACES as $name => $place) {
            foreach (self::ENDINGS as $ending => [$status, $text]) {
                self::assertEnds($status, $text, self::runVm($engine, $place, $ending), "$ending in $name");
            }
        }
    }

    /** The part of the test above that jumps over the extension's frames, and is quick enough for Valgrind. */
    public function testAFatalErrorInEveryPlace(): void
    {
        foreach (self::PLACES as $name => $place) {
            self::assertEnds(255, 'Twice', self::runVm('auto', $place, self::FATAL_ERROR), $name);
        }
    }

    /**
     * @group memory
     * @group pcntl
     * @dataProvider engines
     */
    public function testEveryEndingInASignalHandler(string $engine): void
    {
        $place = '
            pcntl_async_signals(true);
            pcntl_signal(SIGUSR1, $end);
            $kill = proc_open(["sh", "-c", "sleep 0.05; kill -USR1 " . getmypid()], [], $pipes);
            $GLOBALS["kill"] = $kill;
            return 0;
        ';
        // PHP blocks all signals while it runs a handler.
        foreach (array_diff_key(self::ENDINGS, [self::TIME_OUT => true]) as $ending => [$status, $text]) {
            self::assertEnds($status, $text, self::runVm($engine, $place, $ending), $ending);
        }
    }

    /** @dataProvider engines */
    public function testMaxExecutionTimeStopsAnEndlessLoop(string $engine): void
    {
        self::assertEnds(255, 'Maximum execution time', self::runVm($engine, 'set_time_limit(1); return 0;'));
    }

    /** @group memory */
    public function testAResultThatPassesTheMemoryLimitEndsTheRequest(): void
    {
        $results = [
            '$big->readMemory(0, 12 << 20)',
            '$big->mem(0, 1 << 19)',
            '(array) $big',
            'Assembler::assemble(".zero 12000000")',
            'Disassembler::disassembleString(str_repeat("\1", 300000))',
            'Program::fromFile("' . $this->saved('l' . implode(":\nl", range(0, 600_000)) . ':') . '")->getSymbols()',
        ];
        foreach ($results as $result) {
            $place = "\$GLOBALS['other'] = \$big = new FluxVM(12 << 20); \$used = str_repeat('x', 9 << 20); $result;";
            self::assertEnds(255, 'Allowed memory size', self::runVm('auto', $place), $result);
        }
    }

    /**
     * @group memory
     * @dataProvider engines
     */
    public function testARunDoesNotHideThatTheMemoryLimitWasPassed(string $engine): void
    {
        $place = '$used = str_repeat("x", 6 << 20); $GLOBALS["more"] = "$used$used"; return 0;';
        self::assertEnds(255, 'Allowed memory size', self::runVm($engine, $place));
    }

    public function testAResultLargerThanTheMemoryLimitIsRefused(): void
    {
        self::assertPrints('20 20 20 1', Php::code('
            $vm = new FluxVM(64 << 20);
            foreach ([fn () => $vm->readMemory(0, (16 << 20) + 1), fn () => $vm->mem(0, 1 << 24)] as $read) {
                try { $read(); } catch (FluxVMException $error) { echo $error->getErrorCode(), " "; }
            }
            try { (array) $vm; } catch (FluxVMException $error) { echo $error->getErrorCode(), " "; }
            echo strlen($vm->readMemory(0, 12 << 20)) === 12 << 20;
        ', 'memory_limit=16M'));
    }

    /**
     * @group pcntl
     * @dataProvider engines
     */
    public function testASignalHandlerCanInterruptThrowOrLetTheRunGoOn(string $engine): void
    {
        self::assertPrints("Interrupted\nfrom the handler\nhalted\n", Php::code('
            $vm = new FluxVM(engine: "' . $engine . '");
            $vm->load(Assembler::assemble("spin: JumpIfNot R0, spin; Halt"));
            pcntl_async_signals(true);
            $handlers = [
                fn () => $vm->interrupt(),
                fn () => throw new \Exception("from the handler"),
                fn () => $vm->setGP(0, 1),
            ];
            // Signals keep coming, and only one that finds the VM running counts.
            pcntl_signal(SIGUSR1, function () use (&$handler) {
                in_array("run", array_column(debug_backtrace(), "function")) && $handler();
            });
            $signals = proc_open(["sh", "-c", "while kill -USR1 " . getmypid() . "; do sleep 0.02; done"], [], $pipes);
            foreach ($handlers as $handler) {
                try {
                    $vm->run();
                    echo $vm->getState()->value, "\n";
                } catch (\Exception $thrown) {
                    echo $thrown->getMessage(), "\n";
                }
            }
            proc_terminate($signals);
            proc_close($signals);
        '));
    }

    /**
     * @group memory
     * @group opcache
     * @group pcntl
     */
    public function testSignalsDuringRunsLeakNothingUnderOpcachesJit(): void
    {
        $settings = ['enable_cli=1', 'file_update_protection=0', 'jit=tracing', 'jit_buffer_size=16M'];
        $options = array_map(fn ($setting) => "-dopcache.$setting", $settings);
        self::assertPrints('0 bytes a signal', Php::withOptions(...$options, ...['php/tests/scripts/signals.php']));
    }

    /** Calls a routine that asks agent 1, whose function is `$place`, and then never returns. */
    private static function runVm(string $engine, string $place, string $ending = ''): Php
    {
        $released = str_contains($place, 'unbind(1)') ? 'new Ending($end)' : 'null';
        return Php::code(<<<PHP
            class Ending {
                function __construct(private \Closure \$end) {}
                function __invoke() {}
                function __toString() { (\$this->end)(); }
                function __destruct() { \$end = \$this->end; empty(\$GLOBALS['ended']) && \$end(); }
            }
            \$end = function () { \$GLOBALS['ended'] = true; $ending };
            \$program = Program::fromSource("AAsk 1, R0\nspin: Jump spin\nanswer: IMov RV, 42\nRet");
            \$vm = new FluxVM(engine: '$engine');
            \$vm->load(\$program);
            \$held = $released;
            \$vm->bind(1, function () use (\$vm, \$program, \$end, \$held) { $place });
            unset(\$held);
            register_shutdown_function(function () use (\$vm) {
                echo "shutdown: ", \$vm->call("answer"), " ", \$vm->getSP(), " ", (\$GLOBALS['other'] ?? \$vm)->getPC();
            });
            \$vm->call(0);
            echo "went on";
            PHP, 'memory_limit=16M', 'max_execution_time=100');
    }

    private static function assertEnds(int $status, string $text, Php $process, string $label = ''): void
    {
        $fatal = $text === '' ? '' : "\\s*Fatal error: [^\\n]*{$text}[^\\n]*\\s+(Stack trace:\\n(#.*\\n)+)?";
        self::assertMatchesRegularExpression("/^{$fatal}shutdown: 42 65536 0$/", $process->output, $label);
        self::assertSame($status, $process->status, $label);
    }
}

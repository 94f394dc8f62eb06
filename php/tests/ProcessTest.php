<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;

/** What a long-lived command needs: to fork, and not to grow. */
final class ProcessTest extends TestCase
{
    private const SUM = '
        function summing(string $engine, int $start): FluxVM {
            $vm = new FluxVM(engine: $engine);
            $vm->load(Program::fromSource("
                sum:   IMov RV, $start
                again: IAdd RV, RV, A0
                       IDec A0, 1
                       JumpIf A0, again
                       Ret
                ask:   AAsk 1, A0
                       Jump sum
                spin:  Jump spin
            "));
            return $vm;
        }
    ';

    /**
     * @group pcntl
     * @dataProvider engines
     */
    public function testBothSidesOfAForkRunOldAndNewCode(string $engine): void
    {
        $fastest = $engine === 'auto' ? 'jit' : $engine;
        $line = "5050 5050 5057 $fastest Interrupted\n";
        self::assertPrints("$line{$line}0", Php::code("\$engine = '$engine';" . self::SUM . '
            $old = summing($engine, 0);
            $old->call("sum", [2_000_000]);
            $child = pcntl_fork();
            $child && pcntl_waitpid($child, $status);
            $new = summing($engine, 7);
            $new->call("sum", [2_000_000]);
            echo $old->call("sum", [100]), " ", summing($engine, 0)->call("sum", [100]), " ";
            echo $new->call("sum", [100]), " ", $new->getEngine(), " ";
            try {
                $old->call("spin", timeout: 0.02);
            } catch (FluxVMException $error) {
                echo strtok($error->getMessage(), ": "), "\n";
            }
            echo $child ? $status : "";
        '));
    }

    /**
     * @group pcntl
     * @dataProvider engines
     */
    public function testABoundFunctionCanFork(string $engine): void
    {
        self::assertPrints('55 5050 ', Php::code("\$engine = '$engine';" . self::SUM . '
            $vm = summing($engine, 0);
            $vm->bind(1, fn () => ($child = pcntl_fork()) && pcntl_waitpid($child, $status) ? 100 + $status : 10);
            echo $vm->call("ask"), " ";
        '));
    }

    /**
     * @group memory
     * @dataProvider engines
     */
    public function testVmsThatAreDroppedLeaveMemoryFlat(string $engine): void
    {
        self::assertFlat(20_000 * self::scale(), '
            static $program;
            $vm = new FluxVM(engine: "' . $engine . '");
            $vm->load($program ??= Program::fromSource("AAsk 1, RV; Push RV; Halt"));
            $vm->bind(1, $number % 100 ? fn () => $number : fn () => $vm ? $number : 0);
            // The collector counts objects, and does not know how large these are.
            $number % 1000 || gc_collect_cycles();
            return $vm->call(0) === $number;
        ');
    }

    /** @group memory */
    public function testDifferentCompiledProgramsLeaveMemoryFlat(): void
    {
        // A short soak would not fill the cache at its usual size.
        $setUp = self::scale() < 50 ? 'putenv("FLUX_VM_CACHE_PROGRAMS=64");' : '';
        self::assertFlat(2000 * self::scale(), '
            [$high, $low] = [$number >> 10, $number & 1023];
            $vm = new FluxVM(4096, "jit");
            $vm->load(Assembler::assemble("again: IInc RV, $high; IInc R0, $low; IDec A0, 1; JumpIf A0, again; Ret"));
            return [$vm->call(0, [3]), $vm->getGP(0), $vm->getEngine()] === [3 * $high, 3 * $low, "jit"];
        ', $setUp);
    }

    /** Runs `$body` for each `$number`, after a quarter as many to warm up. It must return true. */
    private static function assertFlat(int $count, string $body, string $setUp = ''): void
    {
        $process = Php::code("$setUp \$count = $count; \$use = function (int \$number) { $body };" . '
            $resident = require "php/tests/scripts/resident.php";
            for ($number = 0; $number < $count * 1.25; $number++) {
                $number === intdiv($count, 4) && $before = $resident();
                $use($number) || exit("wrong at $number");
            }
            echo $resident() - $before;
        ');
        self::assertMatchesRegularExpression('/^-?\d+$/', $process->output);
        self::assertLessThan(2048, (int) $process->output, 'KiB of growth');
    }
}

<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;

/**
 * A library that changes the floating-point mode changes no result, and keeps its mode.
 *
 * @group ffi
 */
final class FloatModeTest extends TestCase
{
    private const SCENARIO = '
        $tiny = 5e-324;
        $hostFlushes = fn () => pack("d", $tiny * 2) === pack("d", 0.0);
        $program = fn () => Program::fromFile("tests/fixtures/float_mode/floats.asm");
        $observe = function () use ($engine, $program, $tiny) {
            [$vm, $fleet] = [new FluxVM(engine: $engine), new Fleet(threads: 2, engine: $engine)];
            $vm->load($program());
            $digest = $vm->call("digest", [20_000]);
            array_map($vm->setFP(...), [0, 1, 2], [1e-40, 0.7, 1e300]);
            $agents = [$fleet->spawn(1, $program(), 1024), $fleet->spawn(2, $program(), 1024)];
            $fleet->deliver(1, 8, 20_000);
            $fleet->deliver(2, 8, 20_000);
            $fleet->run();
            try {
                $refusal = @Constraint::compile(".inputs a")->check([$tiny]);
            } catch (FluxVMException $error) {
                $refusal = $error->getMessage();
            }
            $columns = [range(-50, 49), array_merge(...array_fill(0, 50, [0, 7]))];
            return [
                $digest,
                pack("d*", ...array_map($vm->getFP(...), [0, 1, 2]), ...$vm->regs()["FP"]),
                array_map(fn ($agent) => $agent->getGP(8), $agents),
                Program::fromSource("FConst F0, 0.7; FConst F1, 1e-40")->disassemble(),
                Constraint::compile(".inputs a b\nDIV")->checkMany($columns, values: true),
                $refusal,
            ];
        };

        $before = $observe();
        $vm = new FluxVM(engine: $engine);
        $vm->load($program());
        $vm->bind(9, function (int $value) use ($hostFlushes, $library) {
            echo $hostFlushes() ? "flushing " : "exact ";
            \FFI::cdef("", $library);
            return $value;
        });
        echo $vm->call("asking", [20_000]) === $before[0] ? "same " : "changed ";
        echo $vm->call("asking", [20_000]) === $before[0] ? "same " : "changed ";
        echo $observe() === $before ? "same " : "changed ", $hostFlushes() ? "flushing" : "exact";
    ';

    /** @dataProvider engines */
    public function testResultsStayTheSameAfterABoundFunctionLoadsIt(string $engine): void
    {
        [$source, $library] = [Php::ROOT . '/tests/fixtures/float_mode/library.c', $this->path('library.so')];
        $compiler = proc_open(['cc', '-shared', '-fPIC', '-DTRAP', $source, '-lm', '-o', $library], [], $pipes);
        self::assertSame(0, proc_close($compiler));
        $process = Php::code("[\$engine, \$library] = ['$engine', '$library'];" . self::SCENARIO);
        self::assertPrints('exact same flushing same same flushing', $process);
    }
}

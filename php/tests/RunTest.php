<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Tests\Support\TestCase;
use SuperInstance\FluxVM\VMState;

final class RunTest extends TestCase
{
    private const ROUTINES = "Halt\nadd: IAdd RV, A0, A1\nRet\nspin: Jump spin\nask: ARecv any, R0\nbad: Panic";

    /** @dataProvider engines */
    public function testStepYieldHaltAndReset(string $engine): void
    {
        $vm = self::loaded('IInc R0, 1; Yield; IInc R0, 10; Halt', $engine);
        $seen = [];
        foreach (['step', 'halt', 'step', 'run', 'run', 'reset', 'run'] as $method) {
            self::assertNull($vm->$method());
            $seen[] = "{$vm->getState()->value} {$vm->getGP(0)} {$vm->getPC()}";
        }
        $expected = 'running 1 4, halted 1 4, halted 1 4, yielded 1 5, halted 11 10, halted 0 0, yielded 1 5';
        self::assertSame($expected, implode(', ', $seen));
        $vm->setPC(-1);
        self::assertSame(-1, self::assertFails('MEMORY_FAULT', $vm->run(...))->getPC());
    }

    /** @dataProvider engines */
    public function testABudgetIsExactAndCanBeRaised(string $engine): void
    {
        $vm = self::loaded("Nop\nNop\nHalt", $engine);
        self::assertFails('CYCLE_BUDGET_EXCEEDED', fn () => $vm->run(-1), 'exceeded: -1');
        $error = self::assertFails('CYCLE_BUDGET_EXCEEDED', fn () => $vm->run(2), 'exceeded: 2');
        self::assertSame([2, 3, VMState::Running], [$error->getPC(), $error->getSourceLine(), $vm->getState()]);
        $vm->run(3);
        self::assertSame([3, VMState::Halted], [$vm->stats()['instructions'], $vm->getState()]);
    }

    /** @dataProvider engines */
    public function testATimeoutCanBeResumed(string $engine): void
    {
        $vm = self::loaded('spin: JumpIfNot R0, spin; Halt', $engine);
        self::assertFails('INTERRUPTED', fn () => $vm->run(timeout: 0.01), 'timed out');
        foreach ([-0.001, NAN] as $timeout) {
            self::assertFails('INVALID_ARGUMENT', fn () => $vm->run(timeout: $timeout), 'timeout');
        }
        $vm->setGP(0, 1);
        $vm->interrupt();
        $vm->run(PHP_INT_MAX, INF);
        self::assertSame(VMState::Halted, $vm->getState());
    }

    /** @dataProvider engines */
    public function testAFaultHasItsPlace(string $engine): void
    {
        $vm = self::loaded("Nop\n\nIDiv R0, R0, R0", $engine);
        $error = self::assertFails('DIVISION_BY_ZERO', $vm->run(...));
        self::assertSame([1, 3, VMState::Panicked], [$error->getPC(), $error->getSourceLine(), $vm->getState()]);
        $vm->load("\x09");
        self::assertNull(self::assertFails('PANIC', $vm->step(...))->getSourceLine());
    }

    /** @dataProvider engines */
    public function testCall(string $engine): void
    {
        $vm = self::loaded(self::ROUTINES, $engine);
        $referenced = 2 ** 32 - 1;
        self::assertSame([5, 9], [$vm->call('add', [2, 3]), $vm->call(1, [&$referenced, 10], 2)]);
        self::assertFails('CYCLE_BUDGET_EXCEEDED', fn () => $vm->call('add', maxCycles: 1));
        self::assertFails('INTERRUPTED', fn () => $vm->call('spin', timeout: 0));
        self::assertFails('WOULD_WAIT', fn () => $vm->call('ask'));
        self::assertSame(6, self::assertFails('PANIC', fn () => $vm->call('bad'))->getSourceLine());
        self::assertSame([0, 1024, VMState::Running], [$vm->getPC(), $vm->getSP(), $vm->getState()]);
    }

    public function testBadCalls(): void
    {
        $vm = self::loaded(self::ROUTINES);
        self::assertFails('INVALID_ARGUMENT', fn () => $vm->call('absent'), 'absent');
        self::assertFails('INVALID_ARGUMENT', fn () => $vm->call('add', [1, 2, 3]), 'at most 2');
        self::assertFails('INVALID_IMMEDIATE', fn () => $vm->call('add', [2 ** 32]));
        self::assertFails('MEMORY_FAULT', fn () => $vm->call(PHP_INT_MAX));
        self::assertTypeError(fn () => $vm->call('add', ['a' => 1]), 'Argument #2 ($args) must be a list');
        foreach (['float' => 1.5, 'string' => '1', 'null' => null, 'array' => [1]] as $type => $item) {
            $text = "(\$args) must be a list of int, but item 1 is of type $type";
            self::assertTypeError(fn () => $vm->call('add', [0, $item]), $text);
        }
    }
}

<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\FluxVM;
use SuperInstance\FluxVM\Tests\Support\TestCase;
use SuperInstance\FluxVM\VMState;

final class MessageTest extends TestCase
{
    /** @dataProvider engines */
    public function testUnboundMessagesQueue(string $engine): void
    {
        $vm = self::loaded('IMov R0, 5; ATell 1, R0; ABroadcast R0; AAsk 2, R0; ARecv any, R1; Halt', $engine);
        self::assertNull($vm->waitingOn());
        $vm->run();
        self::assertSame(['kind' => 'ask', 'agent' => 2], $vm->waitingOn());
        $expected = [
            ['to' => 1, 'kind' => 'tell', 'value' => 5],
            ['to' => null, 'kind' => 'broadcast', 'value' => 5],
            ['to' => 2, 'kind' => 'ask', 'value' => 5],
        ];
        self::assertSame([$expected, []], [$vm->takeMessages(), $vm->takeMessages()]);
        $vm->deliver(2, 6);
        $vm->run();
        self::assertSame(['kind' => 'recv', 'agent' => null], $vm->waitingOn());
        $vm->deliver(sender: 9, value: -7);
        $vm->run();
        self::assertSame([6, -7, VMState::Halted], [$vm->getGP(0), $vm->getGP(1), $vm->getState()]);
    }

    public function testLimitsOfIdsValuesAndTheMailbox(): void
    {
        $vm = new FluxVM();
        foreach ([-1, 2 ** 30] as $id) {
            self::assertFails('INVALID_ARGUMENT', fn () => $vm->bind($id, 'max'), "not $id");
            self::assertFails('INVALID_ARGUMENT', fn () => $vm->unbind($id), "not $id");
            self::assertFails('INVALID_ARGUMENT', fn () => $vm->deliver($id, 0), "not $id");
        }
        self::assertFails('INVALID_IMMEDIATE', fn () => $vm->deliver(0, 2 ** 32));
        for ($count = 0; $count < 1024; $count++) {
            $vm->deliver(2 ** 30 - 1, $count);
        }
        self::assertFails('MAILBOX_FULL', fn () => $vm->deliver(0, 0));
    }

    /** @dataProvider engines */
    public function testABoundFunctionAnswers(string $engine): void
    {
        $vm = self::loaded('IMov R0, -21; AAsk 7, R0; AAsk 3, R1; AAsk 5, R2; Halt', $engine);
        $vm->bind(7, function (int $value, int $sender, FluxVM $same) use ($vm): int {
            self::assertSame([0, $vm], [$sender, $same]);
            $same->setGP(3, 33);
            return $value * 2;
        });
        $vm->bind(3, [self::class, 'answerPrivately']);
        $vm->bind(fn: function &(): int {
            static $answer = 2 ** 32 - 1;
            return $answer;
        }, id: 5);
        $vm->run();
        self::assertSame([-42, 11, -1, 33], array_slice($vm->regs()['GP'], 0, 4));
    }

    private static function answerPrivately(): int
    {
        return 11;
    }

    /** @dataProvider engines */
    public function testWhatItThrowsComesOutAndTheAskWaits(string $engine): void
    {
        $exception = new \LogicException();
        foreach ([['run'], ['step'], ['call', 0]] as $call) {
            $vm = self::loaded('AAsk 1, R0; Halt', $engine);
            $vm->bind(1, fn () => throw $exception);
            self::assertSame($exception, self::thrown(fn () => $vm->{$call[0]}(...array_slice($call, 1))));
        }
        self::assertSame($exception, self::thrown($vm->run(...)));
        $vm->deliver(1, 4);
        $vm->run();
        self::assertSame(4, $vm->getGP(0));
    }

    /** @dataProvider engines */
    public function testBadResults(string $engine): void
    {
        $results = ['float' => 1.0, 'string' => '1', 'bool' => false, 'array' => []];
        foreach ($results + [2 ** 32 => 2 ** 32, -2 ** 31 - 1 => -2 ** 31 - 1] as $shown => $result) {
            $vm = self::loaded('AAsk 1, R0', $engine);
            $vm->bind(1, fn () => $result);
            self::assertTypeError($vm->run(...), "agent 1 must return null or an int from -2147483648 to 4294967295, "
                . "$shown returned");
        }
    }

    /** @dataProvider engines */
    public function testTheVmIsBusyInsideIt(string $engine): void
    {
        $vm = self::loaded('AAsk 1, R0; Halt', $engine);
        $vm->bind(1, function () use ($vm): int {
            $calls = ['run' => [], 'step' => [], 'reset' => [], '__construct' => [], 'call' => [0], 'load' => ['']];
            foreach ($calls as $method => $arguments) {
                self::assertFails('BUSY', fn () => $vm->$method(...$arguments));
            }
            self::assertTrue(clone $vm == $vm);
            return 1;
        });
        $vm->run();
        self::assertSame(1, $vm->getGP(0));
    }

    /** @dataProvider engines */
    public function testItCanRebindUnbindHaltAndInterrupt(string $engine): void
    {
        $vm = self::loaded('again: IInc R0, 1; ATell 1, R0; Jump again', $engine);
        $vm->bind(1, function () use ($vm): void {
            $vm->bind(1, function () use ($vm): void {
                $vm->unbind(1);
                $vm->halt();
            });
            $vm->interrupt();
        });
        self::assertFails('INTERRUPTED', $vm->run(...));
        $vm->run();
        self::assertSame([2, VMState::Halted], [$vm->getGP(0), $vm->getState()]);
        self::assertFails('CYCLE_BUDGET_EXCEEDED', fn () => $vm->run(8));
        self::assertSame([3], array_column($vm->takeMessages(), 'value'));
    }

    /** @dataProvider engines */
    public function testItCanDropTheVmOrSuspendAFiber(string $engine): void
    {
        $vm = self::loaded('AAsk 1, R0; ATell 2, R0; Halt', $engine);
        $vm->bind(1, fn () => \Fiber::suspend());
        $vm->bind(2, function (int $value) use (&$vm): void {
            $vm = $value;
        });
        $abandoned = new \Fiber(fn () => $vm->call(0));
        $abandoned->start();
        self::assertFails('BUSY', fn () => $vm->run());
        unset($abandoned);

        $fiber = new \Fiber(function () use (&$vm): void {
            $vm->run();
        });
        $fiber->start();
        $weak = \WeakReference::create($vm);
        $fiber->resume(8);
        self::assertSame([8, null], [$vm, $weak->get()]);
    }

    public function testAFunctionThatRefersToItsVmIsCollected(): void
    {
        $vm = new FluxVM();
        $vm->bind(1, fn () => $vm);
        $weak = \WeakReference::create($vm);
        $copy = clone $vm;
        unset($vm);
        gc_collect_cycles();
        self::assertNotNull($weak->get());
        $weak->get()->bind(2, fn () => $copy);
        unset($copy);
        gc_collect_cycles();
        self::assertNull($weak->get());
    }

    public function testTheDestructorOfAReplacedFunctionMayUseTheVm(): void
    {
        $vm = self::loaded('AAsk 1, R0; Halt');
        $vm->bind(1, new class ($vm) {
            public function __construct(private FluxVM $vm)
            {
            }

            public function __invoke(): void
            {
            }

            public function __destruct()
            {
                $this->vm->bind(1, fn () => 3);
                gc_collect_cycles();
            }
        });
        $vm->bind(1, fn () => 2);
        $vm->run();
        self::assertSame(3, $vm->getGP(0));
    }
}

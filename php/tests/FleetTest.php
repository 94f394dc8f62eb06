<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Fleet;
use SuperInstance\FluxVM\FluxVM;
use SuperInstance\FluxVM\FluxVMException;
use SuperInstance\FluxVM\Program;
use SuperInstance\FluxVM\Tests\Support\TestCase;

final class FleetTest extends TestCase
{
    private const ASKER = 'IMov R0, 6; AAsk 9, R0; IMov RV, R0; Halt';
    private const SQUARE = 'next: ARecv any, R0; IMul R0, R0, R0; ATell TP, R0; Jump next';

    public function testTheReportSaysWhereEachAgentStands(): void
    {
        $fleet = self::fleet('ATell 77, R0; Halt', "Nop\nIDiv R0, R0, R0", 'ARecv 4, R0', 'ARecv 3, R0', 'l: Jump l');
        $report = $fleet->run(maxCycles: 100);
        [2 => $fault, 5 => $spent] = $report['faulted'];
        self::assertSame([
            'halted' => [1],
            'faulted' => [2 => $fault, 5 => $spent],
            'waiting' => [3 => $fleet->getAgent(3)->waitingOn(), 4 => $fleet->getAgent(4)->waitingOn()],
            'deadlocks' => [[3, 4]],
            'dropped' => 1,
        ], $report);
        self::assertSame(FluxVMException::DIVISION_BY_ZERO, $fault->getErrorCode());
        self::assertSame([1, 2], [$fault->getPC(), $fault->getSourceLine()]);
        self::assertSame(FluxVMException::CYCLE_BUDGET_EXCEEDED, $spent->getErrorCode());
    }

    public function testAgentsComeAndGo(): void
    {
        $fleet = new Fleet();
        $vms = array_map(fn ($id) => $fleet->spawn($id, Program::fromSource(self::SQUARE)->getCode(), 64), range(0, 3));
        $fleet->bind(9, fn (int $value) => -$value);
        self::assertSame([144, -5], [$fleet->ask(1, 12), $fleet->ask(9, 5)]);
        $fleet->remove(1);
        self::assertSame([0, 2, 3, 9], $fleet->getIds());
        self::assertSame([$vms[0], null, $vms[2], $vms[3], null], array_map($fleet->getAgent(...), [0, 1, 2, 3, 9]));
        self::assertSame([144, 64], [$vms[1]->getGP(0), $vms[1]->stats()['memory_size']]);
        self::assertFails('UNKNOWN_AGENT', fn () => $fleet->ask(1, 1));
    }

    public function testARefusedCallChangesNothing(): void
    {
        $fleet = self::fleet(self::ASKER);
        $fleet->bind(9, fn () => 1);
        [$vm, $before] = [$fleet->getAgent(1), $fleet->snapshot()];
        foreach ([1, 9, -1, 1 << 40] as $id) {
            self::assertFails('INVALID_ARGUMENT', fn () => $fleet->spawn($id, ''));
            self::assertFails('INVALID_ARGUMENT', fn () => $fleet->bind($id, fn () => 2));
        }
        self::assertFails('INVALID_ARGUMENT', fn () => $fleet->spawn(2, '', 0));
        self::assertFails('INVALID_FORMAT', fn () => $fleet->expect(1, 'send'), 'column 5');
        self::assertFails('INVALID_ARGUMENT', fn () => $fleet->setTraceLimit(-1));
        self::assertFails('INVALID_ARGUMENT', fn () => $fleet->__construct(threads: 0), 'threads');
        self::assertFails('INVALID_ARGUMENT', fn () => $fleet->__construct(mailboxSize: 0), 'mailbox');
        self::assertFails('UNKNOWN_AGENT', fn () => $fleet->remove(2));
        self::assertFails('INVALID_SNAPSHOT', fn () => $fleet->restore($vm->snapshot()));
        self::assertFails('INVALID_SNAPSHOT', fn () => $fleet->__unserialize([]));
        self::assertFails('INVALID_SNAPSHOT', fn () => Fleet::fromSnapshot($before, maxMemory: 1023));
        self::assertSame([$before, $vm], [$fleet->snapshot(), $fleet->getAgent(1)]);
        self::assertSame([[1], 1], [$fleet->run()['halted'], $vm->getGP(self::RV)]);
    }

    public function testAFunctionIsGivenTheSendersVmIfItHasOne(): void
    {
        $fleet = self::fleet(self::ASKER);
        $fleet->bind(9, function (int $value, int $sender, ?FluxVM $vm) use (&$senders): ?int {
            $senders[$value] = $vm;
            return $sender === 9 ? null : 0;
        });
        $fleet->deliver(9, 50, 7);
        $fleet->deliver(9, 9, 8);
        $fleet->run();
        $fleet->ask(9, 9);
        ksort($senders);
        self::assertSame([6 => $fleet->getAgent(1), null, null, null], $senders);
    }

    public function testWhatAFunctionThrowsComesOutAndTheFleetRunsOn(): void
    {
        $error = new \LogicException();
        $fleet = self::fleet('ATell 8, R0; ATell 9, R0; Halt');
        $fleet->bind(8, fn () => throw $error);
        $fleet->bind(9, fn () => '1');
        self::assertSame($error, self::thrown($fleet->run(...)));
        self::assertTypeError($fleet->run(...), 'agent 9 must return null or an int');
        self::assertSame([1], $fleet->run()['halted']);
    }

    public function testAFunctionCanUseItsFleetButNotRunOrReplaceIt(): void
    {
        $fleet = self::fleet(self::ASKER);
        $fleet->bind(9, function () use ($fleet): int {
            $refused = ['run' => [], 'ask' => [1, 1], 'restore' => [$fleet->snapshot()], '__construct' => []];
            foreach ($refused as $method => $arguments) {
                self::assertFails('BUSY', fn () => $fleet->$method(...$arguments));
            }
            $fleet->spawn(2, Program::fromSource('ARecv any, RV; Halt'));
            $fleet->deliver(2, 0, 42);
            $fleet->remove(1);
            $fleet->remove(9);
            return 1;
        });
        self::assertSame([[2], 42], [$fleet->run()['halted'], $fleet->getAgent(2)->getGP(self::RV)]);
    }

    public function testAnAgentsObjectThatIsConstructedAgainLeavesTheAgentAlone(): void
    {
        $fleet = self::fleet(self::ASKER);
        $first = $fleet->getAgent(1);
        $first->__construct(16);
        $fleet->bind(9, function (int $value, int $sender, FluxVM $vm) use (&$second): int {
            self::assertSame(6, $vm->getGP(0));
            ($second = $vm)->__construct(32);
            return 42;
        });
        self::assertSame([[1], 42], [$fleet->run()['halted'], $fleet->getAgent(1)->getGP(self::RV)]);
        $size = fn (FluxVM $vm) => $vm->stats()['memory_size'];
        self::assertSame([16, 32, 1024], array_map($size, [$first, $second, $fleet->getAgent(1)]));
    }

    public function testAnAgentOutlivesItsFleet(): void
    {
        $fleet = self::fleet('IMov RV, 3; Halt');
        $vm = $fleet->getAgent(1);
        $fleet->__construct();
        $vm->run();
        self::assertSame([[], null, 3], [$fleet->getIds(), $fleet->getAgent(1), $vm->getGP(self::RV)]);
    }

    public function testRestoreKeepsOnlyWhatStaysTheSameKind(): void
    {
        $other = self::fleet(self::SQUARE, self::SQUARE);
        $other->bind(3, 'max');
        $other->bind(4, 'max');
        $fleet = self::fleet('Halt');
        $kept = $fleet->getAgent(1);
        $fleet->bind(4, fn () => 44);
        foreach ([2, 5] as $id) {
            $fleet->bind($id, $function = fn () => $id);
            $gone[] = \WeakReference::create($function);
            $gone[] = \WeakReference::create($fleet->spawn($id + 1, ''));
        }
        unset($function);
        $fleet->restore($other->snapshot());
        self::assertSame([null, null, null, null], array_map(fn ($it) => $it->get(), $gone));
        self::assertFails('INVALID_ARGUMENT', $fleet->run(...), 'bind it again');
        $fleet->bind(3, fn () => 33);
        self::assertSame([25, 25, 33, 44], array_map(fn ($id) => $fleet->ask($id, 5), [1, 2, 3, 4]));
        self::assertSame([$kept, 25], [$fleet->getAgent(1), $kept->getGP(0)]);
        self::assertSame($fleet->getAgent(2), $fleet->getAgent(2));
    }

    public function testCopiesAreIndependent(): void
    {
        $fleet = self::fleet(self::ASKER);
        $fleet->bind(9, fn () => 1, 'named');
        $copies = [clone $fleet, unserialize(serialize($fleet)), Fleet::fromSnapshot($fleet->snapshot(), threads: 2)];
        $copies[1]->bind(9, fn () => 2);
        $copies[2]->bind(9, fn () => 3);
        foreach ($copies as $index => $copy) {
            self::assertTrue($copy == $fleet);
            $copy->run();
            self::assertFalse($copy == $fleet);
            self::assertNotEquals($fleet, $copy);
            self::assertSame($index + 1, $copy->getAgent(1)->getGP(self::RV));
        }
        self::assertSame(0, $fleet->getAgent(1)->getGP(self::RV));
    }

    public function testTheTraceTheDiagramAndADump(): void
    {
        $fleet = new Fleet(threads: 2, engine: 'interpreter');
        $fleet->spawn(1, Program::fromSource(self::ASKER), name: 'buyer');
        $fleet->bind(9, fn () => 7, name: 'shop');
        $fleet->setTraceLimit(1);
        $fleet->run();
        $last = ['sender' => 9, 'to' => 1, 'kind' => 'tell', 'value' => 7, 'dropped' => false];
        self::assertSame([$last], $fleet->getTrace());
        self::assertMatchesRegularExpression('/buyer.*shop.*a9->>a1: tell 7/s', $fleet->toMermaid());
        $dump = '/agents.*=> 2.*bound.*=> 9.*threads.*=> 2.*engine.*=> interpreter/s';
        self::assertMatchesRegularExpression($dump, print_r($fleet, true));
    }

    public function testAFleetInACycleIsCollected(): void
    {
        $fleet = self::fleet('Halt');
        $fleet->bind(9, fn () => $fleet);
        $fleet->getAgent(1)->setTrace(fn () => $fleet);
        $references = [\WeakReference::create($fleet), \WeakReference::create($fleet->getAgent(1))];
        unset($fleet);
        gc_collect_cycles();
        self::assertSame([null, null], array_map(fn ($it) => $it->get(), $references));
    }

    public function testAFiberThatIsDestroyedInAFunctionFreesTheFleet(): void
    {
        $fleet = self::fleet(self::ASKER, self::SQUARE);
        $fleet->bind(9, fn () => \Fiber::suspend());
        $fiber = new \Fiber($fleet->run(...));
        $fiber->start();
        self::assertFails('BUSY', $fleet->run(...));
        unset($fiber);
        self::assertSame(9, $fleet->ask(2, 3));
    }

    /** @dataProvider engines */
    public function testAnEndlessFleetIsStoppedAndResumed(string $engine): void
    {
        $fleet = new Fleet(threads: 2, engine: $engine);
        $spin = Program::fromSource('spin: JumpIfNot R0, spin; Halt');
        $vms = [$fleet->spawn(1, $spin), $fleet->spawn(2, $spin)];
        self::assertFails('INTERRUPTED', fn () => $fleet->run(timeout: 0.02));
        self::assertFails('INTERRUPTED', fn () => $fleet->ask(1, 0, 0.02));
        self::assertFails('CYCLE_BUDGET_EXCEEDED', fn () => $fleet->ask(1, 0, maxCycles: 1));
        $fleet->bind(9, fn () => $fleet->interrupt());
        $fleet->deliver(9, 0, 0);
        self::assertFails('INTERRUPTED', $fleet->run(...));
        array_map(fn (FluxVM $vm) => $vm->setGP(0, 1), $vms);
        self::assertSame([1, 2], $fleet->run()['halted']);
    }

    /** Its agents count from 1. */
    private static function fleet(string ...$sources): Fleet
    {
        $fleet = new Fleet();
        foreach ($sources as $index => $source) {
            $fleet->spawn($index + 1, Program::fromSource($source), 1024);
        }
        return $fleet;
    }
}

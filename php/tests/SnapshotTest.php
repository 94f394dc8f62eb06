<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\FluxVM;
use SuperInstance\FluxVM\Program;
use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;
use SuperInstance\FluxVM\VMState;

final class SnapshotTest extends TestCase
{
    private const STORED = Php::ROOT . '/tests/fixtures/snapshots/v1';

    /** @dataProvider engines */
    public function testARunGoesOnInEveryOtherEngine(string $engine): void
    {
        $source = 'IMov R0, 5000; again: IAdd RV, RV, R0; IDec R0, 1; JumpIf R0, again; Push RV; ATell 1, RV; Halt';
        [$unbroken, $stopped] = [self::loaded($source, $engine), self::loaded($source, $engine)];
        $unbroken->run();
        self::assertFails('CYCLE_BUDGET_EXCEEDED', fn () => $stopped->run(7777));
        foreach (array_keys(self::engines()) as $other) {
            $vm = FluxVM::fromSnapshot($stopped->snapshot(), engine: $other);
            $vm->run();
            self::assertSame([$unbroken->snapshot(), 12502500], [$vm->snapshot(), $vm->getGP(self::RV)]);
            self::assertContains($other, ['auto', $vm->getEngine()]);
        }
    }

    /** @dataProvider engines */
    public function testRestoreRollsBackAndKeepsFunctionsAndBreakpoints(string $engine): void
    {
        $vm = self::loaded('AAsk 1, R0; Push R0; end: Halt', $engine);
        [$before, $copy, $asked] = [$vm->snapshot(), clone $vm, 0];
        $vm->bind(1, function () use ($vm, $before, &$asked): int {
            self::assertFails('BUSY', fn () => $vm->restore($before));
            self::assertFails('BUSY', fn () => $vm->__unserialize($vm->__serialize()));
            return ++$asked;
        });
        $end = $vm->addBreakpoint('end');
        foreach ([1, 2] as $answer) {
            $vm->run();
            self::assertSame([$answer, $end], [$vm->getGP(0), $vm->getPC()]);
            $vm->restore($before);
            self::assertTrue($vm == $copy);
        }
    }

    public function testABadSnapshotIsRefusedAndChangesNothing(): void
    {
        $vm = self::loaded('IMov R0, 7; Halt');
        $good = $vm->snapshot();
        $vm->run();
        $before = $vm->snapshot();
        foreach (['', substr($good, 0, -1), "{$good}x", substr_replace($good, ~$good[40], 40, 1)] as $bad) {
            self::assertFails('INVALID_SNAPSHOT', fn () => $vm->restore($bad));
            self::assertFails('INVALID_SNAPSHOT', fn () => FluxVM::fromSnapshot($bad));
        }
        self::assertFails('INVALID_SNAPSHOT', fn () => $vm->restore((new FluxVM(64))->snapshot()), '64 bytes');
        self::assertSame($before, $vm->snapshot());
        self::assertFails('INVALID_SNAPSHOT', fn () => FluxVM::fromSnapshot($good, maxMemory: 1023), '1023');
        self::assertSame($good, FluxVM::fromSnapshot(bytes: $good, maxMemory: 1024)->snapshot());
    }

    /** @dataProvider engines */
    public function testTheStoredSnapshotOpens(string $engine): void
    {
        self::assertIsTheStoredVm(FluxVM::fromSnapshot(file_get_contents(self::STORED . '.snapshot'), null, $engine));
    }

    public function testWhatVersion2SerializedOpens(): void
    {
        self::assertIsTheStoredVm(unserialize(file_get_contents(__DIR__ . '/fixtures/2.0-vm.ser')));
        $program = unserialize(file_get_contents(__DIR__ . '/fixtures/2.0-program.ser'));
        self::assertTrue($program == Program::fromFile(self::STORED . '.asm'));
    }

    public function testSerializeKeepsStateIdentityAndAddedPropertiesButNoFunctions(): void
    {
        $vm = self::loaded('AAsk 1, R0; Halt');
        $vm->bind(1, fn () => 1);
        self::errorsOf(function () use ($vm, &$copies): void {
            [$vm->snapshot, $vm->owner] = ['mine', new \stdClass()];
            $vm->owner->vm = $vm;
            $copies = unserialize(serialize([$vm, $vm]));
        });
        [$copy, $same] = $copies;
        self::assertSame([$copy, $copy, 'mine'], [$same, $copy->owner->vm, $copy->snapshot]);
        self::assertSame($vm->snapshot(), $copy->snapshot());
        $copy->run();
        self::assertSame(['kind' => 'ask', 'agent' => 1], $copy->waitingOn());
    }

    public function testProgramsSerializeAndNeverChange(): void
    {
        $programs = [Program::fromSource("\na: Halt"), Program::fromBytes(''), Program::fromSource('.ascii "FLUX"')];
        foreach ($programs as $program) {
            self::assertTrue(unserialize(serialize($program)) == $program);
        }
        self::assertFails('INVALID_ARGUMENT', fn () => $programs[0]->__unserialize($programs[1]->__serialize()));
        self::assertSame(2, $programs[0]->lineAt(0));
    }

    public function testDamagedSerializationsAreRefused(): void
    {
        $serialized = serialize(new FluxVM());
        $damaged = substr_replace($serialized, ~$serialized[-8], -8, 1);
        self::assertFails('INVALID_SNAPSHOT', fn () => unserialize($damaged), 'checksum');
        $retyped = strstr($serialized, 'snapshot";', true) . 'snapshot";i:1;}';
        self::assertFails('INVALID_SNAPSHOT', fn () => unserialize($retyped));
    }

    /** Checks what the README beside the stored snapshot says of it. */
    private static function assertIsTheStoredVm(FluxVM $vm): void
    {
        self::assertSame(
            [VMState::Yielded, 7, 2.5, ['kind' => 'ask', 'agent' => 5]],
            [$vm->getState(), $vm->stats()['cycles_used'], $vm->getFP(1), $vm->waitingOn()],
        );
        $messages = $vm->takeMessages();
        self::assertSame(['broadcast' => -7, 'ask' => -7], array_column($messages, 'value', 'kind'));
        self::assertSame(5, $messages[1]['to']);
        $vm->deliver(5, 12);
        self::assertSame(14, self::assertFails('DIVISION_BY_ZERO', $vm->run(...))->getSourceLine());
        self::assertSame([42, -7, 200, 14], [...array_map($vm->getGP(...), [8, 2, 3]), $vm->stats()['cycles_used']]);
    }
}

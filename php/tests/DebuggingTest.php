<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\FluxVM;
use SuperInstance\FluxVM\Loader;
use SuperInstance\FluxVM\Program;
use SuperInstance\FluxVM\Tests\Support\TestCase;
use SuperInstance\FluxVM\VMState;

final class DebuggingTest extends TestCase
{
    private const SOURCE = "IMov R0, 2\n\nagain: IDec R0, 1\nJumpIf R0, again\nIDiv R1, R1, R0";

    /** @dataProvider engines */
    public function testARunReturnsAtEachBreakpoint(string $engine): void
    {
        $vm = self::loaded(self::SOURCE, $engine);
        self::assertSame([6, 14], [$vm->addBreakpoint('again'), $vm->addBreakpoint(place: 14)]);
        self::assertSame([6, 14], $vm->getBreakpoints());
        foreach ([[6, 2], [6, 1], [14, 0]] as [$pc, $count]) {
            $vm->run();
            self::assertSame([VMState::Running, $pc, $count], [$vm->getState(), $vm->getPC(), $vm->getGP(0)]);
        }
        self::assertSame([true, false], [$vm->removeBreakpoint('again'), $vm->removeBreakpoint(6)]);
        self::assertFails('MEMORY_FAULT', fn () => $vm->addBreakpoint(65536));
        self::assertFails('INVALID_ARGUMENT', fn () => $vm->addBreakpoint('nowhere'));
    }

    /** @dataProvider engines */
    public function testTheTracingFunctionSeesEachStepAndMayThrow(string $engine): void
    {
        [$vm, $steps] = [self::loaded(self::SOURCE, $engine), []];
        $vm->setTrace(function (array $step, FluxVM $traced) use (&$steps): void {
            $steps[] = [$step, $traced->getGP(0)];
            if ($step['cycle'] === 1) {
                throw new \DomainException('mine');
            }
        });
        try {
            $vm->run();
            self::fail('nothing was thrown');
        } catch (\DomainException) {
            $vm->setTrace(null);
        }
        self::assertFails('DIVISION_BY_ZERO', $vm->run(...));
        $expected = [
            [['pc' => 0, 'cycle' => 0, 'line' => 1, 'instruction' => 'IConst R0, 2'], 0],
            [['pc' => 6, 'cycle' => 1, 'line' => 3, 'instruction' => 'IDec R0, 1'], 2],
        ];
        self::assertSame($expected, $steps);
    }

    public function testAWrittenFileKeepsLabelsAndLines(): void
    {
        [$program, $file] = [Program::fromSource(self::SOURCE), tmpfile()];
        fwrite($file, $program->toBytes());
        $path = stream_get_meta_data($file)['uri'];
        [$read, $vm] = [Program::fromFile($path), new FluxVM()];
        self::assertTrue($read == $program);
        self::assertSame($program->getCode(), Loader::load($path));
        self::assertSame([6, null, null], array_map($read->addressOfLine(...), [2, 6, -1]));
        self::assertStringContainsString('JumpIf R0, again', $read->disassemble());
        self::assertSame($program->getCode(), Program::fromSource($read->toSource())->getCode());
        $vm->load($read);
        self::assertSame(5, self::assertFails('DIVISION_BY_ZERO', $vm->run(...))->getSourceLine());
    }

    public function testADamagedSectionIsAWarning(): void
    {
        $program = Program::fromSource(self::SOURCE);
        $damaged = Program::fromBytes(substr($program->toBytes(), 0, -1));
        self::assertSame($program->getCode(), $damaged->getCode());
        self::assertSame([null], array_column($damaged->getWarnings(), 'line'));
    }
}

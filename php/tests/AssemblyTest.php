<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Assembler;
use SuperInstance\FluxVM\Disassembler;
use SuperInstance\FluxVM\Loader;
use SuperInstance\FluxVM\Program;
use SuperInstance\FluxVM\Tests\Support\TestCase;

final class AssemblyTest extends TestCase
{
    private const DOUBTFUL = "top: IDec R0, 1\nJumpIfNot R0, top\nNop ; Halt\nend:";

    public function testAssemblerIsStaticAndAnInstance(): void
    {
        self::assertSame(["\1\0", ''], [Assembler::assemble('Nop; Halt'), (new Assembler())->assemble('')]);
        $error = self::assertFails('UNKNOWN_OPCODE', fn () => Assembler::assemble("Nop\nHlat"), 'Halt');
        self::assertSame([2, null], [$error->getSourceLine(), $error->getPC()]);
    }

    public function testSourceInOtherEncodings(): void
    {
        $utf16 = "\xff\xfe" . preg_replace('/./s', "\$0\0", "Nop\r\nHalt");
        foreach ([$utf16, "\xef\xbb\xbfNop\rHalt", "Nop # caf\xe9\nHalt"] as $source) {
            self::assertSame("\1\0", Assembler::assemble($source));
            self::assertSame(2, Program::fromSource($source)->lineAt(1));
            self::assertSame("\1\0", Program::fromFile($this->saved($source))->getCode());
        }
    }

    public function testSourceIsLimitedTo16MiB(): void
    {
        $source = str_pad('Halt #', 16 << 20, 'x');
        self::assertSame("\0", Assembler::assemble($source));
        $refusal = self::thrown(fn () => Assembler::assemble("$source "));
        self::assertStringContainsString('16 MiB', $refusal->getMessage());
    }

    public function testTheAssemblerRaisesWhatAProgramLists(): void
    {
        self::assertSame([], self::errorsOf(fn () => Program::fromSource(self::DOUBTFUL)));
        $listed = Program::fromSource(self::DOUBTFUL)->getWarnings();
        self::assertSame([2, 3], array_column($listed, 'line'));
        self::assertSame(['line', 'column', 'message'], array_keys($listed[0]));
        $expected = array_map(fn ($it) => [E_USER_WARNING, vsprintf('Line %d, column %d: %s', $it)], $listed);
        self::assertSame($expected, self::errorsOf(fn () => Assembler::assemble(self::DOUBTFUL)));
    }

    public function testAnErrorHandlerThatThrowsEndsTheWarnings(): void
    {
        set_error_handler(fn ($level, $message, $file, $line) => throw new \ErrorException($message, $line));
        [$thrown, $line] = [self::thrown(fn () => Assembler::assemble(self::DOUBTFUL)), __LINE__];
        restore_error_handler();
        self::assertStringStartsWith('Line 2', $thrown->getMessage());
        self::assertSame([$line, null], [$thrown->getCode(), $thrown->getPrevious()]);
    }

    public function testProgram(): void
    {
        $program = Program::fromSource(self::DOUBTFUL);
        self::assertSame(['top' => 0, 'end' => 9], $program->getSymbols());
        self::assertSame([null, 1, 3, null, null], array_map($program->lineAt(...), [-1, 0, 8, 9, PHP_INT_MAX]));
        $bare = Program::fromBytes(Loader::create($program->getCode()));
        self::assertSame([$program->getCode(), [], []], [$bare->getCode(), $bare->getSymbols(), $bare->getWarnings()]);
        self::assertSame('Halt', Program::fromBytes('Halt')->getCode());
        self::assertFails('INVALID_BYTECODE', fn () => Program::fromBytes("FLUX\3\1\0\0\0"), 'Incomplete');
    }

    public function testDisassembler(): void
    {
        $lines = ['0000  28 00 F9 FF           IInc R0, -7', '0004  FF                    DB 0xFF'];
        $disassembler = new Disassembler();
        self::assertSame(['', null], [$disassembler->disassemble(), $disassembler->disassembleOne()]);
        $disassembler->load($code = "\x28\0\xf9\xff\xff");
        self::assertSame([...$lines, null], array_map($disassembler->disassembleOne(...), [1, 2, 3]));
        $disassembler->load($code);
        $disassembler->disassembleOne();
        self::assertSame(implode("\n", $lines), $disassembler->disassemble());
        self::assertNull($disassembler->disassembleOne());
        self::assertSame(implode("\n", $lines), $disassembler->disassembleString($code));
    }
}

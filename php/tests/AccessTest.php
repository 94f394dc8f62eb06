<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Assembler;
use SuperInstance\FluxVM\FluxVM;
use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;
use SuperInstance\FluxVM\VMState;

final class AccessTest extends TestCase
{
    public function testNewVm(): void
    {
        $vm = new FluxVM();
        $gp = array_replace(array_fill(0, 16, 0), [11 => 65536]);
        $rest = ['PC' => 0, 'SP' => 65536, 'FP_REG' => 0, 'FLAGS' => 0, 'STATE' => 'halted'];
        self::assertSame(['GP' => $gp, 'FP' => array_fill(0, 16, 0.0), ...$rest], $vm->regs());
        $counts = ['cycles_used' => 0, 'instructions' => 0];
        $rest = ['state' => 'halted', 'pc' => 0, 'sp' => 65536, 'memory_size' => 65536];
        self::assertSame([...$counts, ...$rest], $vm->stats());
        self::assertSame(VMState::Halted, $vm->getState());
    }

    public function testMemorySizes(): void
    {
        foreach ([1, 1 << 30] as $size) {
            self::assertSame($size, (new FluxVM($size))->getSP());
        }
        foreach ([PHP_INT_MIN, 0, (1 << 30) + 1, PHP_INT_MAX] as $size) {
            self::assertFails('INVALID_ARGUMENT', fn () => new FluxVM($size), "$size");
        }
    }

    public function testChoiceOfEngine(): void
    {
        self::assertSame('reference', (new FluxVM(engine: 'reference'))->getEngine());
        self::assertFails('INVALID_ARGUMENT', fn () => new FluxVM(engine: "turbo\xff"), 'turbo');
        self::assertPrints('reference interpreter', Php::code('
            putenv("FLUX_VM_ENGINE=reference");
            echo (new FluxVM())->getEngine(), " ", (new FluxVM(engine: "interpreter"))->getEngine();
        '));
    }

    public function testIntegerRegisters(): void
    {
        $vm = new FluxVM();
        foreach ([-2 ** 31 => -2 ** 31, 2 ** 31 - 1 => 2 ** 31 - 1, 2 ** 32 - 1 => -1] as $given => $kept) {
            $vm->setGP(15, $given);
            self::assertSame($kept, $vm->getGP(15));
        }
        foreach ([PHP_INT_MIN, -2 ** 31 - 1, 2 ** 32, PHP_INT_MAX] as $value) {
            self::assertFails('INVALID_IMMEDIATE', fn () => $vm->setGP(15, $value), "value: $value");
        }
        array_map($vm->setGP(...), [11, 12, 13], [100, 200, 5]);
        self::assertSame([100, 200, 5, -1], [$vm->getSP(), $vm->regs()['FP_REG'], $vm->getFlags(), $vm->getGP(15)]);
    }

    public function testRegisterNumbers(): void
    {
        $vm = new FluxVM();
        foreach (['GP' => 7, 'FP' => 0.5, 'Vector' => str_repeat("\xff", 256)] as $file => $value) {
            foreach ([0, 15] as $register) {
                $vm->{"set$file"}($register, $value);
                self::assertSame($value, $vm->{"get$file"}($register));
            }
            foreach ([-1, 16, 256, PHP_INT_MAX] as $register) {
                self::assertFails('INVALID_REGISTER', fn () => $vm->{"get$file"}($register), "R$register");
                self::assertFails('INVALID_REGISTER', fn () => $vm->{"set$file"}($register, $value));
            }
        }
    }

    public function testFloatsRoundTo32Bits(): void
    {
        $vm = new FluxVM();
        array_map($vm->setFP(...), [0, 1, 2, 3], [0.1, 1e300, 3, NAN]);
        self::assertSame([0.10000000149011612, INF, 3.0], array_map($vm->getFP(...), [0, 1, 2]));
        self::assertNan($vm->getFP(3));
    }

    public function testAVectorIs256Bytes(): void
    {
        $vm = new FluxVM();
        foreach ([255, 257] as $length) {
            self::assertFails('INVALID_ARGUMENT', fn () => $vm->setVector(0, str_repeat('x', $length)), "$length");
        }
        self::assertSame(str_repeat("\0", 256), $vm->getVector(0));
    }

    public function testMemory(): void
    {
        $vm = new FluxVM(4);
        $vm->writeMemory(1, "\xff\0\x80");
        self::assertFails('MEMORY_FAULT', fn () => $vm->writeMemory(2, 'abc'), '0x4');
        self::assertSame(["\0\xff\0\x80", ''], [$vm->readMemory(0, 4), $vm->readMemory(1, 0)]);
        foreach ([[0, 5], [-1, 1], [0, PHP_INT_MAX], [PHP_INT_MAX, 1]] as $range) {
            self::assertFails('MEMORY_FAULT', fn () => $vm->readMemory(...$range));
        }
        self::assertFails('INVALID_ARGUMENT', fn () => $vm->readMemory(0, -1), 'negative');
        self::assertSame([0, 0, 0, 255, 0, 128], $vm->mem(-2, PHP_INT_MAX));
        self::assertSame([[], []], [$vm->mem(4, 1), $vm->mem(0, -1)]);
        self::assertFails('INVALID_ARGUMENT', fn () => $vm->mem(PHP_INT_MIN, PHP_INT_MAX), 'readMemory');
    }

    public function testAFailedLoadChangesNothing(): void
    {
        $vm = new FluxVM(2);
        $vm->load("\1\1");
        $before = clone $vm;
        self::assertFails('INVALID_BYTECODE', fn () => $vm->load("\0\0\0"), 'Bytecode exceeds memory size');
        self::assertTrue($vm == $before);
    }

    public function testWeakModeCoercesAndNamesSkip(): void
    {
        self::assertPrints("7 1 2.5 12 65536 3\n", Php::code('
            $vm = new FluxVM(engine: "reference");
            $vm->setGP(value: "7", reg: 1.0);
            $vm->setGP("2", true, "surplus");
            $vm->setFP(false, "2.5");
            $vm->load(new class { function __toString() { return Assembler::assemble("IMov RV, 3; Ret"); } });
            $vm->writeMemory(100, 12);
            $values = [$vm->getGP(1), $vm->getGP(2), $vm->getFP(0), $vm->readMemory(100, 2), $vm->getSP()];
            echo implode(" ", $values), " ", $vm->call(0.0, timeout: "60"), "\n";
        '));
    }
}

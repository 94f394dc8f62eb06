<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\FluxVM;
use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;
use SuperInstance\FluxVM\VMState;

/** VMs that the pure-PHP package serialized. */
final class LegacyVmTest extends TestCase
{
    private const YIELDED = Php::ROOT . '/tests/conformance/php-1.0-vm.ser';

    /** @dataProvider engines */
    public function testOneRunsOn(string $engine): void
    {
        self::assertPrints('yielded 7 7 60 12 4, halted 8 7 60 17 6, 0', Php::code('
            putenv("FLUX_VM_ENGINE=' . $engine . '");
            $vm = unserialize(file_get_contents("tests/conformance/php-1.0-vm.ser"));
            foreach ([0, 1] as $round) {
                ["state" => $state, "sp" => $sp, "pc" => $pc, "cycles_used" => $cycles] = $vm->stats();
                echo "$state {$vm->getGP(0)} {$vm->getFP(1)} $sp $pc $cycles, ";
                $round || $vm->run();
            }
            echo count(get_mangled_object_vars($vm));
        '));
    }

    /**
     * The package was given R0 = 2**32 + 5, R1 = -2**40 - 1, R2 = 2**62 + 3, R11 = 1 and R99 = 1. It then ran
     * `IToF F0, R0`, `IMov R3, R200`, and `IAdd R4, R2, R2`, whose sum became a float.
     */
    public function testRegistersThatItNeverChecked(): void
    {
        $vm = unserialize(file_get_contents(__DIR__ . '/fixtures/1.0-vm-unchecked.ser'));
        self::assertSame([5, -1, 3, 0, 0, 0, 0, 0, 0, 0, 0, 16, 0, 0, 0, 0], $vm->regs()['GP']);
        self::assertSame([4294967296.0, VMState::Running], [$vm->getFP(0), $vm->getState()]);
    }

    public function testIntegersWrapFloatsRoundAndItsOwnPointersWin(): void
    {
        $vm = self::opened([
            'gp' => [PHP_INT_MIN, 0xFFFFFFFF, -(2.0 ** 63) - 2048, INF, NAN, 11 => 1, 2, 3],
            'fp' => [0.1, 1e300, -INF, NAN, 3, null],
            'vr' => [str_repeat('v', 256), null],
            'sp' => 2 ** 32 + 8,
            'fp_reg' => -5,
            'flags' => 2,
        ]);
        ['GP' => $gp, 'FP' => $fp] = $vm->regs();
        self::assertSame([[0, -1, -2048, 0, 0], [8, -5, 2]], [array_slice($gp, 0, 5), array_slice($gp, 11, 3)]);
        $texts = array_map(fn (float $value) => var_export($value, true), array_slice($fp, 0, 6));
        self::assertSame('0.10000000149011612 INF -INF NAN 3.0 0.0', implode(' ', $texts));
        self::assertSame([str_repeat('v', 256), str_repeat("\0", 256)], [$vm->getVector(0), $vm->getVector(1)]);
        self::assertSame($vm->snapshot(), unserialize(serialize($vm))->snapshot());
    }

    public function testPlacesOutsideMemoryFaultOnlyWhenUsed(): void
    {
        foreach ([-1, 64, PHP_INT_MAX] as $pc) {
            $vm = unserialize(serialize(self::opened(['pc' => $pc])));
            self::assertSame($pc, $vm->getPC());
            self::assertFails('MEMORY_FAULT', $vm->run(...));
        }
        // The instruction at 8 is a Push.
        self::assertFails('STACK_OVERFLOW', self::opened(['pc' => 8, 'sp' => -4])->run(...));
        self::assertSame(1000, self::opened(['sp' => 1000])->getSP());
    }

    public function testTheImageIsEmptySoTheStackMayGrowOverTheCode(): void
    {
        $vm = self::opened(['pc' => 8, 'sp' => 4]);
        $vm->run();
        self::assertSame([0, [7, 0, 0, 0]], [$vm->getSP(), $vm->mem(0, 4)]);
    }

    public function testMalformedOnesAreRefused(): void
    {
        $faults = [
            "the memory's size cannot be 0" => ['memory' => []],
            'memory is not an array' => ['memory' => 'text'],
            'memory[3] cannot be 256' => ['memory' => [3 => 256]],
            'memory[3] cannot be of type float' => ['memory' => [3 => 1.0]],
            'memory[64] is missing' => ['memory' => [99 => 0]],
            'gp[0] is missing' => ['gp' => 7],
            'gp[2] cannot be of type string' => ['gp' => [2 => '1']],
            'fp[15] cannot be of type array' => ['fp' => [15 => []]],
            'vr[1] cannot be 5' => ['vr' => [1 => 5]],
            'V1 cannot have 1 bytes' => ['vr' => [1 => 'x']],
            'pc is not an int' => ['pc' => null],
            'state is not a VMState' => ['state' => 'yielded'],
            'cycles cannot be -1' => ['cyclesUsed' => -1],
        ];
        foreach ($faults as $reason => $changes) {
            self::assertFails('INVALID_SNAPSHOT', fn () => self::opened($changes), $reason);
        }
        $forged = self::classTag() . ':1:{i:0;i:0;}';
        self::assertFails('INVALID_SNAPSHOT', fn () => unserialize($forged), 'gp is missing');
    }

    /** Opens the yielded VM with some properties, or items of them, replaced. */
    private static function opened(array $changes): FluxVM
    {
        $properties = unserialize('a' . substr(file_get_contents(self::YIELDED), strlen(self::classTag())));
        foreach ($changes as $name => $value) {
            $key = "\0" . FluxVM::class . "\0$name";
            $properties[$key] = $value && is_array($value) ? array_replace($properties[$key], $value) : $value;
        }
        return unserialize(self::classTag() . substr(serialize($properties), 1));
    }

    private static function classTag(): string
    {
        return sprintf('O:%d:"%s"', strlen(FluxVM::class), FluxVM::class);
    }
}

<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Assembler;
use SuperInstance\FluxVM\FluxVM;
use SuperInstance\FluxVM\Tests\Support\TestCase;

/** A program far beyond 64 KiB assembles, and `auto` comes to run it as machine code. */
final class LargeProgramTest extends TestCase
{
    private const ROUNDS = 100;

    public function testALargeProgramIsCompiledAndCountsEveryCycle(): void
    {
        $numbers = range(0, 19_999);
        $calls = implode(array_map(fn (int $n) => "Call routine$n\n", $numbers));
        $routines = implode(array_map(fn (int $n) => "routine$n: IInc RV, " . $n % 7 . "\nRet\n", $numbers));
        $code = (new Assembler())->assemble("next: {$calls}IDec A0, 1\nJumpIf A0, next\nHalt\n$routines");
        self::assertGreaterThan(190_000, strlen($code));
        $sum = array_sum(array_map(fn (int $n) => $n % 7, $numbers));
        $vm = new FluxVM(1 << 20, 'auto');
        for ($runs = 0; $runs < 1000 && $vm->getEngine() !== 'jit'; $runs++) {
            $vm->reset();
            $vm->load($code);
            $vm->setGP(self::A0, self::ROUNDS);
            $vm->run();
            self::assertSame(self::ROUNDS * $sum, $vm->getGP(self::RV));
            self::assertSame(self::ROUNDS * (3 * count($numbers) + 2) + 1, $vm->stats()['cycles_used']);
        }
        self::assertSame('jit', $vm->getEngine());
    }
}

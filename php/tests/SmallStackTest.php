<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\Redis;
use SuperInstance\FluxVM\Tests\Support\TestCase;

/** Everything works in a fiber with a small stack. */
final class SmallStackTest extends TestCase
{
    private const PRELUDE = '
        $folder = "tests/fixtures/small_stack";
        $hot = fn () => Program::fromFile("$folder/hot.asm");
        $errorOf = function (callable $action) {
            try {
                $action();
            } catch (FluxVMException $error) {
                return $error->getMessage();
            }
        };
    ';
    private const SERVE = '
        $fleet->spawn(1, $hot(), 4096);
        $fleet->spawn(2, $hot(), 4096);
        $fleet->bind(9, fn (int $value) => $value + 1);
        $fleet->deliver(2, 8, 500_000);
        echo $fleet->ask(1, 500_000), " ";
        $fleet->expect(1, str_repeat("recv any { 1: ", 100) . "end" . str_repeat(" }", 100));
        echo strstr($errorOf(fn () => $fleet->expect(1, str_repeat("recv any { 1: ", 10_000))), "nested");
    ';

    /** @dataProvider engines */
    public function testAVmCompilesRunsTracesAndTakesSnapshots(string $engine): void
    {
        $fastest = $engine === 'auto' ? 'jit' : $engine;
        self::assertPrints("500001 $fastest 500001 500001 FConst IConst Load32 Memory", self::inFiber("
            \$vm = new FluxVM(engine: '$engine');" . '
            $vm->load($hot());
            $vm->bind(9, fn (int $value) => $value + 1);
            echo $vm->call("count", [500_000]), " ", $vm->getEngine(), " ";
            echo FluxVM::fromSnapshot($vm->snapshot())->getGP(8), " ";
            $vm->unbind(9);
            echo unserialize(serialize($vm))->getGP(8), " ";
            $vm->setTrace(fn (array $step) => print(strtok($step["instruction"], " ") . " "));
            echo strtok($errorOf(fn () => $vm->call("fault")), " ");
        '));
    }

    public function testTheAssemblerTakesLongChainsOfNamesAndReportsErrors(): void
    {
        self::assertPrints('10000 1 1 1', self::inFiber('
            $chain = implode(array_map(fn ($n) => ".equ n$n, n" . $n + 1 . " + 1\n", range(0, 9999)));
            echo unpack("V", Assembler::assemble("$chain.equ n10000, 0\n.word n0"))[1], " ";
            echo str_contains($errorOf(fn () => Assembler::assemble("$chain.equ n10000, n0")), "n0"), " ";
            echo str_contains($hot()->disassemble(), "1e-40"), " ";
            echo Assembler::assemble($hot()->toSource()) === $hot()->getCode();
        '));
    }

    public function testDeepRulesCompileCheckAndGiveReasons(): void
    {
        self::assertPrints('a (7) is not less than 0 [true,false] 1', self::inFiber('
            $rule = Constraint::compile(".inputs a\nPUSH 0\nLT\n" . str_repeat("DUP\nAND\n", 10_000));
            echo $rule->check([7])["reason"], " ", json_encode($rule->checkMany([[-1, 1]])["ok"]), " ";
            $signature = hex2bin(trim(file_get_contents("$folder/signature.hex")));
            echo Constraint::compile(file_get_contents("$folder/signed.rule"))->check([$signature, ""])["ok"];
        '));
    }

    public function testAFleetRunsAndTakesTheDeepestProtocol(): void
    {
        self::assertPrints('500001 nested more than 100 deep [1,2,9]', self::inFiber(
            '$fleet = new Fleet(threads: 2);' . self::SERVE
            . 'echo " ", json_encode(Fleet::fromSnapshot($fleet->snapshot())->getIds());',
        ));
    }

    public function testAFleetRunsOnRedis(): void
    {
        $redis = new Redis();
        self::assertPrints('500001 nested more than 100 deep', self::inFiber(
            "\$fleet = new Fleet(url: '$redis->url', name: 'small');" . self::SERVE . '$fleet->close();',
        ));
    }

    /** From 8.3 on, PHP runs none of its own code in the last 48 KiB of a stack. */
    private static function inFiber(string $code): Php
    {
        $size = PHP_VERSION_ID < 80300 ? '32K' : '64K';
        return Php::code('(new \Fiber(function () {' . self::PRELUDE . "$code}))->start();", "fiber.stack_size=$size");
    }
}

<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;

/**
 * A result beyond `memory_limit` ends in an exception or an ordinary fatal error. Recent releases of
 * PHP kill a process that passes a hard limit, which these tests set close to the ordinary one.
 *
 * @group memory
 */
final class LargeResultTest extends TestCase
{
    private const TRACED = '
        $fleet = new Fleet();
        $fleet->setTraceLimit(1 << 17);
        $fleet->spawn(1, Program::fromSource("again: ATell 9, R0; Jump again"));
        try { $fleet->run(maxCycles: 300_000); } catch (FluxVMException) {}
    ';

    public static function results(): array
    {
        $agents = fn (string $source) => '
            $fleet = new Fleet();
            $program = Program::fromSource("' . $source . '");
            for ($id = 1; $id <= 15_000; $id++) { $fleet->spawn($id, $program, 16); }
        ';
        $lines = fn (string $line) => '
            for ($source = "", $n = 0; $n < 200_000; $n++) { $source .= "' . $line . '\n"; }
            $program = Program::fromSource($source);
        ';
        $vm = '$vm = new FluxVM(7 << 20);';
        return [
            'getTrace' => [self::TRACED, '$fleet->getTrace()'],
            'toMermaid' => [self::TRACED, '[$fleet->toMermaid(), $fleet->toMermaid(), $fleet->toMermaid()]'],
            'faulted agents' => [$agents('Panic'), '$fleet->run()'],
            'waiting agents' => [$agents('ARecv any, R0'), '$fleet->run()'],
            'checkMany' => [
                '$column = range(1, 1 << 18);',
                '@Constraint::compile(".inputs x")->checkMany([$column], values: true)',
            ],
            'getSymbols' => [$lines('l$n:'), '$program->getSymbols()'],
            'a dump of a program' => [$lines('l$n:'), 'print_r($program, true)'],
            'toSource' => [$lines('IInc R0, 1'), '[$program->toSource(), $program->disassemble()]'],
            'readMemory' => [$vm, '$vm->readMemory(0, 7 << 20)'],
            'mem' => [$vm, '$vm->mem(0, 1 << 18)'],
            'a cast' => [$vm, '(array) $vm'],
            'serialize' => [$vm . '$vm->writeMemory(0, str_repeat("x", 7 << 20));', 'serialize($vm)'],
            'a copy of the argument of __unserialize' => [
                '$vm = new FluxVM(16); $fields = range(0, 200_000) + $vm->__serialize();',
                '$vm->__unserialize($fields)',
            ],
            'a message' => ['$text = str_repeat("x", 5 << 20);', 'FluxVMException::panic($text)'],
        ];
    }

    /** @dataProvider results */
    public function testAShutdownFunctionRunsAfterOneFatalError(string $setUp, string $result): void
    {
        $process = Php::code($setUp . '
            register_shutdown_function(fn () => print (new FluxVM())->stats()["state"]);
            $used = str_repeat("x", (20 << 20) - memory_get_usage(true));
            ini_set("memory_limit", "23M");
            ini_set("memory_hard_limit_percent", "110");
            ' . $result . ';
            echo "went on";
        ', 'memory_limit=-1');
        $fatal = 'Fatal error: Allowed memory size of 24117248 bytes [^\n]*\s+(Stack trace:\n(#.*\n)+)?';
        self::assertMatchesRegularExpression("/^\\s*{$fatal}halted$/", $process->output);
        self::assertSame(255, $process->status);
    }

    public function testAnErrorWhoseMessageIsBeyondTheLimitIsStillThrown(): void
    {
        self::assertPrints('1', Php::code('
            try {
                Loader::load(str_repeat("\xff", 6 << 20));
            } catch (FluxVMException $error) {
                echo $error->getErrorCode() === FluxVMException::OUT_OF_MEMORY;
            }
        ', 'memory_limit=16M'));
    }

    public function testMemoryThatPhpHasOnlyCachedDoesNotCount(): void
    {
        self::assertPrints((string) (10 << 20), Php::code('
            for ($small = [], $count = 0; $count < 10_000; $count++) { $small[] = str_repeat("x", 1000); }
            unset($small);
            echo strlen((new FluxVM(10 << 20))->readMemory(0, 10 << 20));
        ', 'memory_limit=16M'));
    }
}

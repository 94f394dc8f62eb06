<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Assembler;
use SuperInstance\FluxVM\Disassembler;
use SuperInstance\FluxVM\FluxVM;
use SuperInstance\FluxVM\FluxVMException;
use SuperInstance\FluxVM\Loader;
use SuperInstance\FluxVM\Program;
use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;
use SuperInstance\FluxVM\Tests\Support\Wrapper;
use SuperInstance\FluxVM\VMState;

final class ObjectTest extends TestCase
{
    public function testACloneIsIndependentAndKeepsWhatIsBound(): void
    {
        $vm = self::loaded("AAsk 1, R0\nPanic");
        $vm->bind(1, fn ($value, $sender, FluxVM $caller) => spl_object_id($caller));
        $copy = clone $vm;
        $vm->unbind(1);
        self::assertSame(2, self::assertFails('PANIC', $copy->run(...))->getSourceLine());
        self::assertSame([spl_object_id($copy), 0], [$copy->getGP(0), $vm->getGP(0)]);
    }

    public function testVmsCompareByState(): void
    {
        $vm = self::loaded('Nop');
        $changes = [
            'setGP' => [0, 1], 'setFP' => [0, 1], 'setVector' => [15, str_repeat('x', 256)], 'setPC' => [1],
            'writeMemory' => [1023, 'x'], 'halt' => [], 'step' => [],
        ];
        foreach ($changes as $method => $arguments) {
            $other = self::loaded('Nop', 'reference');
            self::assertTrue($vm == $other);
            self::assertEquals($vm, $other);
            $other->$method(...$arguments);
            self::assertFalse($vm == $other, $method);
            self::assertNotEquals($vm, $other, $method);
        }
        self::assertFalse($vm == new \stdClass() || $vm == null || Program::fromBytes('') == $vm);
    }

    public function testProgramsCompareByContent(): void
    {
        $program = Program::fromSource('a: Halt');
        self::assertTrue($program == Program::fromSource('a: Halt') && $program == clone $program);
        foreach (['a: Nop', 'b: Halt'] as $source) {
            self::assertFalse($program == Program::fromSource($source));
            self::assertNotEquals($program, Program::fromSource($source));
        }
    }

    public function testDumps(): void
    {
        $vm = self::loaded('IMov R0, 4242; Halt', 'reference');
        $vm->bind(77, 'max');
        $vm->run();
        $text = preg_replace(['/:Super[\w\\\\]+:private/', '/\s+/'], ['', ' '], print_r($vm, true));
        self::assertStringContainsString('[pc] => 7 [cyclesUsed] => 2 [gp] => Array ( [0] => 4242', $text);
        self::assertStringContainsString('=> 1024 [engine] => reference [bound] => Array ( [0] => 77 )', $text);
        self::assertSame([[], '{}'], [get_object_vars($vm), json_encode($vm)]);
        self::assertStringContainsString("'cyclesUsed' => 2", var_export($vm, true));

        $this->expectOutputRegex('/enum\(.*VMState::Halted\).*"size".*int\(1\).*"start"/s');
        var_dump($vm, Program::fromSource('start: Halt'));
    }

    public function testAddedPropertiesAreClonedComparedShownAndCollected(): void
    {
        $vm = new FluxVM();
        self::errorsOf(fn () => $vm->tag = 'mine');
        $copy = clone $vm;
        self::assertSame([true, false, 'mine'], [$vm == $copy, $vm == new FluxVM(), ((array) $copy)['tag']]);
        $copy->tag = $copy;
        self::assertStringContainsString('*RECURSION*', print_r($copy, true));
        $weak = \WeakReference::create($copy);
        unset($copy);
        gc_collect_cycles();
        self::assertNull($weak->get());
    }

    public function testDumpsOfAVmThatHoldsItselfEnd(): void
    {
        self::assertPrints('1 1', Php::code('
            $vm = new FluxVM(16);
            @$vm->list = [$vm];
            ob_start();
            @var_export($vm);
            debug_zval_dump($vm);
            $text = ob_get_clean();
            echo substr_count($text, "0 => NULL"), " ", substr_count($text, "*RECURSION*");
        '));
    }

    public function testTheConstructorCanRunAgain(): void
    {
        $vm = self::loaded('Nop');
        $vm->bind(1, 'max');
        $vm->__construct(16);
        self::assertSame(print_r(new FluxVM(16), true), print_r($vm, true));
    }

    public function testAVmWhoseConstructorHasNotFinishedIsRefused(): void
    {
        $name = new class {
            public ?FluxVM $vm = null;

            public function __toString(): string
            {
                $this->vm = debug_backtrace()[1]['object'];
                return 'no engine';
            }
        };
        // Reflection calls in weak mode.
        self::assertFails('INVALID_ARGUMENT', fn () => (new \ReflectionClass(FluxVM::class))->newInstance(1, $name));
        foreach ([$name->vm->run(...), fn () => clone $name->vm, fn () => $name->vm == new FluxVM()] as $use) {
            self::assertStringContainsString('constructor did not finish', self::thrown($use)->getMessage());
        }
        self::assertSame([], (array) $name->vm);
    }

    public function testProgramsComeOnlyFromFactories(): void
    {
        self::assertStringContainsString('private', self::thrown(fn () => new Program())->getMessage());
        $forged = sprintf('O:%d:"%s":1:{i:0;i:0;}', strlen(Program::class), Program::class);
        self::assertFails('INVALID_BYTECODE', fn () => unserialize($forged), 'has no bytes');
    }

    public function testStatesAreAnOrdinaryEnum(): void
    {
        self::assertSame(['running', 'halted', 'panicked', 'yielded'], array_column(VMState::cases(), 'value'));
        self::assertSame([VMState::Yielded, null], [VMState::from('yielded'), VMState::tryFrom('x')]);
        self::assertSame(VMState::Halted, unserialize(serialize((new FluxVM())->getState())));
    }

    public function testToolsSerializeAndCompare(): void
    {
        $disassembler = new Disassembler("\1\0");
        $disassembler->disassembleOne();
        foreach ([new Assembler(), new Loader(), $disassembler] as $tool) {
            self::assertTrue($tool == clone $tool && $tool == unserialize(serialize($tool)));
        }
        self::assertFalse($disassembler == new Disassembler("\1\0"));
        self::assertStringEndsWith('Halt', (clone $disassembler)->disassembleOne());
        self::assertStringEndsWith('Halt', $disassembler->disassembleOne());
    }

    public function testWhatVersion1SerializedOpens(): void
    {
        $open = fn ($name) => unserialize(file_get_contents(__DIR__ . "/fixtures/1.0-$name.ser"));
        self::assertSame([], self::errorsOf(function () use ($open): void {
            self::assertTrue($open('assembler') == new Assembler() && $open('loader') == new Loader());
            self::assertSame('0001  28 00 F9 FF           IInc R0, -7', $open('disassembler')->disassembleOne());
            $error = $open('exception');
            self::assertSame([3, 'Division by zero'], [$error->getErrorCode(), $error->getMessage()]);
            self::assertNull($error->getPC());
        }));
    }

    public function testADisassemblerWithAForgedPositionIsAtItsEnd(): void
    {
        foreach ([-1, 2, PHP_INT_MAX] as $pc) {
            $forged = str_replace('pc";i:0', "pc\";i:$pc", serialize(new Disassembler("\0")));
            self::assertNull(unserialize($forged)->disassembleOne());
        }
    }

    public function testNothingLeaks(): void
    {
        self::assertPrints('0 bytes a use', Php::code('
            $use = function () {
                $program = Program::fromFile(Wrapper::serve("f: AAsk 1, RV\nRet\nPanic"));
                $vm = new FluxVM("64");
                $vm->load($program);
                $vm->bind(1, fn () => $vm->regs()["PC"]);
                $vm->call("f", [1]);
                $vm->bind(1, fn () => [$vm]);
                foreach ([[0], [4], [0, [[]]], [[]], []] as $arguments) {
                    try { $vm->call(...$arguments); } catch (\Throwable $thrown) {}
                }
                [(array) clone $vm, print_r($program, true), $vm->getState(), $vm->mem(0, 64)];
                [unserialize(serialize([$vm, $program])), FluxVM::fromSnapshot($vm->snapshot()), $vm->stats()];
                unserialize(file_get_contents("tests/conformance/php-1.0-vm.ser"));
                (new Disassembler($program->getCode()))->disassembleOne();
                new FluxVMException(1, "text", previous: FluxVMException::panic("text"));
            };
            foreach ([0, 1, 2] as $round) {
                $before = memory_get_usage();
                for ($count = 0; $count < 500; $count++) {
                    $use();
                }
                gc_collect_cycles();
            }
            echo intdiv(memory_get_usage() - $before, 500), " bytes a use";
        '));
    }
}

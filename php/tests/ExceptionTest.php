<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\FluxVM;
use SuperInstance\FluxVM\FluxVMException;
use SuperInstance\FluxVM\Program;
use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;

final class ExceptionTest extends TestCase
{
    public function testItHasAFileLineAndTrace(): void
    {
        $vm = self::loaded('Panic');
        [$error, $line] = [self::thrown(fn () => $vm->run()), __LINE__];
        self::assertSame([__FILE__, $line, 0], [$error->getFile(), $error->getLine(), $error->getCode()]);
        self::assertSame([FluxVM::class, 'run'], [$error->getTrace()[0]['class'], $error->getTrace()[0]['function']]);
    }

    public function testItSerializes(): void
    {
        self::assertPrints('7 Panic 1 2 equal', Php::code('
            $vm = new FluxVM();
            $vm->load(Program::fromSource("Nop\nPanic"));
            try {
                $vm->run(100);
            } catch (FluxVMException $error) {
                $copy = unserialize(serialize($error));
            }
            echo "{$copy->getErrorCode()} {$copy->getMessage()} {$copy->getPC()} {$copy->getSourceLine()} ";
            echo $copy == $error ? "equal" : "unequal";
        ', 'zend.exception_ignore_args=0'));
    }

    public function testConstructor(): void
    {
        $previous = new \Error();
        $parts = fn ($it) => [$it->getErrorCode(), $it->getMessage(), $it->getCode(), $it->getPrevious(), $it->getPC()];
        self::assertSame([99, "a\0", 5, $previous, null], $parts(new FluxVMException(99, "a\0", 5, $previous)));
        self::assertSame([1, '', 0, $previous, null], $parts(new FluxVMException(1, previous: $previous)));
    }

    public function testFactories(): void
    {
        $cases = [
            ['unknownOpcode', [255], 1, 'Unknown opcode: 0xff'],
            ['invalidFormat', [3], 2, 'Invalid instruction format for opcode: 0x3'],
            ['divisionByZero', [], 3, 'Division by zero'],
            ['stackOverflow', [], 4, 'Stack overflow'],
            ['stackUnderflow', [], 5, 'Stack underflow'],
            ['memoryFault', [-1], 6, 'Memory fault at address: 0xffffffffffffffff'],
            ['panic', [], 7, 'Panic'],
            ['panic', ["caf\xe9"], 7, "Panic: caf\xe9"],
            ['invalidRegister', [16], 8, 'Invalid register: R16'],
            ['invalidImmediate', [5000000000], 9, 'Invalid immediate value: 5000000000'],
            ['invalidBytecode', ["%s\0\xff"], 10, "Invalid bytecode: %s\0\xff"],
            ['cycleBudgetExceeded', [100], 11, 'Cycle budget exceeded: 100'],
        ];
        foreach ($cases as [$factory, $arguments, $code, $message]) {
            $error = FluxVMException::$factory(...$arguments);
            self::assertSame([$code, $message], [$error->getErrorCode(), $error->getMessage()]);
        }
    }
}

<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Assembler;
use SuperInstance\FluxVM\FluxVM;
use SuperInstance\FluxVM\FluxVMException;
use SuperInstance\FluxVM\Program;
use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;

final class ConformanceTest extends TestCase
{
    /** @dataProvider engines */
    public function testMachine(string $engine): void
    {
        foreach ([...self::cases('machine'), ...self::cases('long/machine')] as $case) {
            $code = Program::fromSource($case['source'])->getCode();
            self::assertSame($case['code'], bin2hex($code), $case['name']);
            $actual = self::outcome($case, new FluxVM($case['memory'], $engine));
            ksort($actual);
            ksort($case['expect']);
            self::assertSame($case['expect'], $actual, $case['name']);
        }
    }

    public function testAssembler(): void
    {
        foreach ([...self::cases('assembler'), ...self::cases('long/assembler')] as $case) {
            if (isset($case['error'])) {
                $error = self::assertFails($case['error'], fn () => Assembler::assemble($case['source']));
                self::assertSame($case['line'], $error->getSourceLine(), $case['name']);
                continue;
            }
            $raised = self::errorsOf(function () use ($case): void {
                self::assertSame($case['code'], bin2hex(Assembler::assemble($case['source'])), $case['name']);
            });
            $listed = Program::fromSource($case['source'])->getWarnings();
            self::assertSame($case['warnings'], array_column($listed, 'line'), $case['name']);
            self::assertSameSize($listed, $raised, $case['name']);
        }
    }

    private static function cases(string $name): array
    {
        $lines = file(Php::ROOT . "/tests/conformance/$name.jsonl");
        self::assertNotEmpty($lines);
        return array_map(fn ($line) => json_decode($line, true, flags: JSON_THROW_ON_ERROR), $lines);
    }

    private static function outcome(array $case, FluxVM $vm): array
    {
        $vm->load(hex2bin($case['code']));
        foreach ($case['gp'] ?? [] as $register => $value) {
            $vm->setGP($register, $value);
        }
        foreach ($case['fp'] ?? [] as $register => $bits) {
            $vm->setFP($register, unpack('G', hex2bin($bits))[1]);
        }
        try {
            $vm->run($case['budget']);
        } catch (FluxVMException $thrown) {
            $name = array_search($thrown->getErrorCode(), (new \ReflectionObject($thrown))->getConstants(), true);
            $error = ['name' => $name, 'message' => $thrown->getMessage(), 'pc' => $thrown->getPC()];
        }
        $floats = array_map(fn ($float) => bin2hex(pack('G', $float)), $vm->regs()['FP']);
        return [
            'error' => $error ?? null,
            'state' => $vm->getState()->value,
            'pc' => $vm->getPC(),
            'cycles' => $vm->stats()['cycles_used'],
            'gp' => array_filter($vm->regs()['GP']),
            'fp' => array_filter($floats, fn ($bits) => $bits !== '00000000'),
            'crc32' => crc32($vm->readMemory(0, $case['memory'])),
        ];
    }
}

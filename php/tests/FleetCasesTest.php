<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Fleet;
use SuperInstance\FluxVM\FluxVMException;
use SuperInstance\FluxVM\Program;
use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;

/** The fleets that every host runs. */
final class FleetCasesTest extends TestCase
{
    /** @dataProvider engines */
    public function testEveryCaseOnOneAndTwoThreads(string $engine): void
    {
        $cases = json_decode(file_get_contents(Php::ROOT . '/tests/fleets.json'), true, flags: JSON_THROW_ON_ERROR);
        self::assertNotEmpty($cases);
        foreach ($cases as $case) {
            foreach ([1, 2] as $threads) {
                $found = self::outcome($case, new Fleet($case['mailbox_size'], $threads, $engine));
                self::assertSame(self::sorted($case['expect']), self::sorted($found), "$case[name] on $threads");
            }
        }
    }

    public function testTheStoredSnapshotOpens(): void
    {
        $fleet = Fleet::fromSnapshot(file_get_contents(Php::ROOT . '/tests/fixtures/snapshots/fleet-v1.snapshot'));
        self::assertSame([1, 2, 3, 4, 7, 9], $fleet->getIds());
        self::assertFails('INVALID_ARGUMENT', $fleet->run(...), 'agent 9');
        $fleet->bind(9, fn (int $value) => 2 * $value);
        ['halted' => $halted, 'faulted' => [4 => $fault]] = $fleet->run();
        self::assertSame([1, 2, 3, 7], $halted);
        self::assertSame([FluxVMException::PANIC, 2], [$fault->getErrorCode(), $fault->getSourceLine()]);
        self::assertSame([6, 10_000], [$fleet->getAgent(1)->getGP(self::RV), $fleet->getAgent(2)->getGP(self::RV)]);
    }

    private static function outcome(array $case, Fleet $fleet): array
    {
        foreach ($case['agents'] as ['id' => $id, 'source' => $source, 'protocol' => $protocol]) {
            $fleet->spawn($id, Program::fromSource($source), 4096);
            if ($protocol !== null) {
                $fleet->expect($id, $protocol);
            }
        }
        $calls = [];
        foreach ($case['functions'] as ['id' => $id, 'factor' => $factor]) {
            $fleet->bind($id, function (int $value, int $sender) use ($id, $factor, &$calls): ?int {
                $calls[] = [$id, $value, $sender];
                return $factor === null ? null : $value * $factor;
            });
        }
        foreach ($case['deliveries'] as $delivery) {
            $fleet->deliver(...$delivery);
        }
        $fleet->setTraceLimit(10_000);
        $report = $fleet->run($case['max_cycles']);
        $names = array_flip((new \ReflectionClass(FluxVMException::class))->getConstants());
        $ids = array_keys($case['expect']['rv']);
        $line = fn ($it) => "$it[sender]>$it[to] $it[kind] $it[value]" . ($it['dropped'] ? ' dropped' : '');
        return [
            'faulted' => array_map(fn ($error) => $names[$error->getErrorCode()], $report['faulted']),
            'rv' => array_combine($ids, array_map(fn ($id) => $fleet->getAgent($id)->getGP(self::RV), $ids)),
            'calls' => $calls,
            'trace' => array_map($line, $fleet->getTrace()),
        ] + $report;
    }

    /** The order of a map's keys does not count. */
    private static function sorted(mixed $value): mixed
    {
        return is_array($value) && ksort($value) ? array_map(self::sorted(...), $value) : $value;
    }
}

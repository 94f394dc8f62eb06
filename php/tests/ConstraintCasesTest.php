<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Constraint;
use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;

/** The rules that every host checks. */
final class ConstraintCasesTest extends TestCase
{
    public static function checks(): iterable
    {
        return self::cases('checks');
    }

    public static function warnings(): iterable
    {
        return self::cases('warnings');
    }

    public static function refusals(): iterable
    {
        return self::cases('refusals');
    }

    /** @dataProvider checks */
    public function testCheck(array $case): void
    {
        $rule = @Constraint::compile($case['source']);
        foreach ($case['rows'] as $row) {
            $now = self::integer($row['now'] ?? null);
            $verdict = $rule->check(self::inputs($row, intval(...)), $now);
            $expected = ['ok' => $row['ok'], 'trapped' => $row['trapped'], 'value' => self::integer($row['value'])];
            foreach ($row['ok'] ? [] : ['reason', 'line'] as $key) {
                $expected[$key] = $row[$key] ?? $verdict[$key];
            }
            self::assertSame($expected, $verdict, json_encode($row));
            $form = array_combine(array_keys($rule->inputs()), self::inputs($row, strval(...)));
            self::assertSame($expected, $rule->check($form, $now), json_encode($row));
        }
    }

    /** @dataProvider checks */
    public function testCheckMany(array $case): void
    {
        $rule = @Constraint::compile($case['source']);
        $batches = [];
        foreach ($case['rows'] as $row) {
            $batches[$row['now'] ?? ''][] = $row;
        }
        foreach ($batches as $rows) {
            $now = self::integer($rows[0]['now'] ?? null);
            $inputs = array_map(fn ($row) => self::inputs($row, intval(...)), $rows);
            $columns = array_map(fn ($index) => array_column($inputs, $index), array_keys($inputs[0]));
            // With no columns there are no rows.
            $rows = $columns ? $rows : [];
            $values = array_map(intval(...), array_column($rows, 'value'));
            $expected = ['ok' => array_column($rows, 'ok'), 'value' => $values];
            self::assertSame($expected, $rule->checkMany($columns, $now, true));
        }
    }

    /** @dataProvider warnings */
    public function testWarnings(array $case): void
    {
        $rule = @Constraint::compile($case['source']);
        $found = $rule->getWarnings();
        foreach (['line', 'column'] as $key) {
            self::assertSame(array_column($case['warnings'], $key), array_column($found, $key));
        }
        foreach ($case['warnings'] as $index => $expected) {
            self::assertStringContainsString($expected['message'], $found[$index]['message']);
        }
        $raised = array_map(fn ($it) => [E_USER_WARNING, vsprintf('Line %d, column %d: %s', $it)], $found);
        self::assertSame($raised, self::errorsOf(fn () => Constraint::compile($case['source'])));
        self::assertSame($found, unserialize(serialize($rule))->getWarnings());
    }

    /** @dataProvider refusals */
    public function testRefusal(array $case): void
    {
        $error = self::assertFails($case['code'], fn () => Constraint::compile($case['source']), $case['message']);
        self::assertSame($case['line'], $error->getSourceLine());
    }

    private static function cases(string $kind): iterable
    {
        $all = json_decode(file_get_contents(Php::ROOT . '/tests/constraints.json'), true, flags: JSON_THROW_ON_ERROR);
        foreach ($all[$kind] ?: throw new \LengthException("There are no $kind") as $case) {
            yield $case['name'] => [$case];
        }
    }

    private static function inputs(array $row, callable $integer): array
    {
        return array_map(fn ($input) => is_array($input) ? hex2bin($input['hex']) : $integer($input), $row['inputs']);
    }

    private static function integer(?string $digits): ?int
    {
        return $digits === null ? null : (int) $digits;
    }
}

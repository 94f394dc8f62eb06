<?php

namespace SuperInstance\FluxVM;

/**
 * A rule for data, proved to finish. It never changes. Two are equal when their sources are.
 *
 * An integer input takes an int, a bool, a whole float below 2^53, or a string of decimal digits with
 * an optional sign. A `:bytes` input takes a string. Nothing is rounded or wrapped.
 */
final class Constraint
{
    private function __construct()
    {
    }

    /**
     * Compiles UTF-8 or UTF-16. A rule that is valid but suspect raises `E_USER_WARNING`.
     *
     * @throws FluxVMException With the line of the mistake.
     */
    public static function compile(string $source): Constraint
    {
    }

    /**
     * Checks one row. A trap is a verdict, not an exception.
     *
     * @param array<int|bool|float|string> $inputs A list, or a map by name.
     * @param ?int $now Unix seconds. It defaults to the clock.
     * @return array{ok: bool, trapped: bool, value: ?int, reason?: string, line?: int} `value` is the integer
     *     on top at the end. `reason` and `line` are there unless `ok`.
     * @throws FluxVMException For an input that is missing, null, surplus, fractional or oversized.
     * @throws \TypeError For one of another type, or a string that is not a decimal integer.
     */
    public function check(array $inputs, ?int $now = null): array
    {
    }

    /**
     * Checks many rows, given as a list of values for each input.
     *
     * @param array<list<int|bool|float|string>> $columns A list, or a map by name.
     * @param ?int $now Unix seconds, the same for every row. It defaults to the clock.
     * @return array{ok: list<bool>, value?: list<int>} `value` is there if `$values` is true, and has 0 where
     *     `check` gives null.
     * @throws FluxVMException As `check` does, and for columns of unequal length.
     * @throws \TypeError As `check` does, and for a column that is not a list.
     */
    public function checkMany(array $columns, ?int $now = null, bool $values = false): array
    {
    }

    /** The instructions that a check runs if it does not trap. */
    public function maxSteps(): int
    {
    }

    /** The most values that are ever on the stack, the inputs included. */
    public function maxDepth(): int
    {
    }

    /** @return array<string, 'int'|'bytes'> Each input's name and kind, in order. */
    public function inputs(): array
    {
    }

    /** @return list<array{line: int, column: int, message: string}> The warnings that `compile` raised. */
    public function getWarnings(): array
    {
    }

    /** For `serialize`, which stores the source. */
    public function __serialize(): array
    {
    }

    /**
     * For `unserialize`, which proves the rule again. With no data the object refuses to check anything.
     *
     * @throws FluxVMException
     */
    public function __unserialize(array $data): void
    {
    }
}

<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;

/** Rules under PHP's limits. */
final class ConstraintProcessTest extends TestCase
{
    public function testTheTimeLimitEndsABatch(): void
    {
        // The batch would outlast the test by far.
        $process = Php::code('
            $rule = @Constraint::compile(".inputs x" . str_repeat("\nDUP\nDIV", 30_000));
            $column = array_fill(0, 8_000_000, 7);
            register_shutdown_function(fn () => print "then " . $rule->check([7])["value"]);
            set_time_limit(1);
            $rule->checkMany([$column]);
        ', 'memory_limit=-1');
        self::assertMatchesRegularExpression('/Maximum execution time.*then 1$/s', $process->output);
        self::assertSame(255, $process->status);
    }

    /** @group memory */
    public function testResultsThatPassTheMemoryLimitEndTheRequest(): void
    {
        $process = Php::code('
            @Constraint::compile(".inputs x")->checkMany([range(1, 1 << 18)], values: true);
            echo "survived";
        ', 'memory_limit=12M');
        self::assertStringContainsString('Allowed memory size', $process->output);
        self::assertSame(255, $process->status);
    }

    public function testChecksLeakNothingHoweverTheyEnd(): void
    {
        self::assertPrints('0', Php::code('
            $round = function (int $number): void {
                $rule = unserialize(serialize(Constraint::compile(".inputs t:bytes, x\nISZERO")));
                foreach ([["x" => "$number"], ["x" => "x$number"], ["x" => 1.5], ["y$number" => 1]] as $row) {
                    $row["t"] = "t$number";
                    try { $rule->check($row); } catch (FluxVMException | \TypeError) {}
                    $columns = array_map(fn ($cell) => [$cell], $row);
                    try { $rule->checkMany($columns, values: true); } catch (FluxVMException | \TypeError) {}
                }
                print_r([clone $rule, (array) $rule], true);
            };
            for ($number = 0; $number < 2000; $number++) {
                $number === 100 && $before = memory_get_usage();
                $round($number);
            }
            echo memory_get_usage() - $before;
        '));
    }
}

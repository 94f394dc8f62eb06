<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Constraint;
use SuperInstance\FluxVM\Tests\Support\TestCase;

final class ConstraintTest extends TestCase
{
    private const LIMIT = ".inputs token:bytes, amount\nPUSH 10\nLT";
    private const DIFFERENCE = ".inputs a, b\nSUB";

    public function testARuleDescribesItself(): void
    {
        $utf16 = "\xFF\xFE" . chunk_split(self::LIMIT, 1, "\0");
        foreach ([Constraint::compile(source: self::LIMIT), Constraint::compile($utf16)] as $rule) {
            self::assertSame(['token' => 'bytes', 'amount' => 'int'], $rule->inputs());
            self::assertSame([2, 3], [$rule->maxSteps(), $rule->maxDepth()]);
        }
        $dump = str_replace(':' . Constraint::class . ':private', '', print_r($rule, true));
        self::assertStringEndsWith(
            'Constraint Object ( [inputs] => Array ( [token] => bytes [amount] => int ) '
                . '[maxSteps] => 2 [maxDepth] => 3 ) ',
            preg_replace('/\s+/', ' ', $dump),
        );
    }

    public function testOnlyAVerdictThatFailsHasAReasonAndALine(): void
    {
        $rule = Constraint::compile(self::LIMIT);
        self::assertSame(['ok' => true, 'trapped' => false, 'value' => 1], $rule->check(['', 9]));
        $failure = ['reason' => 'amount (10) is not less than 10', 'line' => 3];
        self::assertSame(['ok' => false, 'trapped' => false, 'value' => 0] + $failure, $rule->check(['', 10]));
        self::assertSame(['ok' => [true, false]], $rule->checkMany([['', ''], [9, 10]]));
        self::assertSame(['ok' => [], 'value' => []], $rule->checkMany(values: true, columns: [[], []]));
    }

    public function testInputsComeInOrderOrByNameAndMayBeReferences(): void
    {
        $rule = @Constraint::compile(self::DIFFERENCE);
        $five = 5;
        $column = [&$five];
        foreach ([[&$five, 3], [1 => 3, 0 => 5], ['b' => 3, 'a' => &$five]] as $inputs) {
            self::assertSame(2, $rule->check($inputs)['value']);
        }
        foreach ([[&$column, [3]], ['b' => [3], 'a' => &$column]] as $columns) {
            self::assertSame([2], $rule->checkMany($columns, values: true)['value']);
        }
    }

    public function testARuleTakesUpTo256Inputs(): void
    {
        foreach ([8, 9, 256] as $count) {
            $row = range(1, $count);
            $rule = @Constraint::compile('.inputs x' . implode(', x', $row) . str_repeat("\nADD", $count - 1));
            self::assertSame(array_sum($row), $rule->check($row)['value']);
        }
    }

    public function testWhatSurelyStandsForAnIntegerIsTaken(): void
    {
        $given = [PHP_INT_MIN, true, false, -12.0, 2.0 ** 53 - 1, '42', '-7', '+7', '08', '9223372036854775807'];
        $expected = [PHP_INT_MIN, 1, 0, -12, 2 ** 53 - 1, 42, -7, 7, 8, PHP_INT_MAX];
        $rule = @Constraint::compile('.inputs x');
        self::assertSame($expected, array_map(fn ($input) => $rule->check([$input])['value'], $given));
        self::assertSame($expected, $rule->checkMany([$given], values: true)['value']);
    }

    public function testNothingIsRoundedOrWrapped(): void
    {
        $rule = @Constraint::compile(self::DIFFERENCE);
        $causes = [
            'is not a whole number: 1.5' => 1.5,
            'is not a whole number: NaN' => NAN,
            'is a float too large to be exact' => PHP_INT_MAX + 1,
            'does not fit a signed 64-bit integer: 9223372036854775808' => '9223372036854775808',
            'does not fit a signed 64-bit integer: -' . str_repeat('9', 39) . '...' => '-' . str_repeat('9', 999),
            'is missing' => null,
        ];
        foreach ($causes as $cause => $value) {
            self::assertFails('INVALID_ARGUMENT', fn () => $rule->check([0, $value]), "the input `b` $cause");
            self::assertFails('INVALID_ARGUMENT', fn () => $rule->checkMany([[0, 0], [0, $value]]), "row 1 $cause");
        }
    }

    public function testAMissingOrSurplusInputIsNamed(): void
    {
        $rule = @Constraint::compile(self::DIFFERENCE);
        foreach (['check' => 1, 'checkMany' => [1]] as $method => $one) {
            $mistakes = [
                [[], 'the input `a` is missing'],
                [[$one], 'the input `b` is missing'],
                [['a' => $one], 'the input `b` is missing'],
                [['a' => $one, 'b' => null], 'the input `b` is missing'],
                [[$one, $one, $one], 'there are too many inputs (3); the rule takes `a`, `b`'],
                [['a' => $one, 'B' => $one], 'there is no input `B`; the rule takes `a`, `b`'],
                [['a' => $one, 'b' => $one, "\xFF" => null], 'there is no input `\xff`'],
                [['a' => $one, 7 => $one], 'there is no input `7`'],
            ];
            foreach ($mistakes as [$given, $message]) {
                self::assertFails('INVALID_ARGUMENT', fn () => $rule->$method($given), $message);
            }
        }
        $uneven = fn () => $rule->checkMany([[1, 2], [1]]);
        self::assertFails('INVALID_ARGUMENT', $uneven, 'the input `a` has 2, but the input `b` has 1');
    }

    public function testAWrongTypeIsATypeErrorThatNamesTheInput(): void
    {
        $rule = Constraint::compile(self::LIMIT);
        $strings = ['', '-', ' 1', "1\n", '1.0', '1e3', '0x1', '1,234', "\xFF", '99999999999999999999x'];
        foreach ([...$strings, [1], new \stdClass(), STDIN] as $wrong) {
            self::assertTypeError(fn () => $rule->check(['', $wrong]), 'The input `amount` must be an integer, ');
            self::assertTypeError(fn () => $rule->checkMany([[''], [$wrong]]), '`amount` at row 0 must be an integer');
        }
        self::assertTypeError(fn () => $rule->check(['', '1.5']), 'must be an integer, string "1.5" given');
        self::assertTypeError(fn () => $rule->check([1, 1]), 'The input `token` must be a string, int given');
        self::assertTypeError(fn () => $rule->checkMany([['', 1], [1, 1]]), '`token` at row 1 must be a string');
        self::assertTypeError(fn () => $rule->checkMany(['', [1]]), '`token` must be a list, string given');
        self::assertTypeError(fn () => $rule->checkMany([[''], [1 => 1]]), '`amount` must be a list, array with');
    }

    public function testNowIsGivenOrReadFromTheClock(): void
    {
        $rule = @Constraint::compile(".inputs x\nTIMESTAMP_PUSH");
        self::assertSame(-5, $rule->check(now: -5, inputs: [0])['value']);
        self::assertSame([0, 0], $rule->checkMany([[1, 2]], 0, true)['value']);
        $times = [(int) microtime(true), $rule->check([0])['value']];
        array_push($times, $rule->checkMany([[0]], values: true)['value'][0], (int) microtime(true));
        $sorted = $times;
        sort($sorted);
        self::assertSame($sorted, $times);
    }

    public function testRulesCompareBySourceAndSurviveCloneAndSerialize(): void
    {
        $rule = Constraint::compile(self::LIMIT);
        $stored = unserialize(file_get_contents(__DIR__ . '/fixtures/2.0-constraint.ser'));
        foreach ([clone $rule, unserialize(serialize($rule)), $stored] as $copy) {
            self::assertTrue($copy == $rule);
            self::assertEquals($rule, $copy);
            self::assertSame($rule->check(['', 10]), $copy->check(['', 10]));
        }
        $other = Constraint::compile(str_replace('10', '11', self::LIMIT));
        self::assertFalse($other == $rule);
        self::assertNotEquals($rule, $other);
    }

    public function testARuleComesOnlyFromASourceAndNeverChanges(): void
    {
        $rule = Constraint::compile(self::LIMIT);
        self::assertStringContainsString('private', self::thrown(fn () => new Constraint())->getMessage());
        $other = @Constraint::compile('')->__serialize();
        self::assertFails('INVALID_ARGUMENT', fn () => $rule->__unserialize($other), 'cannot change');
        self::assertFails('INVALID_SNAPSHOT', fn () => unserialize(str_replace('LT', 'GT', serialize($rule))));
        $empty = sprintf(':%d:"%s":0:{}', strlen(Constraint::class), Constraint::class);
        $forged = str_replace('0:{}', '1:{i:0;i:0;}', "O$empty");
        self::assertFails('INVALID_SNAPSHOT', fn () => unserialize($forged), 'has no bytes');
        self::assertFails('INVALID_ARGUMENT', fn () => unserialize("O$empty")->check([]), 'never compiled');
        self::assertFails('INVALID_ARGUMENT', fn () => (@unserialize("C$empty"))->check([]), 'never compiled');
    }
}

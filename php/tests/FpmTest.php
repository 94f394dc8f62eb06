<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Tests\Support\Fpm;
use SuperInstance\FluxVM\Tests\Support\TestCase;

/**
 * One worker of a real PHP-FPM, which outlives its requests. They are in scripts/request.php.
 *
 * @group fpm
 */
final class FpmTest extends TestCase
{
    private const ENDINGS = [
        'exit' => 'exit',
        'exception' => 'Uncaught Exception: thrown',
        'fatal error' => 'Twice',
        'memory limit' => 'Allowed memory size',
        'time limit' => 'Maximum execution time',
    ];
    private const PLACES = ['in a callback', 'in a callback in a fiber', 'beside a suspended run'];

    private ?Fpm $fpm = null;

    public static function opcache(): array
    {
        return ['without opcache' => [false], 'with opcache' => [true]];
    }

    /** @dataProvider opcache */
    public function testRequestsLeaveTheWorkerFlatAndSeeNothingOfEachOther(bool $opcache): void
    {
        $this->start($opcache);
        $engines = array_keys(self::engines());
        $serve = function (int $count) use ($engines): void {
            for ($secret = 1; $secret <= $count; $secret++) {
                // Small and large memories are allocated differently.
                [$size, $engine] = [$secret % 100 < 2 ? 1 << 18 : 4096, $engines[$secret % count($engines)]];
                $query = ['do' => 'keep a secret', ...compact('secret', 'size', 'engine')];
                self::assertSame("0 5050 running $secret", $this->get($query));
            }
        };
        $serve(500);
        $this->assertStaysFlat($opcache, fn () => $serve($opcache || self::scale() > 1 ? 10_000 : 1000));
    }

    /** @dataProvider opcache */
    public function testRequestsShareCompiledCode(bool $opcache): void
    {
        $this->start($opcache);
        $count = fn (int $from) => $this->get(['do' => 'count', 'from' => $from, 'engine' => 'auto']);
        self::assertSame('500500 interpreter', $count(1000));
        self::assertStringEndsWith(' jit', $count(20_000_000));
        self::assertSame('500500 jit', $count(1000));
    }

    /** @dataProvider opcache */
    public function testRequestsThatEndEarlyLeakNoVm(bool $opcache): void
    {
        $this->start($opcache);
        $endEveryWay = function (int $rounds): void {
            foreach (self::ENDINGS as $ending => $text) {
                foreach (self::PLACES as $place) {
                    // After a fatal error PHP itself keeps the stack of a suspended fiber, even with no VM.
                    $count = $place === 'beside a suspended run' ? min($rounds, 5) : $rounds;
                    foreach (array_merge(...array_fill(0, $count, array_keys(self::engines()))) as $engine) {
                        $this->assertEnds($text, compact('ending', 'place', 'engine'));
                    }
                }
            }
        };
        $endEveryWay(2);
        // Any one way that leaked would leave 5 MiB.
        $this->assertStaysFlat($opcache, fn () => $endEveryWay(5 * self::scale()));
    }

    public function testTheTimeLimitStopsCompiledCodeAndTheWorkerGoesOn(): void
    {
        $this->start(true);
        $worker = $this->report()['pid'];
        $query = ['ending' => 'time limit in the run', 'place' => 'in a callback', 'engine' => 'jit'];
        $this->assertEnds('Maximum execution time of 1 second', $query);
        self::assertSame('5050 jit', $this->get(['do' => 'count', 'from' => 100, 'engine' => 'jit']));
        self::assertSame($worker, $this->report()['pid']);
    }

    public function testAResultFarBeyondTheMemoryLimitEndsTheRequestAndTheWorkerGoesOn(): void
    {
        $this->start(false);
        $worker = $this->report()['pid'];
        self::assertStringContainsString('Allowed memory size', $this->get(['do' => 'get a long trace']));
        self::assertSame($worker, $this->report()['pid']);
    }

    private function start(bool $opcache): void
    {
        $settings = ['opcache.enable=' . (int) $opcache, 'opcache.file_update_protection=0', 'memory_limit=16M'];
        $this->fpm = new Fpm($this->path('fpm'), 'max_execution_time=100', ...$settings);
    }

    private function get(array $query): string
    {
        return $this->fpm->get(__DIR__ . '/scripts/request.php', $query);
    }

    private function report(): array
    {
        return json_decode($this->get(['do' => 'report']), true, flags: JSON_THROW_ON_ERROR);
    }

    private function assertEnds(string $text, array $query): void
    {
        $response = $this->get($query + ['do' => 'end', 'signal' => SIGPROF]);
        self::assertMatchesRegularExpression("/$text.* shut down$/s", $response, implode(', ', $query));
    }

    private function assertStaysFlat(bool $opcache, callable $requests): void
    {
        $before = $this->report();
        $requests();
        $after = $this->report();
        self::assertSame([$before['pid'], $opcache], [$after['pid'], $after['cached']]);
        self::assertLessThan(2048, $after['kib'] - $before['kib'], 'KiB of growth');
    }

    protected function tearDown(): void
    {
        $this->fpm?->stop();
        parent::tearDown();
    }
}

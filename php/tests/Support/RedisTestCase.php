<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests\Support;

use SuperInstance\FluxVM\Fleet;
use SuperInstance\FluxVM\FluxVM;
use SuperInstance\FluxVM\Program;

/** Each test has a server of its own. */
abstract class RedisTestCase extends TestCase
{
    /** Answers each message with the sum of all so far. */
    protected const TOTAL = 'next: ARecv any, R0; IAdd RV, RV, R0; ATell TP, RV; Jump next';

    protected Redis $redis;

    protected function setUp(): void
    {
        $this->redis = new Redis();
    }

    /** By default its lease outlasts any test. */
    protected function join(float $lease = 600): Fleet
    {
        return new Fleet(url: $this->redis->url, name: 'sums', lease: $lease);
    }

    protected static function spawnTotal(Fleet $fleet, int $id = 1): FluxVM
    {
        return $fleet->spawn($id, Program::fromSource(self::TOTAL), 4096);
    }

    protected function tearDown(): void
    {
        // A fleet in a cycle would otherwise try to close once its server has gone.
        gc_collect_cycles();
        $this->redis->stop();
        parent::tearDown();
    }
}

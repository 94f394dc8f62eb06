<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Tests\Support\Fpm;
use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\Redis;
use SuperInstance\FluxVM\Tests\Support\RedisTestCase;

/** Fleets on a server, and what befalls a process: a request's end, signals and forks. */
final class RedisProcessTest extends RedisTestCase
{
    public function testTheTimeLimitEndsAWaitAndTheAgentsAreReleased(): void
    {
        $process = $this->worker($this->signalWhenBlocked('PROF') . '$fleet->run();', 'max_execution_time=100');
        self::assertStringContainsString('Maximum execution time', $process->output);
        self::assertSame([255, 7], [$process->status, $this->join()->resume(1)->getGP(self::RV)]);
    }

    /**
     * @group pcntl
     * @testWith ["$fleet->interrupt()", "run()", "Interrupted [1]"]
     *           ["$fleet->interrupt()", "ask(2, 0)", "Interrupted [1]"]
     *           ["throw new \\Exception('thrown')", "run()", "thrown [1]"]
     *           ["print_r($fleet, true); $fleet->close()", "run()", "Interrupted []"]
     *           ["exit('exit')", "run()", "exit"]
     */
    public function testASignalHandlerEndsAWait(string $handler, string $wait, string $expected): void
    {
        self::assertPrints($expected, $this->worker('
            pcntl_async_signals(true);
            pcntl_signal(SIGTERM, function () use ($fleet) {' . $handler . '; });
            ' . $this->signalWhenBlocked('TERM') . '
            try { $fleet->' . $wait . '; } catch (\Exception $thrown) { echo strtok($thrown->getMessage(), ": "); }
            echo " ", json_encode($fleet->getIds());
        '));
        self::assertSame(7, $this->join()->resume(1)->getGP(self::RV));
    }

    /** @group pcntl */
    public function testAForkedChildIsAClientAndResumesAgentsAsNewObjects(): void
    {
        self::assertPrints('NULL 12 12 7 0', $this->worker('
            $fleet->bind(9, fn () => $fleet->close());
            if (!$child = pcntl_fork()) {
                echo gettype($fleet->getAgent(1)), " ";
                $fleet->ask(1, 2, timeout: 60);
                $fleet->deliver(9, 0, 0);
                while (empty($heir)) {
                    try { $heir = $fleet->resume(1); } catch (FluxVMException) { usleep(5000); }
                }
                echo $fleet->ask(1, 3, timeout: 60), " ", $heir->getGP(8), " ", $vm->getGP(8), " ";
                exit;
            }
            try { $fleet->run(timeout: 60); } catch (FluxVMException) {}
            pcntl_waitpid($child, $status);
            echo $status;
        '));
    }

    /** @group fpm */
    public function testRequestsDeliverAndAskAndTheirConnectionsEndWithThem(): void
    {
        $fpm = new Fpm($this->path('fpm'), 'max_execution_time=100');
        $get = fn (string $do, int $value) => $fpm->get(
            __DIR__ . '/scripts/client.php',
            ['url' => $this->redis->url, 'signal' => SIGPROF, ...compact('do', 'value')],
        );
        try {
            self::spawnTotal($this->join());
            for ($value = 1; $value <= 100; $value++) {
                self::assertSame('delivered', $get('deliver', $value));
            }
            self::assertStringContainsString('timed out', $get('give up', 0));
            self::assertStringContainsString('Maximum execution time', $get('run out of time', 0));
            self::assertSame('5051', $get('resume and ask', 1));
            self::assertSame('5053', $get('resume and ask', 2));
            // The one that is left is the question's own.
            Redis::until(fn () => str_contains($this->redis->command('INFO', 'clients'), "connected_clients:1\r"));
        } finally {
            $fpm->stop();
        }
    }

    /** Runs code that has `$fleet`, and in it agent 1 as `$vm`, with a total of 7. */
    private function worker(string $code, string ...$settings): Php
    {
        return Php::code('
            $fleet = new Fleet(url: "' . $this->redis->url . '", name: "sums", lease: 600);
            $vm = $fleet->spawn(1, Program::fromSource("' . self::TOTAL . '"), 4096);
            $vm->setGP(8, 7);
        ' . $code, ...$settings);
    }

    /** Code that has its own process sent a signal once that waits on the server. */
    private function signalWhenBlocked(string $signal): string
    {
        $clients = $this->redis->shell('INFO', 'clients');
        $script = "until $clients | grep -q blocked_clients:1; do kill -0 \$PPID || exit; sleep 0.01; done;"
            . "kill -$signal \$PPID";
        return '$signaller = proc_open(["sh", "-c", ' . var_export($script, true) . '], [], $pipes);';
    }
}

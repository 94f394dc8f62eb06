<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Fleet;
use SuperInstance\FluxVM\FluxVMException;
use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\Redis;
use SuperInstance\FluxVM\Tests\Support\RedisTestCase;

/** Fleets on a server. */
final class RedisTest extends RedisTestCase
{
    public function testAnAgentOutlivesItsFleetAndIsResumedWithItsMail(): void
    {
        [$first, $second] = [$this->join(), $this->join()];
        $vm = self::spawnTotal($first);
        self::assertSame([40, $vm], [$first->ask(1, 40, timeout: 60), $first->resume(1)]);
        self::assertFails('BUSY', fn () => $second->resume(1));
        self::assertFails('UNKNOWN_AGENT', fn () => $second->resume(2));
        $first->close();
        $first->close();
        self::assertSame([null, [], 40], [$first->getAgent(1), $first->getIds(), $vm->getGP(self::RV)]);
        self::assertFails('INVALID_ARGUMENT', fn () => $first->resume(1), 'closed');
        $second->deliver(1, 0, 2);
        $heir = $second->resume(1);
        self::assertSame([1], array_keys($second->run(idleTimeout: 0)['waiting']));
        self::assertSame([42, $heir], [$heir->getGP(self::RV), $second->getAgent(1)]);
    }

    public function testOnlyAFleetOnAServerReportsWhatWasSetAside(): void
    {
        $fleet = $this->join();
        $this->redis->command('XADD', 'flux:{sums}:inbox:1', '*', 'not', 'a message');
        self::spawnTotal($fleet);
        self::assertSame(1, $fleet->run(idleTimeout: 0.01)['set_aside']);
        self::assertArrayNotHasKey('set_aside', (new Fleet())->run(idleTimeout: 1));
        self::assertFails('INTERRUPTED', fn () => $fleet->run(timeout: 0.01));
        self::assertFails('INVALID_ARGUMENT', fn () => $fleet->run(idleTimeout: -1));
    }

    public function testClosingFromAFunctionEndsTheRunAndReleasesTheFunction(): void
    {
        $fleet = $this->join();
        self::spawnTotal($fleet)->setGP(self::RV, 7);
        $fleet->bind(9, $function = fn () => $fleet->close());
        $function = \WeakReference::create($function);
        $fleet->deliver(9, 0, 0);
        self::assertFails('INTERRUPTED', fn () => $fleet->run());
        self::assertSame([null, 7], [$function->get(), $this->join()->resume(1)->getGP(self::RV)]);
    }

    public function testAnAgentThatWasLostWithTheLeaseComesBackAsANewObject(): void
    {
        [$slow, $rival] = [$this->join(lease: 0.05), $this->join()];
        [$lost, $kept] = [self::spawnTotal($slow), self::spawnTotal($slow, 2)];
        Redis::until(function () use ($rival) {
            try {
                return $rival->resume(1);
            } catch (FluxVMException $error) {
                self::assertSame(FluxVMException::BUSY, $error->getErrorCode());
            }
        });
        self::assertSame(5, $rival->ask(1, 5, timeout: 60));
        $rival->close();
        self::assertFails('LEASE_LOST', fn () => $slow->run(idleTimeout: 0));
        self::assertSame([null, $kept], [$slow->getAgent(1), $slow->getAgent(2)]);
        $back = $slow->resume(1);
        self::assertSame([6, 6, 0], [$slow->ask(1, 1, timeout: 60), $back->getGP(self::RV), $lost->getGP(self::RV)]);
    }

    public function testARemoveThatFailsLeavesNoStaleObject(): void
    {
        $fleet = $this->join();
        self::spawnTotal($fleet);
        $fleet->run(idleTimeout: 0);
        $this->redis->command('ACL', 'SETUSER', 'default', '-@scripting');
        self::assertFails('SERVER_ERROR', fn () => $fleet->remove(1));
        self::assertSame([[], null], [$fleet->getIds(), $fleet->getAgent(1)]);
        $this->redis->command('ACL', 'SETUSER', 'default', '+@all');
    }

    public function testJoiningWarnsOfAServerThatMayEvict(): void
    {
        self::assertSame([], self::errorsOf($this->join(...)));
        $this->redis->command('CONFIG', 'SET', 'maxmemory-policy', 'allkeys-lru');
        $errors = self::errorsOf($this->join(...));
        self::assertSame([E_USER_WARNING], array_column($errors, 0));
        self::assertStringContainsString('allkeys-lru', $errors[0][1]);
    }

    public function testItShowsWhereItIsAndCannotBeCopied(): void
    {
        $fleet = $this->join();
        ob_start();
        var_dump($fleet);
        foreach ([ob_get_clean(), print_r($fleet, true), var_export($fleet, true)] as $shown) {
            self::assertStringContainsString('sums', $shown);
            self::assertStringContainsString($this->redis->socket, $shown);
            self::assertStringNotContainsString(Redis::PASSWORD, $shown);
        }
        foreach ([fn () => clone $fleet, fn () => serialize($fleet), $fleet->snapshot(...)] as $copy) {
            self::assertFails('INVALID_ARGUMENT', $copy, 'not for a fleet on a server');
        }
        self::assertSame([true, false], [$fleet == $fleet, $fleet == $this->join()]);
    }

    /**
     * @testWith ["url: $url", "needs a name"]
     *           ["name: 'sums'", "need its url"]
     *           ["lease: 1", "need its url"]
     *           ["$url, 'sums'", "must be of type int"]
     *           ["url: [$url], name: 'sums'", "must be of type ?string"]
     *           ["url: $url, name: chr(255)", "must be UTF-8"]
     *           ["url: $url, name: 'sums', lease: 0", "a lease is from"]
     *           ["url: 'x' . $url, name: 'sums'", "URL must be like"]
     *           ["url: $url . 'x', name: 'sums'", "refused the user name or the password"]
     */
    public function testNoErrorOrTraceHasThePassword(string $arguments, string $text): void
    {
        // PHP 8.1 cannot hide one argument, so the docs say to hide them all.
        $hiding = 'zend.exception_ignore_args=' . (PHP_VERSION_ID < 80200 ? 1 : 0);
        $output = Php::code("
            \$url = '{$this->redis->url}';
            try { new Fleet($arguments); } catch (\\Throwable \$error) { echo \$error; print_r(\$error); }
        ", $hiding, 'zend.exception_string_param_max_len=1000')->output;
        self::assertStringContainsString($text, $output);
        self::assertStringNotContainsString(Redis::PASSWORD, $output);
    }

    public function testAServerThatHasGoneIsAnError(): void
    {
        $this->redis->stop();
        self::assertFails('SERVER_ERROR', $this->join(...), 'cannot be reached');
    }
}

<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;

/** Fleets and what befalls a process: a request's end, signals and forks. */
final class FleetProcessTest extends TestCase
{
    /** Agents 1 and 2 spin until `$finish` stops them, which prints "1,2". */
    private const SPINNING = '
        $spinning = function (int $threads): Fleet {
            $fleet = new Fleet(threads: $threads);
            $fleet->spawn(1, $spin = Program::fromSource("spin: JumpIfNot R0, spin; Halt"));
            $fleet->spawn(2, $spin);
            try { $fleet->run(timeout: 0.02); } catch (FluxVMException) {}
            return $fleet;
        };
        $finish = function (Fleet $fleet): void {
            $fleet->getAgent(1)->setGP(0, 1);
            $fleet->getAgent(2)->setGP(0, 1);
            echo implode(",", $fleet->run()["halted"]), " ";
        };
    ';

    public static function endings(): iterable
    {
        $endings = [
            'exit(3);' => [3, ''],
            'eval("class Twice {} class Twice {}");' => [255, 'Twice'],
            'str_repeat("x", 1 << 30);' => [255, 'Allowed memory size'],
            self::TIME_OUT => [255, 'Maximum execution time'],
        ];
        $places = [
            'a function' => '$end();',
            'a removed function' => '$fleet->bind(8, new Ending($end)); $fleet->remove(8);',
            'a freed fleet' => '(new Fleet())->bind(8, new Ending($end));',
            'a restore' => '($it = new Fleet())->bind(8, new Ending($end)); $it->restore($fleet->snapshot());',
        ];
        foreach ($places as $name => $place) {
            foreach ($endings as $ending => $expected) {
                yield "$ending in $name" => [$place, $ending, ...$expected];
            }
        }
        yield 'max_execution_time in the agents' => ['set_time_limit(1);', '', 255, 'Maximum execution time'];
    }

    /** @dataProvider endings */
    public function testAShutdownFunctionCanUseTheFleet(string $place, string $ending, int $status, string $text): void
    {
        $process = Php::code(self::SPINNING . '
            class Ending {
                function __construct(private \Closure $end) {}
                function __invoke() {}
                function __destruct() { ($this->end)(); }
            }
            $end = function () {' . $ending . '};
            $fleet = $spinning(2);
            $fleet->bind(9, function () use ($fleet, $end) {' . $place . '});
            $fleet->deliver(9, 1, 0);
            register_shutdown_function($finish, $fleet);
            $fleet->run();
            echo "went on";
        ', 'memory_limit=16M', 'max_execution_time=100');
        $fatal = $text === '' ? '' : "\\s*Fatal error: [^\\n]*{$text}[^\\n]*\\s+(Stack trace:\\n(#.*\\n)+)?";
        self::assertMatchesRegularExpression("/^{$fatal}1,2 $/", $process->output);
        self::assertSame($status, $process->status);
    }

    /**
     * @group pcntl
     * @testWith [1]
     *           [2]
     */
    public function testASignalHandlerCanInterruptOrThrow(int $threads): void
    {
        self::assertPrints('Interrupted thrown 1,2 ', Php::code(self::SPINNING . '
            $fleet = $spinning(' . $threads . ');
            pcntl_async_signals(true);
            // Signals keep coming, and only one that finds the fleet running counts.
            pcntl_signal(SIGUSR1, function () use (&$handler) {
                $handler && in_array("run", array_column(debug_backtrace(), "function")) && $handler();
            });
            $signals = proc_open(["sh", "-c", "while kill -USR1 " . getmypid() . "; do sleep 0.02; done"], [], $pipes);
            foreach ([fn () => $fleet->interrupt(), fn () => throw new \Exception("thrown")] as $handler) {
                try { $fleet->run(); } catch (\Exception $thrown) { echo strtok($thrown->getMessage(), ": "), " "; }
            }
            $handler = null;
            proc_terminate($signals);
            proc_close($signals);
            $finish($fleet);
        '));
    }

    /** @group pcntl */
    public function testBothSidesOfAForkRunOldAndNewFleets(): void
    {
        self::assertPrints('1,2 1,2 1,2 1,2 0', Php::code(self::SPINNING . '
            $old = $spinning(2);
            $child = pcntl_fork();
            $child && pcntl_waitpid($child, $status);
            try { $old->run(timeout: 0.02); } catch (FluxVMException) {}
            $finish($old);
            $finish($spinning(2));
            echo $child ? $status : "";
        '));
    }
}

<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;

/** Native memory makes PHP collect cycles, long before its count of objects would. */
final class CollectorTest extends TestCase
{
    /** Makes 60 objects that each hold about 2 MiB and die in a cycle, and gives the most that were ever left. */
    private const MOST_LEFT = '
        $mostLeft = function (callable $make): int {
            for ([$left, $most, $count] = [new \WeakMap(), 0, 0]; $count < 60; $count++) {
                $owner = new \stdClass();
                [$owner->self, $owner->object, $left[$owner]] = [$owner, $make(), true];
                $most = max($most, count($left));
            }
            return $most;
        };
        $size = 2 << 20;
    ';

    public static function makers(): array
    {
        $vm = '$it = new FluxVM($size);';
        $fleet = '$it = new Fleet(); $it->spawn(1, "", $size);';
        $program = '$it = Program::fromSource(".zero $size");';
        $rule = '$text = "; " . str_repeat("x", $size); $it = @Constraint::compile($text);';
        $unserialized = 'unserialize(serialize($it))';
        return [
            'a new VM' => ['', 'new FluxVM($size)'],
            'a cloned VM' => [$vm, 'clone $it'],
            'a VM from a snapshot' => [$vm, 'FluxVM::fromSnapshot($it->snapshot())'],
            'an unserialized VM' => [$vm, $unserialized],
            'an agent' => ['', '[$fleet = new Fleet(), $fleet->spawn(1, "", $size)]'],
            'a cloned fleet' => [$fleet, 'clone $it'],
            'a fleet from a snapshot' => [$fleet, 'Fleet::fromSnapshot($it->snapshot())'],
            'an unserialized fleet' => [$fleet, $unserialized],
            'a program from source' => ['', 'Program::fromSource(".zero $size")'],
            'a program from bytes' => [$program, 'Program::fromBytes($it->toBytes())'],
            'an unserialized program' => [$program, $unserialized],
            'a rule' => [$rule, '@Constraint::compile($text)'],
            'an unserialized rule' => [$rule, $unserialized],
        ];
    }

    /**
     * @group memory
     * @dataProvider makers
     */
    public function testDeadObjectsAreCollected(string $setUp, string $make): void
    {
        $process = Php::code(self::MOST_LEFT . "$setUp echo \$mostLeft(fn () => $make);");
        self::assertMatchesRegularExpression('/^\d+$/', $process->output);
        self::assertLessThan(20, (int) $process->output);
    }

    public function testNothingIsCollectedUntilTheCollectorIsEnabled(): void
    {
        self::assertPrints('60 0 1', Php::code(self::MOST_LEFT . '
            gc_disable();
            echo $mostLeft(fn () => new FluxVM($size)), " ", gc_status()["runs"], " ";
            gc_enable();
            new FluxVM(1);
            echo gc_status()["runs"];
        '));
    }

    public function testVmsThatAreFreedAtOnceOrKeptCauseFewCollections(): void
    {
        self::assertPrints('0 few', Php::code('
            $make = function () {
                // A collection counts only if it has a possible cycle to look at.
                $cycle = new \stdClass();
                $cycle->self = $cycle;
                return new FluxVM(1 << 20);
            };
            for ($count = 0; $count < 500; $count++) { $make(); }
            echo gc_status()["runs"], " ";
            for ($count = 0; $count < 500; $count++) { $kept[] = $make(); }
            echo in_array(gc_status()["runs"], range(1, 8)) ? "few" : gc_status()["runs"];
        '));
    }

    public function testALargeVmThatComesAndGoesCausesOneCollection(): void
    {
        self::assertPrints('1', Php::code('
            for ($count = 0; $count < 20; $count++) {
                $cycle = new \stdClass();
                $cycle->self = $cycle;
                (new FluxVM(64 << 20))->load(Program::fromSource("Halt"));
            }
            echo gc_status()["runs"];
        ', 'memory_limit=128M'));
    }

    public function testADestructorThatTheCollectionRunsCanThrowOrFreeWhatIsBeingCloned(): void
    {
        self::assertPrints('thrown 67108864', Php::code('
            final class Dead {
                function __construct(private \Closure $action, private ?Dead $self = null) { $this->self = $this; }
                function __destruct() { ($this->action)(); }
            }
            $original = new FluxVM(64 << 20);
            new Dead(fn () => throw new \Exception("thrown"));
            try { new FluxVM(); } catch (\Exception $thrown) { echo $thrown->getMessage(), " "; }
            new Dead(fn () => $GLOBALS["original"] = null);
            $copy = clone $original;
            echo $original ? "kept" : $copy->stats()["memory_size"];
        ', 'memory_limit=64M'));
    }
}

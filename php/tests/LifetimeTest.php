<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;

/** PHP code that runs while an object is being freed or used. A mistake may show only under Valgrind. */
final class LifetimeTest extends TestCase
{
    /** A callable that does something as it is destroyed. */
    private const HOOK = '
        final class Hook {
            function __construct(private \Closure $action) {}
            function __invoke() { return 1; }
            function __destruct() { ($this->action)(); }
        }
    ';

    public function testADestructorCannotGetADyingObjectFromAWeakReferenceOrAWeakMap(): void
    {
        self::assertPrints(str_repeat('null 0, ', 8), Php::code(self::HOOK . '
            [$vm, $fleet] = [fn () => new FluxVM(), fn () => new Fleet()];
            $bind = fn ($object, $hook) => $object->bind(1, $hook);
            $addProperty = fn ($object, $hook) => @$object->hook = $hook;
            $cases = [
                [$vm, $bind],
                [$vm, fn ($vm, $hook) => $vm->setTrace($hook)],
                [$fleet, $bind],
                [$fleet, fn ($fleet, $hook) => $fleet->spawn(1, "")->setTrace($hook)],
                [$vm, $addProperty],
                [$fleet, $addProperty],
                [fn () => Program::fromBytes(""), $addProperty],
                [fn () => @Constraint::compile(""), $addProperty],
            ];
            $kept = [];
            foreach ($cases as [$make, $attach]) {
                $object = $make();
                [$weak, $map] = [\WeakReference::create($object), new \WeakMap()];
                $map[$object] = true;
                $attach($object, new Hook(function () use ($weak, $map, &$kept) {
                    $kept[] = $weak->get();
                    foreach ($map as $key => $_) { $kept[] = $key; }
                    echo get_debug_type($weak->get()), " ", count($map), ", ";
                }));
                unset($object);
                print_r($kept, true);
            }
        '));
    }

    public function testAShutdownFunctionCannotGetAVmWhoseFreeingEndedTheRequest(): void
    {
        $process = Php::code(self::HOOK . '
            $vm = new FluxVM();
            $weak = \WeakReference::create($vm);
            register_shutdown_function(fn () => print "then " . get_debug_type($weak->get()));
            $vm->bind(1, new Hook(fn () => eval("class Twice {} class Twice {}")));
            unset($vm);
        ');
        self::assertMatchesRegularExpression('/Twice.*then null$/s', $process->output);
        self::assertSame(255, $process->status);
    }

    public function testADestructorCanCollectWhileItsOwnerIsFreedOrReviveItFromACycle(): void
    {
        self::assertPrints('collected collected halted', Php::code(self::HOOK . '
            foreach ([new FluxVM(), new Fleet()] as $object) {
                $object->bind(1, new Hook(function () { gc_collect_cycles(); echo "collected "; }));
                $object->bind(2, function () { static $cycle; $cycle = [&$cycle]; });
            }
            unset($object);
            $vm = new FluxVM();
            $vm->bind(1, new Hook(fn () => $GLOBALS["revived"] = $vm));
            unset($vm);
            gc_collect_cycles();
            echo $revived->getState()->value;
        '));
    }

    public function testADestructorCanUseTheObjectThatReleasesIt(): void
    {
        self::assertPrints(str_repeat('.', 6), Php::code(self::HOOK . '
            $cases = [
                [new FluxVM(), fn ($vm) => $vm->unbind(1)],
                [new FluxVM(), fn ($vm) => $vm->bind(1, "max")],
                [new FluxVM(), fn ($vm) => $vm->__construct(16)],
                [new Fleet(), fn ($fleet) => $fleet->remove(1)],
                [new Fleet(), fn ($fleet) => $fleet->__construct()],
                [new Fleet(), fn ($fleet) => $fleet->restore((new Fleet())->snapshot())],
            ];
            foreach ($cases as [$object, $release]) {
                $object->bind(1, new Hook(function () use ($object) {
                    array_map(fn ($id) => $object->bind($id, "max"), range(2, 40));
                    print_r(clone $object, true);
                    gc_collect_cycles();
                    echo ".";
                }));
                $release($object);
            }
        '));
    }

    public function testABoundFunctionCanDropTheLastReferenceToItsVmOrFleet(): void
    {
        self::assertPrints('7 7', Php::code('
            $vm = new FluxVM();
            $vm->load(Program::fromSource("AAsk 1, RV; Ret"));
            $vm->bind(1, function () use (&$vm) { $vm = null; gc_collect_cycles(); return 7; });
            echo $vm->call(0), " ";
            $fleet = new Fleet();
            $fleet->bind(1, function () use (&$fleet) { $fleet = null; gc_collect_cycles(); return 7; });
            echo $fleet->ask(1, 0);
        '));
    }

    public function testACloneOwnsItsFunctionsAndProperties(): void
    {
        // PHP 8.5 can change properties as it clones.
        $clone = PHP_VERSION_ID < 80500 ? 'clone $original' : '@clone($original, ["other" => 1])';
        self::assertPrints('kept released released kept released released ', Php::code(self::HOOK . '
            foreach ([FluxVM::class, Fleet::class] as $class) {
                $original = new $class();
                $original->bind(1, new Hook(fn () => print "released "));
                @$original->hook = new Hook(fn () => print "released ");
                $copy = ' . $clone . ';
                unset($original);
                print_r($copy, true);
                echo "kept ";
                unset($copy);
            }
        '));
    }

    public function testReferencesInArraysAreReadAndLeftAlone(): void
    {
        self::assertPrints('5 1 [true] 64 1', Php::code('
            [$number, $text] = [5, str_repeat("a", 3)];
            $column = [&$text];
            $vm = new FluxVM(64);
            $vm->load(Program::fromSource("IMov RV, A0; Ret"));
            $rule = @Constraint::compile(".inputs t:bytes, x");
            echo $vm->call(0, [&$number]), " ", $rule->check(["t" => &$text, "x" => &$number])["ok"], " ";
            echo json_encode($rule->checkMany([&$column, [&$number]])["ok"]), " ";
            $data = $vm->__serialize();
            $snapshot = &$data[array_key_first($data)];
            $vm->__unserialize($data);
            echo $vm->stats()["memory_size"], " ", $snapshot === $vm->snapshot() && $column === ["aaa"];
        '));
    }
}

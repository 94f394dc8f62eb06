<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;

/** Libraries that make an object without its constructor. */
final class LibraryTest extends TestCase
{
    public function testSymfonysCacheKeepsEveryClassForAnotherProcess(): void
    {
        $open = '
            require "Symfony/Component/Cache/autoload.php";
            $cache = new \Symfony\Component\Cache\Adapter\PhpFilesAdapter("", 0, "' . $this->path('cache') . '");
            $program = Program::fromSource("start: IMov R0, 7; Halt");
            [$vm, $fleet] = [new FluxVM(64), new Fleet()];
            $vm->load($program);
            $vm->run();
            $fleet->spawn(1, $program, 64);
            $rule = Constraint::compile(".inputs x\nPUSH 5\nLT");
            $objects = [$vm, $fleet, $program, $rule, new Assembler(), new Loader(), new Disassembler("\0")];
            $objects[] = $vm->getState();
        ';
        self::assertPrints('saved', self::withLibraries($open . '
            $item = $cache->getItem("all")->set([$objects, FluxVMException::divisionByZero()]);
            echo $cache->save($item) ? "saved" : "refused";
        '));
        self::assertPrints('same 7 3 1', self::withLibraries($open . '
            [$cached, $error] = $cache->getItem("all")->get();
            echo $cached == $objects ? "same " : "different ", $cached[0]->getGP(0), " ", $error->getErrorCode(), " ";
            echo $cached[3]->check([4])["ok"];
        '));
    }

    public function testDoctrinesInstantiatorMakesBlankObjects(): void
    {
        $round = '1 1 1 1 1 1 1 1 the Constraint was never compiled ';
        self::assertPrints($round . $round, self::withLibraries('
            require "Doctrine/Instantiator/autoload.php";
            $blank = (new \Doctrine\Instantiator\Instantiator())->instantiate(...);
            // The second round gets clones of what the first made.
            foreach ([1, 2] as $round) {
                $empty = [new FluxVM(), new Fleet(), Program::fromBytes(""), new Assembler(), new Disassembler()];
                foreach ([...$empty, new Loader()] as $object) {
                    echo $blank($object::class) == $object, " ";
                }
                echo $blank(FluxVMException::class) instanceof FluxVMException, " ";
                ($filled = $blank(Program::class))->__unserialize(Program::fromBytes("\1")->__serialize());
                echo $filled->getCode() === "\1", " ";
                try { $blank(Constraint::class)->check([]); } catch (FluxVMException $error) {
                    echo strstr($error->getMessage(), "the Constraint"), " ";
                }
            }
        '));
    }

    /** Newer releases of PHP deprecate some of what the libraries do. */
    private static function withLibraries(string $code): Php
    {
        return Php::code($code, 'include_path=' . get_include_path(), 'error_reporting=' . (E_ALL & ~E_DEPRECATED));
    }
}

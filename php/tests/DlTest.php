<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;

/** The extension, loaded by `dl()` in the middle of a request. */
final class DlTest extends TestCase
{
    public function testWithoutOpcache(): void
    {
        $this->assertWorks('opcache.enable_cli=0');
    }

    /**
     * @group opcache
     * @testWith ["opcache.jit=disable"]
     *           ["opcache.jit=tracing"]
     *           ["opcache.interned_strings_buffer=0"]
     */
    public function testWithOpcache(string $setting): void
    {
        $this->assertWorks('opcache.enable_cli=1', 'opcache.jit_buffer_size=8M', $setting);
    }

    private function assertWorks(string ...$settings): void
    {
        // Opcache has interned the script's own strings, so it spells none of the extension's names.
        $script = $this->saved('<?php
            dl("flux_vm");
            for ($round = 0; $round < 3; $round++) {
                $vm = new SuperInstance\FluxVM\FluxVM(16);
                $rule = SuperInstance\FluxVM\Constraint::compile(".inputs x\nPUSH 1\nLT");
                $state = $vm->getState();
                $results = [$vm->stats(), $vm->regs(), $rule->check([0]), $rule->check([1]), $state::cases()];
                $results[] = [$state->name, $state::from($state->value), unserialize(serialize($state))];
                $results[] = [new SuperInstance\FluxVM\Disassembler(), (new ReflectionClass($vm))->getMethods()];
                echo md5(print_r($results, true)), " $state->value ";
            }
        ', 'script.php');
        $expected = Php::file($this->saved(str_replace('dl("flux_vm");', '', file_get_contents($script))))->output;
        self::assertMatchesRegularExpression('/^(\w{32} halted )\1\1$/', $expected);

        symlink(getenv('FLUX_VM_EXTENSION'), $this->path('flux_vm.so'));
        $opcache = PHP_EXTENSION_DIR . '/opcache.so';
        $settings = [
            ...is_file($opcache) ? ["zend_extension=$opcache"] : [],
            'opcache.file_update_protection=0',
            'extension_dir=' . $this->path(''),
            ...$settings,
        ];
        self::assertPrints($expected, Php::fileWithoutIni($script, ...$settings));
    }
}

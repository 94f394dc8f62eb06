<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests;

use SuperInstance\FluxVM\Tests\Support\Php;
use SuperInstance\FluxVM\Tests\Support\TestCase;

final class StubTest extends TestCase
{
    public function testStubsDeclareExactlyWhatTheExtensionHas(): void
    {
        $this->assertSameOnStubs('describe', 'public getGP(int $reg): int');
    }

    public function testArgumentsAreTakenAsByMethodsWrittenInPhp(): void
    {
        $this->assertSameOnStubs('arguments', 'getGP(): Argument #1 ($reg) must be of type int, null given');
    }

    private function assertSameOnStubs(string $script, string $sample): void
    {
        $expected = Php::fileOnStubs("php/tests/scripts/$script.php")->output;
        self::assertStringContainsString($sample, $expected);
        self::assertPrints($expected, Php::file("php/tests/scripts/$script.php"));
    }
}

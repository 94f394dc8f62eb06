<?php

namespace SuperInstance\FluxVM;

/** Lists bytecode, all at once or a line at a time. */
final class Disassembler
{
    public function __construct(string $bytecode = '')
    {
    }

    /** Starts again, with other code. */
    public function load(string $bytecode): void
    {
    }

    /** All of the lines, with no line break after the last. */
    public function disassemble(): string
    {
    }

    /** The next line, or null at the end. */
    public function disassembleOne(): ?string
    {
    }

    public static function disassembleString(string $bytecode): string
    {
    }
}

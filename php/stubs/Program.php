<?php

namespace SuperInstance\FluxVM;

/** Code with its symbols, source lines and warnings. It never changes. */
final class Program
{
    private function __construct()
    {
    }

    /**
     * Assembles UTF-8 or UTF-16. Warnings are listed, not raised.
     *
     * @throws FluxVMException
     */
    public static function fromSource(string $text): Program
    {
    }

    /**
     * Takes the contents of a `.flux` file, or raw bytecode. It never assembles.
     *
     * @throws FluxVMException
     */
    public static function fromBytes(string $data): Program
    {
    }

    /**
     * Reads a `.flux` file, source or raw bytecode, telling which by its content.
     *
     * @throws FluxVMException
     */
    public static function fromFile(string $path): Program
    {
    }

    /** The bytecode, with no header. */
    public function getCode(): string
    {
    }

    /** @return array<string, int> Each label with its address. */
    public function getSymbols(): array
    {
    }

    /** @return list<array{line: ?int, column: ?int, message: string}> */
    public function getWarnings(): array
    {
    }

    /** The line of source, counted from 1, that made the byte at `$address`. */
    public function lineAt(int $address): ?int
    {
    }

    /** Where the code of that source line starts, or of the next that has any. */
    public function addressOfLine(int $line): ?int
    {
    }

    /** The contents of a `.flux` file that keeps the labels and source lines. */
    public function toBytes(): string
    {
    }

    /** The listing, with labels. */
    public function disassemble(): string
    {
    }

    /** Source that assembles to the same code. */
    public function toSource(): string
    {
    }

    /** For `serialize`, which stores what `toBytes` gives, and so no warnings. */
    public function __serialize(): array
    {
    }

    /**
     * For `unserialize`. With no data the program stays empty.
     *
     * @throws FluxVMException
     */
    public function __unserialize(array $data): void
    {
    }
}

<?php

namespace SuperInstance\FluxVM;

/** Turns source into bytecode. `Program::fromSource` also keeps labels and lines. */
final class Assembler
{
    /**
     * Raises each warning as E_USER_WARNING.
     *
     * @throws FluxVMException
     */
    public static function assemble(string $source): string
    {
    }

    /** @param array<mixed> $data */
    public function __unserialize(array $data): void
    {
    }
}

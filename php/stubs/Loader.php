<?php

namespace SuperInstance\FluxVM;

/** Reads and writes the `.flux` format. */
final class Loader
{
    /**
     * The code in a `.flux` file.
     *
     * @throws FluxVMException
     */
    public static function load(string $filename): string
    {
    }

    /**
     * The code in the contents of a `.flux` file.
     *
     * @throws FluxVMException
     */
    public static function fromString(string $data): string
    {
    }

    /** The contents of a `.flux` file that holds `$code`. */
    public static function create(string $code): string
    {
    }

    /** Whether `load` accepts the file. */
    public static function validate(string $filename): bool
    {
    }
}

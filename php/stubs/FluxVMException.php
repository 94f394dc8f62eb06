<?php

namespace SuperInstance\FluxVM;

/** A fault of the program, or a refusal of what was asked. `getErrorCode` tells which. */
final class FluxVMException extends \Exception
{
    public const UNKNOWN_OPCODE = 1;
    public const INVALID_FORMAT = 2;
    public const DIVISION_BY_ZERO = 3;
    public const STACK_OVERFLOW = 4;
    public const STACK_UNDERFLOW = 5;
    public const MEMORY_FAULT = 6;
    public const PANIC = 7;
    public const INVALID_REGISTER = 8;
    public const INVALID_IMMEDIATE = 9;
    public const INVALID_BYTECODE = 10;
    public const CYCLE_BUDGET_EXCEEDED = 11;
    public const UNKNOWN_AGENT = 12;
    public const UNTRUSTED = 13;
    public const PROTOCOL_VIOLATION = 14;
    public const MAILBOX_FULL = 15;
    public const INTERRUPTED = 16;
    public const BUSY = 17;
    public const WOULD_WAIT = 18;
    public const INVALID_ARGUMENT = 19;
    public const OUT_OF_MEMORY = 20;
    public const LIMIT_EXCEEDED = 21;
    public const ENGINE_UNAVAILABLE = 22;
    public const INVALID_SNAPSHOT = 23;
    public const SERVER_ERROR = 24;
    public const LEASE_LOST = 25;

    public function __construct(int $errorCode, string $message = '', int $code = 0, ?\Throwable $previous = null)
    {
    }

    /** One of the constants. */
    public function getErrorCode(): int
    {
    }

    /** The address of the instruction that faulted, or that a stopped run would have run next. */
    public function getPC(): ?int
    {
    }

    /** The line of FLUX source, counted from 1, where that is known. */
    public function getSourceLine(): ?int
    {
    }

    public static function unknownOpcode(int $opcode): self
    {
    }

    public static function invalidFormat(int $opcode): self
    {
    }

    public static function divisionByZero(): self
    {
    }

    public static function stackOverflow(): self
    {
    }

    public static function stackUnderflow(): self
    {
    }

    public static function memoryFault(int $address): self
    {
    }

    public static function panic(string $message = ''): self
    {
    }

    public static function invalidRegister(int $reg): self
    {
    }

    public static function invalidImmediate(int $imm): self
    {
    }

    public static function invalidBytecode(string $reason): self
    {
    }

    public static function cycleBudgetExceeded(int $budget): self
    {
    }
}

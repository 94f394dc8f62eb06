<?php

namespace SuperInstance\FluxVM;

/**
 * A FLUX machine with its mailbox. `clone` copies it, with what is bound; `==` compares all that a
 * program could observe.
 */
final class FluxVM
{
    /**
     * A halted VM with zeroed memory, from 1 byte to 1 GiB of it. With no engine named, the
     * environment variable FLUX_VM_ENGINE names it, or else it is `auto`.
     */
    public function __construct(int $memorySize = 65536, ?string $engine = null)
    {
    }

    /**
     * Copies code to address 0, and sets `pc` to 0 and the state to running. Registers, the count
     * and the rest of memory stay. With a Program, errors carry the source line.
     */
    public function load(Program|string $bytecode): void
    {
    }

    /** Clears the registers, `pc`, the count and the queues. Memory and what is bound stay. */
    public function reset(): void
    {
    }

    /**
     * Carries on from `pc` until the program halts, yields or waits.
     *
     * @param ?int $maxCycles The total count of cycles at which to stop.
     * @param ?float $timeout Seconds.
     * @throws FluxVMException For a fault; or for a spent budget or timeout, which can be resumed.
     */
    public function run(?int $maxCycles = null, ?float $timeout = null): void
    {
    }

    /**
     * Runs one instruction, if the state is running.
     *
     * @throws FluxVMException
     */
    public function step(): void
    {
    }

    /**
     * Runs a routine until it returns or halts, and gives `RV`. However it ends, `pc`, `SP` and the
     * state are put back.
     *
     * @param int|string $entry An address, or a label of the loaded Program.
     * @param list<int> $args At most two, for `A0` and `A1`.
     * @param ?int $maxCycles The cycles that this call may add.
     * @param ?float $timeout Seconds.
     * @throws FluxVMException
     */
    public function call(int|string $entry, array $args = [], ?int $maxCycles = null, ?float $timeout = null): int
    {
    }

    /** Sets the state to halted, which ends a run in progress. */
    public function halt(): void
    {
    }

    /** From a signal handler or a bound function, makes the run in progress throw INTERRUPTED. */
    public function interrupt(): void
    {
    }

    public function getState(): VMState
    {
    }

    /** The fastest engine that has run this VM. */
    public function getEngine(): string
    {
    }

    /** An integer register, from 0 to 15. */
    public function getGP(int $reg): int
    {
    }

    /** Takes -2**31 to 2**32 - 1, and keeps the low 32 bits. */
    public function setGP(int $reg, int $value): void
    {
    }

    /** A float register, from 0 to 15. */
    public function getFP(int $reg): float
    {
    }

    /** Rounds to the nearest 32-bit float. */
    public function setFP(int $reg, float $value): void
    {
    }

    /** The 256 bytes of a vector register. */
    public function getVector(int $reg): string
    {
    }

    /** Takes exactly 256 bytes. */
    public function setVector(int $reg, string $bytes): void
    {
    }

    public function getPC(): int
    {
    }

    /** Moves `pc`, and cancels a wait. */
    public function setPC(int $pc): void
    {
    }

    public function getSP(): int
    {
    }

    /** Zero is 1, negative 2, carry 4 and overflow 8. */
    public function getFlags(): int
    {
    }

    /**
     * @return array{
     *     GP: list<int>, FP: list<float>, PC: int, SP: int, FP_REG: int, FLAGS: int, STATE: string
     * }
     */
    public function regs(): array
    {
    }

    /**
     * @return array{
     *     cycles_used: int, instructions: int, state: string, pc: int, sp: int, memory_size: int
     * }
     */
    public function stats(): array
    {
    }

    /**
     * Bytes as integers. It stops at the end of memory, and addresses below 0 read as 0.
     *
     * @return list<int>
     */
    public function mem(int $start, int $len): array
    {
    }

    /** Throws MEMORY_FAULT unless all of the bytes exist. */
    public function readMemory(int $address, int $length): string
    {
    }

    /** Writes all of the bytes, or throws MEMORY_FAULT and writes none. */
    public function writeMemory(int $address, string $bytes): void
    {
    }

    /**
     * Makes messages to `$id` call `$fn($value, $sender, $vm)`. An integer that it returns is sent
     * back, and what it throws comes out of the run.
     *
     * @param callable(int, int, FluxVM): ?int $fn
     */
    public function bind(int $id, callable $fn): void
    {
    }

    /** Lets messages to `$id` queue again. */
    public function unbind(int $id): void
    {
    }

    /** Queues a message for the VM, or answers the ask that it waits on. */
    public function deliver(int $sender, int $value): void
    {
    }

    /**
     * Removes and returns what the VM has sent to ids that are not bound, oldest first.
     *
     * @return list<array{to: ?int, kind: string, value: int}>
     */
    public function takeMessages(): array
    {
    }

    /** @return ?array{kind: string, agent: ?int} */
    public function waitingOn(): ?array
    {
    }

    /**
     * Makes `run` return before the instruction at a label or address, and gives the address. The
     * state then stays running, and the next run goes on. `step` and `call` pass it by.
     */
    public function addBreakpoint(int|string $place): int
    {
    }

    /** Says whether there was a breakpoint there. */
    public function removeBreakpoint(int|string $place): bool
    {
    }

    /** @return list<int> Their addresses, in ascending order. */
    public function getBreakpoints(): array
    {
    }

    /**
     * Calls `$fn($step, $vm)` before each instruction, or with null stops doing so.
     *
     * @param ?callable(array{pc: int, cycle: int, line: ?int, instruction: string}, FluxVM): mixed $fn
     */
    public function setTrace(?callable $fn): void
    {
    }

    /**
     * The whole state, with waiting messages, labels and source lines, as bytes that every host can
     * open. Bound functions, the engine and breakpoints are not in it.
     */
    public function snapshot(): string
    {
    }

    /**
     * Takes on the state in a snapshot of a VM with as much memory, and keeps its own bound
     * functions, engine and breakpoints.
     *
     * @throws FluxVMException INVALID_SNAPSHOT, and then nothing has changed.
     */
    public function restore(string $bytes): void
    {
    }

    /**
     * A new VM in the state of a snapshot.
     *
     * @param ?int $maxMemory The most bytes of memory that it may have.
     * @throws FluxVMException INVALID_SNAPSHOT
     */
    public static function fromSnapshot(string $bytes, ?int $maxMemory = null, ?string $engine = null): FluxVM
    {
    }

    /** For `serialize`, which stores a snapshot. */
    public function __serialize(): array
    {
    }

    /**
     * For `unserialize`, which also opens what version 1 wrote. With no data it makes a new VM.
     *
     * @throws FluxVMException INVALID_SNAPSHOT
     */
    public function __unserialize(array $data): void
    {
    }
}

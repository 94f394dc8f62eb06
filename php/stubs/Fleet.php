<?php

namespace SuperInstance\FluxVM;

/**
 * VMs and functions that exchange messages, in an order that is the same on every run. `clone`
 * copies it, with its functions; `==` compares snapshots. A fleet on a server spans processes, and
 * has no snapshot: it cannot be cloned or serialized, and equals only itself.
 */
final class Fleet
{
    /**
     * A fleet with no agents, or with `url:` and `name:` that fleet on a Redis or Valkey server. One
     * that may evict its keys raises an E_USER_WARNING. Neither the threads nor the engine change any
     * result. Stack traces hide the URL, even if it is passed first by mistake.
     *
     * @param int $mailboxSize The messages that each mailbox holds.
     * @param ?string $engine As for a FluxVM.
     * @param ?float $lease Seconds of silence after which another process may take over this one's
     *     agents; 10 by default.
     * @throws FluxVMException SERVER_ERROR, if the server cannot be reached or refuses.
     */
    public function __construct(
        #[\SensitiveParameter] int $mailboxSize = 1024,
        int $threads = 1,
        ?string $engine = null,
        #[\SensitiveParameter] ?string $url = null,
        ?string $name = null,
        ?float $lease = null,
    ) {
    }

    /**
     * Adds a VM that starts at address 0. The name is for errors and diagrams.
     *
     * @throws FluxVMException INVALID_ARGUMENT, if the id is taken.
     */
    public function spawn(int $id, Program|string $program, int $memorySize = 65536, ?string $name = null): FluxVM
    {
    }

    /**
     * Takes over a VM that the server has, as of its last commit.
     *
     * @throws FluxVMException BUSY while another process has a live lease on it; UNKNOWN_AGENT.
     */
    public function resume(int $id): FluxVM
    {
    }

    /**
     * Adds an agent whose messages call `$fn($value, $sender, $vm)`, where `$vm` is the sender if
     * that is a VM of the fleet. An integer that it returns is sent back, and what it throws comes
     * out of the run. It may use the fleet, but for `run`, `ask` and `restore`.
     *
     * @param callable(int, int, ?FluxVM): ?int $fn
     * @throws FluxVMException INVALID_ARGUMENT, unless the id is free or a restored function's.
     */
    public function bind(int $id, callable $fn, ?string $name = null): void
    {
    }

    /** Frees the id of a VM or a function. The VM is then one like any other. */
    public function remove(int $id): void
    {
    }

    /** The object that `spawn` or `resume` gave, or null if the id is no VM's in this process. */
    public function getAgent(int $id): ?FluxVM
    {
    }

    /** @return list<int> Those of all VMs and functions, in ascending order. */
    public function getIds(): array
    {
    }

    /** Sends a message in the name of `$sender`, who need not be in the fleet. */
    public function deliver(int $to, int $sender, int $value): void
    {
    }

    /** Holds a VM to a protocol from now on, in place of any other. */
    public function expect(int $id, string $text): void
    {
    }

    /**
     * Runs until no agent can go on, and says where each stands. An agent's fault is in the report.
     *
     * @param ?int $maxCycles Each agent's total count of cycles at which to pause it.
     * @param ?float $timeout Seconds.
     * @param ?float $idleTimeout On a server, seconds with nothing to do after which to return. By
     *     default it waits for as long as any agent of this process does.
     * @return array{
     *     halted: list<int>,
     *     faulted: array<int, FluxVMException>,
     *     waiting: array<int, array{kind: string, agent: ?int}>,
     *     deadlocks: list<list<int>>,
     *     dropped: int,
     *     set_aside?: int
     * } Only a fleet on a server has `set_aside`.
     * @throws FluxVMException INTERRUPTED, after which another run carries on.
     */
    public function run(?int $maxCycles = null, ?float $timeout = null, ?float $idleTimeout = null): array
    {
    }

    /**
     * Sends a request from a temporary id, and runs until the agent answers it.
     *
     * @throws FluxVMException If it cannot answer, or a limit is reached.
     */
    public function ask(int $id, int $value, ?float $timeout = null, ?int $maxCycles = null): int
    {
    }

    /**
     * Commits, and leaves this process's agents for another to resume at once. From a signal handler or
     * a bound function, it ends the run with INTERRUPTED. It does nothing to a fleet with no server.
     */
    public function close(): void
    {
    }

    /** From a signal handler or a bound function, makes the run in progress throw INTERRUPTED. */
    public function interrupt(): void
    {
    }

    /** Keeps the latest `$limit` messages from now on, up to 2**20. With 0 it keeps none. */
    public function setTraceLimit(int $limit): void
    {
    }

    /** @return list<array{sender: int, to: int, kind: string, value: int, dropped: bool}> Oldest first. */
    public function getTrace(): array
    {
    }

    /** The trace as a Mermaid sequence diagram. */
    public function toMermaid(): string
    {
    }

    /** The whole state, as bytes that every host can open. Of functions it has only the ids. */
    public function snapshot(): string
    {
    }

    /**
     * Takes on the state in a snapshot. An id that is a VM in both keeps its object, and one that
     * is a function in both stays bound.
     *
     * @throws FluxVMException INVALID_SNAPSHOT, and then nothing has changed.
     */
    public function restore(string $bytes): void
    {
    }

    /**
     * A new fleet in the state of a snapshot. Bind or remove each of its functions before it runs.
     *
     * @param ?int $maxMemory The most bytes of memory that its VMs may have in all.
     * @throws FluxVMException INVALID_SNAPSHOT
     */
    public static function fromSnapshot(
        string $bytes,
        ?int $maxMemory = null,
        int $threads = 1,
        ?string $engine = null,
    ): Fleet {
    }

    /** For `serialize`, which stores a snapshot. */
    public function __serialize(): array
    {
    }

    /**
     * For `unserialize`, which gives the fleet one thread and the default engine. With no data it is empty.
     *
     * @throws FluxVMException INVALID_SNAPSHOT
     */
    public function __unserialize(array $data): void
    {
    }
}

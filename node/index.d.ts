/// <reference types="node" />

import type { NewBigInt64Array, NewBuffer, NewUint8Array } from './lib/array-types.js';
import { ErrorName, FluxVMException } from './lib/exception-types.js';

export { ErrorName, FluxVMException };

/** A whole number. A fraction or NaN is a `TypeError`; one out of range is a `FluxVMException`. */
export type Integer = number | bigint;
/** A file's name, as `node:fs` takes it. */
export type Path = string | Uint8Array | URL;
/** How a VM runs its code. Every engine gives the same results, to the last cycle. */
export type EngineName = 'auto' | 'reference' | 'interpreter' | 'jit';

/** What a VM was doing when it last stopped. */
export const VMState: {
  readonly Running: 'running';
  readonly Halted: 'halted';
  readonly Panicked: 'panicked';
  readonly Yielded: 'yielded';
};
export type VMState = (typeof VMState)[keyof typeof VMState];

export interface Regs {
  /** `R0` to `R15`. */
  GP: number[];
  /** `F0` to `F15`. */
  FP: number[];
  PC: number;
  SP: number;
  /** `R12`, the frame pointer. */
  FP_REG: number;
  FLAGS: number;
  STATE: VMState;
}

export interface Stats {
  cycles_used: number;
  /** The same number: each instruction costs one cycle. */
  instructions: number;
  state: VMState;
  pc: number;
  sp: number;
  memory_size: number;
}

/** What a VM sent to an agent that is not bound. */
export interface Message {
  /** The receiver: the channel for a publish, and null for a broadcast. */
  to: number | null;
  kind: 'send' | 'tell' | 'ask' | 'delegate' | 'broadcast' | 'publish';
  value: number;
}

/** Why a VM cannot go on. */
export interface Wait {
  kind: 'recv' | 'ask' | 'send';
  /** Null for any agent. */
  agent: number | null;
}

/** An instruction that is about to run. */
export interface Step {
  pc: number;
  /** The cycles spent before it. */
  cycle: number;
  /** Its line of source, where that is known. */
  line: number | null;
  /** Its text, as in a listing. */
  instruction: string;
}

export interface AssemblerWarning {
  /** Both are null for a warning about a damaged section of a file. */
  line: number | null;
  column: number | null;
  message: string;
}

/** Handles a message from the guest. A 32-bit integer that it returns is sent back. It cannot be async. */
export type HostFunction<VM = FluxVM> = (value: number, sender: number, vm: VM) => Integer | null | undefined | void;

/** A key that resembles one of these is a `TypeError`, and any other gets a `FluxVMWarning`. */
export interface RunOptions {
  /** The VM's total count at which to reject with `CYCLE_BUDGET_EXCEEDED`. */
  maxCycles?: Integer | null | undefined;
  /** Seconds after which to reject with `INTERRUPTED`. */
  timeout?: number | bigint | null | undefined;
  /** Aborting it stops the run, which rejects with `signal.reason`. */
  signal?: AbortSignal | null | undefined;
}

/** A FLUX machine with its own memory, registers and mailbox. */
export class FluxVM {
  /**
   * @param memorySize From 1 byte to 1 GiB; 65,536 by default.
   * @param engine By default the one in `FLUX_VM_ENGINE`, or else `auto`.
   */
  constructor(memorySize?: Integer | null, engine?: EngineName | null);
  /**
   * A new VM in the state of a snapshot from any host or engine.
   * @param maxMemory The largest memory to accept, in bytes.
   */
  static fromSnapshot(bytes: Uint8Array, maxMemory?: Integer | null, engine?: EngineName | null): FluxVM;

  /** The whole state, without the engine, breakpoints, and bound or tracing functions. */
  snapshot(): NewBuffer;
  /** Takes on the state of a snapshot of the same memory size. If it throws, nothing has changed. */
  restore(bytes: Uint8Array): void;

  /** Copies code to address 0, and sets `pc` to 0 and the state to running. All else stays. */
  load(bytecode: Uint8Array | Program): void;
  /** Clears the registers, `pc`, the count and the queues. Memory stays, and so does what is bound. */
  reset(): void;
  /**
   * Carries on from `pc` until the program halts, yields or waits. After either limit, a later run resumes.
   * @param maxCycles The VM's total count at which to throw `CYCLE_BUDGET_EXCEEDED`.
   * @param timeout Seconds after which to throw `INTERRUPTED`.
   */
  run(maxCycles?: Integer | null, timeout?: number | bigint | null): void;
  /**
   * As `run`, on another thread, with bound and tracing functions called on this one. Until the promise settles, all
   * but `halt`, `interrupt` and `dispose` throw `BUSY` outside those functions.
   */
  runAsync(options?: RunOptions | null): Promise<void>;
  /** Runs one instruction, if the state is running. */
  step(): void;
  /**
   * Runs a routine until it returns or halts, and gives `RV`. `pc`, `SP` and the state are then put back.
   * @param entry A label of the loaded `Program`, or an address.
   * @param args Up to two, for `A0` and `A1`.
   * @param maxCycles Counted from the start of this call.
   * @param timeout Seconds.
   */
  call(
    entry: string | Integer,
    args?: readonly Integer[] | null,
    maxCycles?: Integer | null,
    timeout?: number | bigint | null,
  ): number;
  /** Sets the state to halted. A run in progress returns. */
  halt(): void;
  /** Makes a run in progress throw `INTERRUPTED`. It does nothing to an idle VM. */
  interrupt(): void;
  /** Frees the VM now. A run in progress, and any later use but this, throws `INVALID_ARGUMENT`. */
  dispose(): void;
  /** The same, for `using`. */
  [Symbol.dispose](): void;

  /** The fastest engine that has run this VM, or before any has, the one that will start. */
  getEngine(): Exclude<EngineName, 'auto'>;
  getState(): VMState;
  /** An integer register, signed. */
  getGP(reg: Integer): number;
  /** Takes −2³¹ to 2³²−1, and keeps the low 32 bits. */
  setGP(reg: Integer, value: Integer): void;
  /** A float register. */
  getFP(reg: Integer): number;
  /** Rounds to binary32. */
  setFP(reg: Integer, value: number | bigint): void;
  /** A copy of a vector register's 256 bytes. */
  getVector(reg: Integer): NewBuffer;
  /** Takes exactly 256 bytes. */
  setVector(reg: Integer, bytes: Uint8Array): void;
  getPC(): number;
  /** Also cancels a wait. */
  setPC(pc: Integer): void;
  getSP(): number;
  getFlags(): number;
  regs(): Regs;
  stats(): Stats;
  /** Lists bytes. It stops at the end of memory, and addresses below 0 read as 0. */
  mem(start: Integer, len: Integer): number[];
  /** A copy of some memory. Out of range is `MEMORY_FAULT`. */
  readMemory(address: Integer, length: Integer): NewBuffer;
  /** Writes all of the bytes, or none and throws `MEMORY_FAULT`. */
  writeMemory(address: Integer, bytes: Uint8Array): void;

  /** Makes messages to agent `id` call `fn`. What it throws comes out of `run`, `step` or `call` unchanged. */
  bind(id: Integer, fn: HostFunction<this>): void;
  /** Lets messages to `id` queue for `takeMessages` again. */
  unbind(id: Integer): void;
  /** Queues a message for the VM, or answers the ask that it waits on. */
  deliver(sender: Integer, value: Integer): void;
  /** Removes and returns what the VM has sent to agents that are not bound, oldest first. */
  takeMessages(): Message[];
  waitingOn(): Wait | null;

  /**
   * Makes `run` return before the instruction at a label or address, and gives the address. The state then stays
   * running, and the next run goes on. `step` and `call` pass it by.
   */
  addBreakpoint(place: string | Integer): number;
  /** Says whether there was a breakpoint there. */
  removeBreakpoint(place: string | Integer): boolean;
  /** Their addresses, in ascending order. */
  getBreakpoints(): number[];
  /** Calls `fn` before each instruction, or with null stops doing so. */
  setTrace(fn: ((step: Step, vm: this) => unknown) | null): void;
}

/** Handles a message in a fleet, as a `HostFunction` does. `vm` is null if the sender is no VM of the fleet. */
export type FleetFunction = HostFunction<FluxVM | null>;

/** Where a fleet stands when no agent can go on. It covers the fleet's whole life. */
export interface FleetReport {
  /** In ascending order. */
  halted: number[];
  /** By id. One that has spent its budget is only paused, and goes on in a run with a larger one. */
  faulted: Record<number, FluxVMException>;
  /** By id. */
  waiting: Record<number, Wait>;
  /** Each cycle of waits, from its smallest id: each agent waits for the next. */
  deadlocks: number[][];
  /** How many messages could not be delivered. */
  dropped: number;
  /** Only on a server: how many malformed entries and damaged snapshots the whole fleet has set aside. */
  set_aside?: number;
}

/** One message to one receiver. A broadcast or a publish makes one for each. */
export interface TracedMessage {
  sender: number;
  to: number;
  kind: Message['kind'];
  value: number;
  dropped: boolean;
}

export interface FleetRunOptions extends RunOptions {
  /** Each agent's total count, at which it is paused and listed in `faulted`. */
  maxCycles?: Integer | null | undefined;
  /** On a server, seconds with nothing to do after which to return. By default it waits while any agent does. */
  idleTimeout?: number | bigint | null | undefined;
}

export interface FleetOptions {
  /** A Redis or Valkey server's: `redis://`, `rediss://` or `unix://`. Without one the fleet is in this process. */
  url?: string | URL | null | undefined;
  /** The fleet's on that server. `url` and `name` need each other. */
  name?: string | null | undefined;
  /** Seconds of silence after which another process may take over this one's agents; 10 by default. */
  lease?: number | bigint | null | undefined;
  /** The messages that each mailbox holds; 1,024 by default. */
  mailboxSize?: Integer | null | undefined;
  /** How many run agents; 1 by default. */
  threads?: Integer | null | undefined;
  /** By default the one in `FLUX_VM_ENGINE`, or else `auto`. */
  engine?: EngineName | null | undefined;
}

/**
 * VMs and functions that exchange messages: in one process, in an order that is the same on every run, or across
 * processes through a server.
 */
export class Fleet {
  /** With a `url`, joins the fleet of that name, and emits a `FluxVMWarning` if the server may evict its keys. */
  constructor(options: FleetOptions);
  /**
   * @param mailboxSize The messages that each mailbox holds; 1,024 by default.
   * @param threads How many run agents; 1 by default. It changes no result.
   * @param engine By default the one in `FLUX_VM_ENGINE`, or else `auto`.
   */
  constructor(mailboxSize?: Integer | null, threads?: Integer | null, engine?: EngineName | null);
  /**
   * A new fleet in the state of a snapshot from any host. Bind its functions again before it runs.
   * @param maxMemory The most memory to accept for all agents together, in bytes.
   */
  static fromSnapshot(
    bytes: Uint8Array,
    maxMemory?: Integer | null,
    threads?: Integer | null,
    engine?: EngineName | null,
  ): Fleet;

  /** The whole state. Of functions it has only the ids and names. */
  snapshot(): NewBuffer;
  /**
   * Takes on the state of a snapshot. An id that is still a VM keeps its object, and one that is still a function
   * stays bound. If it throws, nothing has changed.
   */
  restore(bytes: Uint8Array): void;

  /**
   * Adds a VM that starts at address 0.
   * @param id A free one, from 0 to 2³⁰−1.
   * @param memorySize 65,536 by default.
   * @param name For errors and diagrams.
   */
  spawn(id: Integer, program: Uint8Array | Program, memorySize?: Integer | null, name?: string | null): FluxVM;
  /**
   * Takes over a VM that the server has, as of its last commit. It throws `BUSY` while another process has a live lease
   * on it, and `UNKNOWN_AGENT` if there is none.
   */
  resume(id: Integer): FluxVM;
  /**
   * Makes messages to a free `id` call `fn`. What it throws comes out of `run` or `ask` unchanged. It may use the
   * fleet, though `run`, `ask` and `restore` throw `BUSY` there.
   */
  bind(id: Integer, fn: FleetFunction, name?: string | null): void;
  /** Frees the id of a VM or a function. The VM is then one like any other. */
  remove(id: Integer): void;
  /** The object that `spawn` gave, or a new one if that was disposed. Null if the id is not a VM's. */
  getAgent(id: Integer): FluxVM | null;
  /** Those of all VMs and functions, in ascending order. */
  getIds(): number[];
  /** Sends a message in the name of `sender`, who need not be in the fleet. */
  deliver(to: Integer, sender: Integer, value: Integer): void;
  /** Holds a VM to a session type, such as `loop x . recv 1 . send 1 . x`. */
  expect(id: Integer, text: string): void;

  /**
   * Runs until no agent can go on. After an error, a later run resumes.
   * @param maxCycles Each agent's total count, at which it is paused and listed in `faulted`.
   * @param timeout Seconds after which to throw `INTERRUPTED`.
   * @param idleTimeout On a server, seconds with nothing to do after which to return.
   */
  run(maxCycles?: Integer | null, timeout?: number | bigint | null, idleTimeout?: number | bigint | null): FleetReport;
  /** The same, with the options of `runAsync` but for `signal`. */
  run(options: Omit<FleetRunOptions, 'signal'>): FleetReport;
  /** Sends `value` from a temporary id, runs until the agent answers, and gives the answer. */
  ask(id: Integer, value: Integer, timeout?: number | bigint | null, maxCycles?: Integer | null): number;
  /**
   * As `run`, on another thread, with functions called on this one. Until the promise settles, the fleet and its VMs
   * throw `BUSY` outside those functions, but for `interrupt`, `close`, `dispose` and a VM's `halt`.
   */
  runAsync(options?: FleetRunOptions | null): Promise<FleetReport>;
  /** As `ask`, in the manner of `runAsync`. */
  askAsync(id: Integer, value: Integer, options?: Omit<FleetRunOptions, 'idleTimeout'> | null): Promise<number>;
  /** Makes a run or ask in progress throw `INTERRUPTED`. It does nothing to an idle fleet. */
  interrupt(): void;
  /**
   * Commits, and leaves this process's agents for another to resume at once. A run in progress throws `INTERRUPTED`,
   * and the fleet is closed by the time it does. It does nothing to a fleet with no server, or a closed one.
   */
  close(): void;
  /**
   * Closes the fleet, frees it even if that throws, and lets go of its VMs as `remove` does. A run in progress, and any
   * later use but this and `close`, throws `INVALID_ARGUMENT`.
   */
  dispose(): void;
  /** The same, for `using`. */
  [Symbol.dispose](): void;

  /** Keeps the latest `limit` messages from now on, up to 2²⁰. With 0, as at first, it keeps none. */
  setTraceLimit(limit: Integer): void;
  /** The messages that were kept, oldest first. */
  getTrace(): TracedMessage[];
  /** The trace as a Mermaid sequence diagram. */
  toMermaid(): string;
}

/** Immutable code with its symbols, source lines and warnings. */
export class Program {
  // eslint-disable-next-line no-unused-private-class-members -- no look-alike can pass for a Program
  #private;
  private constructor();
  /** Assembles a string, or bytes in UTF-8 or UTF-16. Warnings are listed, not emitted. */
  static fromSource(text: string | Uint8Array): Program;
  /** Takes the contents of a `.flux` file, or raw bytecode. It never assembles. */
  static fromBytes(data: Uint8Array): Program;
  /** Reads a `.flux` file, source or raw bytecode, telling which by its content. */
  static fromFile(path: Path): Program;
  /** A new copy of the bytecode. */
  readonly code: NewBuffer;
  /** The address of each label. */
  readonly symbols: Readonly<Record<string, number>>;
  readonly warnings: readonly Readonly<AssemblerWarning>[];
  /** The line of source, counted from 1, that made the byte at `address`. */
  lineAt(address: Integer): number | null;
  /** Where the code of that source line starts, or of the next that has any. */
  addressOfLine(line: Integer): number | null;
  /** The contents of a `.flux` file that keeps the labels and source lines. */
  toBytes(): NewBuffer;
  /** The listing, with labels. */
  disassemble(): string;
  /** Source that assembles to the same code. */
  toSource(): string;
}

/** What `.inputs` declares an input as. */
export type InputKind = 'int' | 'bytes';
/** A safe integer, a BigInt or a boolean; for a `:bytes` input, bytes, or a string as UTF-8. */
export type Input = Integer | boolean | Uint8Array | string;
/**
 * One input's values, a row each. A typed array is read where it lies, unless its memory is shared. A library's
 * column, such as an Arrow `Vector`, is read by iterating, and a null in it is reported as missing.
 */
export type Column = readonly Input[] | NodeJS.TypedArray | (object & Iterable<Input | null> & { length: number });
/** One `T` for each input: in order, or by name. An object is read by its own enumerable properties. */
export type PerInput<T, Fields = Record<string, T>> =
  | readonly T[]
  | ReadonlyMap<string, T>
  | (object & { readonly [Name in keyof Fields]: T });

/** `value` is the integer on top at the end: a number where that is a safe integer, and otherwise a BigInt. */
export type Verdict =
  | { ok: true; trapped: false; value: Integer | null; reason?: undefined; line?: undefined }
  | { ok: false; trapped: boolean; value: Integer | null; reason: string; line: number };

export interface Verdicts {
  /** 1 for each row that passes, and 0 for each that fails. */
  ok: NewUint8Array;
  /** What `check` gives as each row's `value`, or 0 for null. */
  value?: NewBigInt64Array;
}

/** A rule for data, proved to finish. It never changes. */
export class Constraint {
  // eslint-disable-next-line no-unused-private-class-members -- no look-alike can pass for a Constraint
  #private;
  private constructor();
  /**
   * Compiles a string, or bytes in UTF-8 or UTF-16. A bad rule is a `FluxVMException` with its `sourceLine`. One that is
   * valid but suspect gives warnings to `process.emitWarning`, with the name `FluxVMWarning`.
   */
  static compile(source: string | Uint8Array): Constraint;
  /** The warnings that `compile` emitted. */
  readonly warnings: readonly Readonly<AssemblerWarning>[];
  /**
   * Checks one row. `now` is in Unix seconds, and defaults to the clock. A trap is a verdict. An input that is missing,
   * null, surplus, fractional or oversized is a `FluxVMException`, and one of another type a `TypeError`.
   */
  check<Fields>(inputs: PerInput<Input, Fields>, now?: Integer | null): Verdict;
  /** Checks every row of columns of equal length, all at one `now`. It gives `value` only if `values` is true. */
  checkMany<Fields>(
    columns: PerInput<Column, Fields>,
    now: Integer | null | undefined,
    values: true,
  ): Required<Verdicts>;
  checkMany<Fields>(columns: PerInput<Column, Fields>, now?: Integer | null, values?: boolean | null): Verdicts;
  /** The instructions that a check runs if it does not trap. */
  maxSteps(): number;
  /** The most values that are ever on the stack, the inputs included. */
  maxDepth(): number;
  /** Each input's name and kind, in order. */
  inputs(): Record<string, InputKind>;
}

export class Assembler {
  /** Gives bytecode. Warnings go to `process.emitWarning`, with the name `FluxVMWarning`. */
  static assemble(source: string | Uint8Array): NewBuffer;
  assemble: typeof Assembler.assemble;
}

/** Reads and writes `.flux` files. */
export class Loader {
  /** The code in a `.flux` file. */
  static load(filename: Path): NewBuffer;
  /** The code in the contents of a `.flux` file. */
  static fromString(data: Uint8Array): NewBuffer;
  /** The contents of a `.flux` file that holds `code`. */
  static create(code: Uint8Array): NewBuffer;
  /** Whether `load` would accept the file. */
  static validate(filename: Path): boolean;
  load: typeof Loader.load;
  fromString: typeof Loader.fromString;
  create: typeof Loader.create;
  validate: typeof Loader.validate;
}

/** Lists bytecode, all at once or a line at a time. */
export class Disassembler {
  constructor(bytecode?: Uint8Array | null);
  static disassembleString(bytecode: Uint8Array): string;
  disassembleString: typeof Disassembler.disassembleString;
  /** Starts again, with other code. */
  load(bytecode: Uint8Array): void;
  /** The whole listing. */
  disassemble(): string;
  /** The next line, or null at the end. */
  disassembleOne(): string | null;
}

// The functions of bindings/node.

import type {
  AssemblerWarning, EngineName, InputKind, Message, Regs, Stats, Step, TracedMessage, VMState, Wait,
} from '../index.js';

/** A number where that is exact, and otherwise the integer's digits. */
export type Integer = number | string;
type Dispatch = (agent: number | Step, value: number, sender: number) => number | null;
type Limits = [maxCycles: Integer | null, timeout: number | null];
export type FleetLimits = [...Limits, idleTimeout: number | null];
type Name = string | null;
type FleetDispatch = (agent: number, value: number, sender: number) => number | null;
export type Details = [errorCode: number, message: string, pc: number | null, sourceLine: number | null];

export interface RawReport {
  halted: number[];
  faulted: [id: number, error: Details][];
  waiting: [id: number, wait: Wait][];
  deadlocks: number[][];
  dropped: number;
  setAside?: number;
}

export interface Addon {
  setHooks(
    raise: (...details: Details) => never,
    poll: () => void,
    allocate: (size: number) => Buffer | null,
  ): void;
  errorCodes(): [name: string, errorCode: number][];
  standardError(factory: string, detail: string): [errorCode: number, message: string];
  editDistance(first: string, second: string): number;
  runCommand(args: string[]): number;

  // What takes an owner gives a slot, which is emptied by `release` or when the owner is collected.
  release(slot: number): void;
  serveJob(slot: number, callback: (...args: unknown[]) => number | null): boolean | [result: unknown];
  requestOfJob(slot: number, request: number): void;

  createVm(owner: object, memorySize: Integer | null, engine: string | null): number;
  vmFromSnapshot(owner: object, bytes: Uint8Array, maxMemory: Integer | null, engine: string | null): number;
  snapshot(slot: number): Buffer;
  restore(slot: number, bytes: Uint8Array): void;
  checkVm(slot: number): void;
  startRun(owner: object, wake: () => void, slot: number, ...limits: Limits): number;
  load(slot: number, bytecode: Uint8Array): void;
  loadProgram(slot: number, program: number): void;
  reset(slot: number): void;
  halt(slot: number): void;
  interrupt(slot: number): void;
  run(slot: number, vm: object, dispatch: Dispatch, ...limits: Limits): void;
  step(slot: number, vm: object, dispatch: Dispatch): void;
  call(
    slot: number,
    vm: object,
    dispatch: Dispatch,
    label: string | null,
    address: Integer,
    args: Integer[],
    ...limits: Limits
  ): number;
  getEngine(slot: number): Exclude<EngineName, 'auto'>;
  getState(slot: number): VMState;
  getGp(slot: number, reg: Integer): number;
  setGp(slot: number, reg: Integer, value: Integer): void;
  getFp(slot: number, reg: Integer): number;
  setFp(slot: number, reg: Integer, value: number): void;
  getVector(slot: number, reg: Integer): Buffer;
  setVector(slot: number, reg: Integer, bytes: Uint8Array): void;
  getPc(slot: number): number;
  setPc(slot: number, pc: Integer): void;
  getSp(slot: number): number;
  getFlags(slot: number): number;
  regs(slot: number): Regs;
  stats(slot: number): Stats;
  mem(slot: number, start: Integer, len: Integer): Buffer;
  readMemory(slot: number, address: Integer, length: Integer): Buffer;
  writeMemory(slot: number, address: Integer, bytes: Uint8Array): void;
  bind(slot: number, id: Integer): number;
  unbind(slot: number, id: Integer): number;
  deliver(slot: number, sender: Integer, value: Integer): void;
  takeMessages(slot: number): Message[];
  waitingOn(slot: number): Wait | null;
  addBreakpoint(slot: number, label: string | null, address: Integer): number;
  removeBreakpoint(slot: number, label: string | null, address: Integer): boolean;
  getBreakpoints(slot: number): number[];
  setTracing(slot: number, isOn: boolean): void;

  createFleet(
    owner: object,
    mailboxSize: Integer | null,
    threads: Integer | null,
    engine: Name,
    url: string | null,
    name: Name,
    lease: number | null,
  ): number;
  fleetJoined(slot: number): { name: string; server: string; warnings: string[] } | null;
  fleetResume(slot: number, id: Integer): void;
  fleetClose(slot: number): void;
  fleetFromSnapshot(
    owner: object,
    bytes: Uint8Array,
    maxMemory: Integer | null,
    threads: Integer | null,
    engine: Name,
  ): number;
  checkFleet(slot: number): void;
  fleetSnapshot(slot: number): Buffer;
  fleetRestore(slot: number, bytes: Uint8Array): void;
  fleetSpawn(
    owner: object,
    slot: number,
    id: Integer,
    program: number | Uint8Array,
    memorySize: Integer | null,
    name: Name,
  ): number;
  fleetAgent(owner: object, slot: number, id: Integer): number;
  fleetHasVm(slot: number, id: Integer): boolean;
  fleetBind(slot: number, id: Integer, name: Name): number;
  fleetRemove(slot: number, id: Integer): number;
  fleetIds(slot: number): number[];
  fleetDeliver(slot: number, to: Integer, sender: Integer, value: Integer): void;
  fleetExpect(slot: number, id: Integer, protocol: string): void;
  fleetInterrupt(slot: number): void;
  fleetSetTraceLimit(slot: number, limit: Integer): void;
  fleetTrace(slot: number): TracedMessage[];
  fleetToMermaid(slot: number): string;
  fleetRun(slot: number, fleet: object, dispatch: FleetDispatch, ...limits: FleetLimits): RawReport;
  fleetAsk(slot: number, fleet: object, dispatch: FleetDispatch, id: Integer, value: Integer, ...rest: Limits): number;
  startFleetRun(owner: object, wake: () => void, slot: number, ...limits: FleetLimits): number;
  startFleetAsk(owner: object, wake: () => void, slot: number, id: Integer, value: Integer, ...limits: Limits): number;

  assemble(source: Uint8Array): [code: Buffer, warnings: string[]];
  programFromSource(owner: object, source: Uint8Array): number;
  programFromBytes(owner: object, data: Uint8Array): number;
  programFromFile(owner: object, path: Uint8Array): number;
  programCode(slot: number): Buffer;
  programSymbols(slot: number): [label: string, address: number][];
  programWarnings(slot: number): AssemblerWarning[];
  programLineAt(slot: number, address: Integer): number | null;
  programAddressOfLine(slot: number, line: Integer): number | null;
  programToBytes(slot: number): Buffer;
  programDisassemble(slot: number): string;
  programToSource(slot: number): string;

  constraintCompile(owner: object, source: Uint8Array): number;
  constraintMaxSteps(slot: number): number;
  constraintMaxDepth(slot: number): number;
  constraintWarnings(slot: number): [warning: AssemblerWarning, text: string][];
  constraintInputs(slot: number): [name: string, kind: InputKind][];
  constraintCheck(slot: number, cells: BigInt64Array, strings: Uint8Array[] | null, now: Integer | null): string | null;
  constraintCheckMany(
    slot: number,
    columns: (NodeJS.TypedArray | Uint8Array[])[],
    now: Integer | null,
    ok: Uint8Array,
    values: BigInt64Array | null,
  ): void;
  constraintCheckCount(slot: number, count: number): void;
  constraintRefuseKey(slot: number, key: string): never;
  constraintRefuseValue(slot: number, index: number, row: number | null, value: number | string | null): never;
  constraintDescribe(slot: number, index: number, row: number | null): string;

  loaderLoad(path: Uint8Array): Buffer;
  loaderFromBytes(data: Uint8Array): Buffer;
  loaderCreate(code: Uint8Array): Buffer;
  loaderValidate(path: Uint8Array): boolean;

  disassemble(bytecode: Uint8Array): string;
  createDisassembler(owner: object, bytecode: Uint8Array): number;
  disassemblerAll(slot: number): string;
  disassemblerNext(slot: number): string | null;
  disassemblerProgress(slot: number): [position: number, size: number];
}

// The functions of bindings/node.

import type { AssemblerWarning, EngineName, Message, Regs, Stats, Step, VMState, Wait } from '../index.js';

/** A number where that is exact, and otherwise the integer's digits. */
export type Integer = number | string;
export type ProgramHandle = { readonly handle: 'Program' };
export type DisassemblerHandle = { readonly handle: 'Disassembler' };
type Dispatch = (agent: number | Step, value: number, sender: number) => number | null;
type Limits = [maxCycles: Integer | null, timeout: number | null];

export interface Addon {
  setHooks(
    raise: (errorCode: number, message: string, pc: number | null, sourceLine: number | null) => never,
    poll: () => void,
  ): void;
  errorCodes(): [name: string, errorCode: number][];
  standardError(factory: string, detail: string): [errorCode: number, message: string];
  runCommand(args: string[]): number;

  createVm(memorySize: Integer | null, engine: string | null): [owner: object, slot: number];
  load(slot: number, bytecode: Uint8Array): void;
  loadProgram(slot: number, program: ProgramHandle): void;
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

  assemble(source: Uint8Array): [code: Buffer, warnings: string[]];
  programFromSource(source: Uint8Array): ProgramHandle;
  programFromBytes(data: Uint8Array): ProgramHandle;
  programFromFile(path: Uint8Array): ProgramHandle;
  programCode(program: ProgramHandle): Buffer;
  programSymbols(program: ProgramHandle): [label: string, address: number][];
  programWarnings(program: ProgramHandle): AssemblerWarning[];
  programLineAt(program: ProgramHandle, address: Integer): number | null;
  programAddressOfLine(program: ProgramHandle, line: Integer): number | null;
  programToBytes(program: ProgramHandle): Buffer;
  programDisassemble(program: ProgramHandle): string;
  programToSource(program: ProgramHandle): string;

  loaderLoad(path: Uint8Array): Buffer;
  loaderFromBytes(data: Uint8Array): Buffer;
  loaderCreate(code: Uint8Array): Buffer;
  loaderValidate(path: Uint8Array): boolean;

  disassemble(bytecode: Uint8Array): string;
  createDisassembler(bytecode: Uint8Array): DisassemblerHandle;
  disassemblerAll(disassembler: DisassemblerHandle): string;
  disassemblerNext(disassembler: DisassemblerHandle): string | null;
  disassemblerProgress(disassembler: DisassemblerHandle): [position: number, size: number];
}

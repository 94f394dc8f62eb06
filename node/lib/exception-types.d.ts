// The part of index.d.ts that declares errors.

import type { Integer } from '../index.js';

/** The name of one of the constants of `FluxVMException`. */
export type ErrorName = Extract<keyof typeof FluxVMException, Uppercase<string>>;

/** A fault of the guest, or a refusal of what the host asked for. `instanceof` holds across copies of the package. */
export class FluxVMException extends Error {
  /**
   * @param code Taken for the sake of the PHP signature, and not kept: here `code` is the error's name.
   * @param previous Becomes `cause`.
   */
  constructor(errorCode: Integer, message?: string | null, code?: Integer | null, previous?: unknown);

  /** One of the constants. */
  readonly errorCode: number;
  /** That constant's name, or `UNKNOWN` if the constructor was given another number. */
  readonly code: ErrorName | 'UNKNOWN';
  /** The address of the instruction that faulted, or that a stopped run would have run next. */
  readonly pc: number | null;
  /** The line of source, counted from 1, where that is known. */
  readonly sourceLine: number | null;
  getErrorCode(): number;

  static readonly UNKNOWN_OPCODE: 1;
  static readonly INVALID_FORMAT: 2;
  static readonly DIVISION_BY_ZERO: 3;
  static readonly STACK_OVERFLOW: 4;
  static readonly STACK_UNDERFLOW: 5;
  static readonly MEMORY_FAULT: 6;
  static readonly PANIC: 7;
  static readonly INVALID_REGISTER: 8;
  static readonly INVALID_IMMEDIATE: 9;
  static readonly INVALID_BYTECODE: 10;
  static readonly CYCLE_BUDGET_EXCEEDED: 11;
  static readonly UNKNOWN_AGENT: 12;
  static readonly UNTRUSTED: 13;
  static readonly PROTOCOL_VIOLATION: 14;
  static readonly MAILBOX_FULL: 15;
  static readonly INTERRUPTED: 16;
  static readonly BUSY: 17;
  static readonly WOULD_WAIT: 18;
  static readonly INVALID_ARGUMENT: 19;
  static readonly OUT_OF_MEMORY: 20;
  static readonly LIMIT_EXCEEDED: 21;
  static readonly ENGINE_UNAVAILABLE: 22;
  static readonly INVALID_SNAPSHOT: 23;
  static readonly SERVER_ERROR: 24;
  static readonly LEASE_LOST: 25;

  static unknownOpcode(opcode: Integer): FluxVMException;
  static invalidFormat(opcode: Integer): FluxVMException;
  static divisionByZero(): FluxVMException;
  static stackOverflow(): FluxVMException;
  static stackUnderflow(): FluxVMException;
  static memoryFault(address: Integer): FluxVMException;
  static panic(message?: string | null): FluxVMException;
  static invalidRegister(reg: Integer): FluxVMException;
  static invalidImmediate(imm: Integer): FluxVMException;
  static invalidBytecode(reason: string): FluxVMException;
  static cycleBudgetExceeded(budget: Integer): FluxVMException;
}

'use strict';

const addon = require('./addon.cjs');
const check = require('./check.cjs');

/** @import { Details } from './addon-types.js' */

const errorCodes = addon.errorCodes();
const names = new Map(errorCodes.map(([name, errorCode]) => [errorCode, name]));

/** Marks the exceptions of every copy of the package, so that each copy's class catches them all. */
const BRAND = Symbol.for('flux-vm.FluxVMException');

class FluxVMException extends Error {
  /**
   * @param {unknown} errorCode
   * @param {unknown} [message]
   * @param {unknown} [code] PHP's numeric code, which has no place on a Node error.
   * @param {unknown} [previous]
   */
  constructor(errorCode, message, code, previous) {
    const number = Number(check.integer(errorCode, 'errorCode'));
    check.integer(code ?? 0, 'code');
    const options = previous === undefined || previous === null ? {} : { cause: previous };
    super(check.string(message ?? '', 'message'), options);
    this.errorCode = number;
    this.code = names.get(number) ?? 'UNKNOWN';
    /** @type {number | null} */
    this.pc = null;
    /** @type {number | null} */
    this.sourceLine = null;
  }

  /** @param {unknown} value */
  static [Symbol.hasInstance](value) {
    // A subclass inherits this method, and must match only its own instances.
    if (this !== FluxVMException) return Function.prototype[Symbol.hasInstance].call(this, value);
    return typeof value === 'object' && value !== null && BRAND in value && !Object.hasOwn(value, BRAND);
  }

  getErrorCode() {
    return this.errorCode;
  }

  /** @param {unknown} opcode */
  static unknownOpcode(opcode) {
    return standard('unknownOpcode', check.integer(opcode, 'opcode'));
  }

  /** @param {unknown} opcode */
  static invalidFormat(opcode) {
    return standard('invalidFormat', check.integer(opcode, 'opcode'));
  }

  static divisionByZero() {
    return standard('divisionByZero');
  }

  static stackOverflow() {
    return standard('stackOverflow');
  }

  static stackUnderflow() {
    return standard('stackUnderflow');
  }

  /** @param {unknown} address */
  static memoryFault(address) {
    return standard('memoryFault', check.integer(address, 'address'));
  }

  /** @param {unknown} [message] */
  static panic(message) {
    return standard('panic', check.string(message ?? '', 'message'));
  }

  /** @param {unknown} reg */
  static invalidRegister(reg) {
    return standard('invalidRegister', check.integer(reg, 'reg'));
  }

  /** @param {unknown} imm */
  static invalidImmediate(imm) {
    return standard('invalidImmediate', check.integer(imm, 'imm'));
  }

  /** @param {unknown} reason */
  static invalidBytecode(reason) {
    return standard('invalidBytecode', check.string(reason, 'reason'));
  }

  /** @param {unknown} budget */
  static cycleBudgetExceeded(budget) {
    return standard('cycleBudgetExceeded', check.integer(budget, 'budget'));
  }
}

Object.defineProperty(FluxVMException.prototype, 'name', {
  value: 'FluxVMException',
  writable: true,
  configurable: true,
});
Object.defineProperty(FluxVMException.prototype, BRAND, { value: true });
for (const [name, value] of errorCodes) Object.defineProperty(FluxVMException, name, { value, enumerable: true });

/**
 * @param {string} factory
 * @param {number | string} detail
 * @returns {FluxVMException}
 */
function standard(factory, detail = '') {
  const error = new FluxVMException(...addon.standardError(factory, String(detail)));
  Error.captureStackTrace(error, Reflect.get(FluxVMException, factory));
  return error;
}

/** @param {Details} details */
function exceptionOf([errorCode, message, pc, sourceLine]) {
  return Object.assign(new FluxVMException(errorCode, message), { pc, sourceLine });
}

/**
 * @param {Details} details
 * @returns {never}
 */
function raise(...details) {
  const error = exceptionOf(details);
  Error.captureStackTrace(error, raise);
  throw error;
}

/** @param {number} size */
function allocate(size) {
  try {
    return Buffer.allocUnsafeSlow(size);
  } catch {
    return null;
  }
}

/** @type {Parameters<typeof addon.setHooks>} */
const hooks = [raise, () => {}, allocate];
// Native code holds the hooks weakly, so that a copy of the package that is no longer used can be collected.
Object.defineProperty(addon, Symbol('hooks'), { value: hooks });
addon.setHooks(...hooks);

module.exports = { FluxVMException, exceptionOf };

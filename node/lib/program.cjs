'use strict';

const addon = require('./addon.cjs');
const check = require('./check.cjs');
const { showAs } = require('./show.cjs');

/** @import { AssemblerWarning } from '../index.js' */

const fromFactory = Symbol('fromFactory');
/** The method by which a `Program` gives itself, as a `.flux` file, to another copy of the package. */
const EXPORT = Symbol.for('flux-vm.Program.export');

/**
 * This copy's equivalents of other copies' programs.
 * @type {WeakMap<object, Program>}
 */
const imported = new WeakMap();

/** @type {(value: unknown) => number | undefined} */
let slotOf;

class Program {
  #slot;
  /** @type {Readonly<Record<string, number>> | undefined} */
  #symbols;
  /** @type {readonly Readonly<AssemblerWarning>[] | undefined} */
  #warnings;

  /**
   * @param {symbol} key
   * @param {(owner: Program) => number} create Gives the slot.
   */
  constructor(key, create) {
    if (key !== fromFactory) {
      const message = 'Illegal constructor: use Program.fromSource, Program.fromBytes or Program.fromFile';
      throw check.typeError('ERR_ILLEGAL_CONSTRUCTOR', message, Program);
    }
    this.#slot = create(this);
  }

  /** @param {unknown} text */
  static fromSource(text) {
    return new Program(fromFactory, (owner) => addon.programFromSource(owner, check.text(text, 'text')));
  }

  /** @param {unknown} data */
  static fromBytes(data) {
    return new Program(fromFactory, (owner) => addon.programFromBytes(owner, check.bytes(data, 'data')));
  }

  /** @param {unknown} path */
  static fromFile(path) {
    return new Program(fromFactory, (owner) => addon.programFromFile(owner, check.path(path, 'path')));
  }

  get code() {
    return addon.programCode(this.#slot);
  }

  get symbols() {
    return (this.#symbols ??= Object.freeze(Object.fromEntries(addon.programSymbols(this.#slot))));
  }

  get warnings() {
    return (this.#warnings ??= Object.freeze(addon.programWarnings(this.#slot).map((item) => Object.freeze(item))));
  }

  /** @param {unknown} address */
  lineAt(address) {
    return addon.programLineAt(this.#slot, check.integer(address, 'address'));
  }

  /** @param {unknown} line */
  addressOfLine(line) {
    return addon.programAddressOfLine(this.#slot, check.integer(line, 'line'));
  }

  toBytes() {
    return addon.programToBytes(this.#slot);
  }

  disassemble() {
    return addon.programDisassemble(this.#slot);
  }

  toSource() {
    return addon.programToSource(this.#slot);
  }

  [EXPORT]() {
    return #slot in this ? this.toBytes() : undefined;
  }

  static {
    slotOf = (value) => (typeof value === 'object' && value !== null && #slot in value ? value.#slot : undefined);
    showAs(Program, (it) => #slot in it && { code: it.code, symbols: it.symbols, warnings: it.warnings });
  }
}

/**
 * The equivalent of a `Program` from another copy of the package, if `value` is one.
 * @param {unknown} value
 */
function importProgram(value) {
  if (typeof value !== 'object' || value === null || !(EXPORT in value)) return undefined;
  const bytes = imported.has(value) ? undefined : /** @type {Program} */ (value)[EXPORT]();
  if (bytes) imported.set(value, Program.fromBytes(bytes));
  return imported.get(value);
}

/**
 * A `Program`'s slot, or bytecode.
 * @param {unknown} value
 * @param {string} name
 */
function loadable(value, name) {
  return slotOf(value) ?? slotOf(importProgram(value)) ?? check.bytes(value, name, 'a Buffer, Uint8Array or Program');
}

module.exports = { Program, loadable };

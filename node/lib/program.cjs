'use strict';

const addon = require('./addon.cjs');
const check = require('./check.cjs');
const { showAs } = require('./show.cjs');

/** @import { AssemblerWarning } from '../index.js' */
/** @import { ProgramHandle } from './addon-types.js' */

const fromFactory = Symbol('fromFactory');

/** @type {(value: unknown) => ProgramHandle | undefined} */
let handleOf;

class Program {
  #handle;
  /** @type {Readonly<Record<string, number>> | undefined} */
  #symbols;
  /** @type {readonly Readonly<AssemblerWarning>[] | undefined} */
  #warnings;

  /**
   * @param {symbol} key
   * @param {ProgramHandle} handle
   */
  constructor(key, handle) {
    if (key !== fromFactory) {
      const message = 'Illegal constructor: use Program.fromSource, Program.fromBytes or Program.fromFile';
      throw check.typeError('ERR_ILLEGAL_CONSTRUCTOR', message, Program);
    }
    this.#handle = handle;
  }

  /** @param {unknown} text */
  static fromSource(text) {
    return new Program(fromFactory, addon.programFromSource(check.text(text, 'text')));
  }

  /** @param {unknown} data */
  static fromBytes(data) {
    return new Program(fromFactory, addon.programFromBytes(check.bytes(data, 'data')));
  }

  /** @param {unknown} path */
  static fromFile(path) {
    return new Program(fromFactory, addon.programFromFile(check.path(path, 'path')));
  }

  get code() {
    return addon.programCode(this.#handle);
  }

  get symbols() {
    return (this.#symbols ??= Object.freeze(Object.fromEntries(addon.programSymbols(this.#handle))));
  }

  get warnings() {
    return (this.#warnings ??= Object.freeze(addon.programWarnings(this.#handle).map((item) => Object.freeze(item))));
  }

  /** @param {unknown} address */
  lineAt(address) {
    return addon.programLineAt(this.#handle, check.integer(address, 'address'));
  }

  /** @param {unknown} line */
  addressOfLine(line) {
    return addon.programAddressOfLine(this.#handle, check.integer(line, 'line'));
  }

  toBytes() {
    return addon.programToBytes(this.#handle);
  }

  disassemble() {
    return addon.programDisassemble(this.#handle);
  }

  toSource() {
    return addon.programToSource(this.#handle);
  }

  static {
    handleOf = (value) => (typeof value === 'object' && value !== null && #handle in value ? value.#handle : undefined);
    showAs(Program, (it) => #handle in it && { code: it.code, symbols: it.symbols, warnings: it.warnings });
  }
}

module.exports = { Program, handleOf };

'use strict';

const addon = require('./addon.cjs');
const check = require('./check.cjs');
const { showAs } = require('./show.cjs');

class Disassembler {
  #handle;

  /** @param {unknown} [bytecode] */
  constructor(bytecode) {
    this.#handle = addon.createDisassembler(check.bytes(bytecode ?? new Uint8Array(), 'bytecode'));
  }

  /** @param {unknown} bytecode */
  load(bytecode) {
    this.#handle = addon.createDisassembler(check.bytes(bytecode, 'bytecode'));
  }

  disassemble() {
    return addon.disassemblerAll(this.#handle);
  }

  disassembleOne() {
    return addon.disassemblerNext(this.#handle);
  }

  /** @param {unknown} bytecode */
  static disassembleString(bytecode) {
    return addon.disassemble(check.bytes(bytecode, 'bytecode'));
  }

  /** @param {unknown} bytecode */
  disassembleString(bytecode) {
    return Disassembler.disassembleString(bytecode);
  }

  static {
    showAs(Disassembler, (object) => {
      if (!(#handle in object)) return false;
      const [position, size] = addon.disassemblerProgress(object.#handle);
      return { position, size };
    });
  }
}

module.exports = { Disassembler };

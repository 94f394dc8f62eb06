'use strict';

const addon = require('./addon.cjs');
const check = require('./check.cjs');
const { showAs } = require('./show.cjs');

class Disassembler {
  #slot;

  /** @param {unknown} [bytecode] */
  constructor(bytecode) {
    this.#slot = addon.createDisassembler(this, check.bytes(bytecode ?? new Uint8Array(), 'bytecode'));
  }

  /** @param {unknown} bytecode */
  load(bytecode) {
    const previous = this.#slot;
    this.#slot = addon.createDisassembler(this, check.bytes(bytecode, 'bytecode'));
    addon.release(previous);
  }

  disassemble() {
    return addon.disassemblerAll(this.#slot);
  }

  disassembleOne() {
    return addon.disassemblerNext(this.#slot);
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
      if (!(#slot in object)) return false;
      const [position, size] = addon.disassemblerProgress(object.#slot);
      return { position, size };
    });
  }
}

module.exports = { Disassembler };

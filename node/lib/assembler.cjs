'use strict';

const addon = require('./addon.cjs');
const check = require('./check.cjs');

class Assembler {
  /** @param {unknown} source */
  static assemble(source) {
    const [code, warnings] = addon.assemble(check.text(source, 'source'));
    for (const warning of warnings) process.emitWarning(warning, 'FluxVMWarning', Assembler.assemble);
    return code;
  }

  /** @param {unknown} source */
  assemble(source) {
    return Assembler.assemble(source);
  }
}

module.exports = { Assembler };

'use strict';

const addon = require('./addon.cjs');
const check = require('./check.cjs');

class Loader {
  /** @param {unknown} filename */
  static load(filename) {
    return addon.loaderLoad(check.path(filename, 'filename'));
  }

  /** @param {unknown} data */
  static fromString(data) {
    return addon.loaderFromBytes(check.bytes(data, 'data'));
  }

  /** @param {unknown} code */
  static create(code) {
    return addon.loaderCreate(check.bytes(code, 'code'));
  }

  /** @param {unknown} filename */
  static validate(filename) {
    return addon.loaderValidate(check.path(filename, 'filename'));
  }

  // As in PHP, an instance has the static methods too.
  static {
    for (const name of ['load', 'fromString', 'create', 'validate']) {
      Object.defineProperty(this.prototype, name, { ...Object.getOwnPropertyDescriptor(this, name) });
    }
  }
}

module.exports = { Loader };

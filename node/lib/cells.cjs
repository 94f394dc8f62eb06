'use strict';

const { endianness } = require('node:os');

const [LOW, HIGH] = endianness() === 'LE' ? [0, 1] : [1, 0];

/** Signed 64-bit integers. A number goes in and out by halves, since making a BigInt of it is slow. */
class Cells {
  #halves;

  /** @param {number} length */
  constructor(length) {
    this.array = new BigInt64Array(length);
    this.#halves = new Int32Array(this.array.buffer);
  }

  /**
   * Stores a safe integer, a BigInt that fits or a boolean, and says whether the value was one.
   * @param {number} index
   * @param {unknown} value
   */
  set(index, value) {
    if (typeof value === 'bigint') {
      this.array[index] = value;
      return BigInt.asIntN(64, value) === value;
    }
    const number = typeof value === 'boolean' ? Number(value) : value;
    if (typeof number !== 'number' || !Number.isSafeInteger(number)) return false;
    this.#halves[2 * index + LOW] = number;
    this.#halves[2 * index + HIGH] = Math.floor(number / 2 ** 32);
    return true;
  }

  /**
   * A number where that is a safe integer, and otherwise a BigInt.
   * @param {number} index
   */
  get(index) {
    const number = Number(this.#halves[2 * index + HIGH]) * 2 ** 32 + (Number(this.#halves[2 * index + LOW]) >>> 0);
    return Number.isSafeInteger(number) ? number : /** @type {bigint} */ (this.array[index]);
  }
}

module.exports = { Cells };

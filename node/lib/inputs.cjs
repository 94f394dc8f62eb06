'use strict';

const { inspect, types } = require('node:util');
const addon = require('./addon.cjs');
const { Cells } = require('./cells.cjs');
const check = require('./check.cjs');

/**
 * The items of an array, or of a library's column: anything else that has a length and can be iterated. An Arrow
 * vector yields its nulls that way, whereas its `toArray` gives numbers in their place.
 * @param {unknown} column
 * @returns {unknown[] | undefined}
 */
function itemsOf(column) {
  if (Array.isArray(column)) return column;
  if (typeof column !== 'object' || column === null || ArrayBuffer.isView(column) || types.isStringObject(column)) {
    return undefined;
  }
  const isColumn = Symbol.iterator in column && 'length' in column && typeof column.length === 'number';
  return isColumn ? Array.from(/** @type {Iterable<unknown>} */ (column)) : undefined;
}

/** Turns what a caller gives for one rule's inputs into what the addon takes. The core words the refusals. */
class Inputs {
  #slot;
  /** @type {Map<unknown, number>} */
  #indices;
  #takesBytes;

  /** @param {number} slot */
  constructor(slot) {
    const declared = addon.constraintInputs(slot);
    this.#slot = slot;
    this.#indices = new Map(declared.map(([name], index) => [name, index]));
    this.#takesBytes = declared.map(([, kind]) => kind === 'bytes');
  }

  /**
   * Puts a row's integers in `cells`, and gives its byte strings, if it has any.
   * @param {unknown} given
   * @param {Cells} cells
   */
  row(given, cells) {
    // A getter may check another row, so all have run before `cells` is touched.
    const values = this.#inOrder(given, 'inputs');
    /** @type {Uint8Array[] | null} */
    let strings = null;
    for (let index = 0; index < values.length; index++) {
      const value = values[index];
      if (this.#takesBytes[index]) (strings ??= []).push(this.#bytes(value, index, null));
      else if (!cells.set(index, value)) this.#refuseInteger(value, index, null);
    }
    return strings;
  }

  /** @param {unknown} given */
  columns(given) {
    return this.#inOrder(given, 'columns').map((column, index) => {
      const takesBytes = this.#takesBytes[index];
      const items = itemsOf(column);
      if (items) return takesBytes ? this.#strings(items, index) : this.#integers(items, index);
      const numbers = takesBytes ? undefined : check.asNumbers(column);
      return numbers ?? this.#refuse(column, index, null, takesBytes ? 'an array' : 'an array or a typed array');
    });
  }

  /**
   * A new array with a value for each input, from an array, a `Map` or an object's own properties.
   * @param {unknown} given
   * @param {string} name
   */
  #inOrder(given, name) {
    /** @type {unknown[]} */
    const values = [];
    const count = this.#takesBytes.length;
    if (Array.isArray(given)) {
      if (given.length !== count) addon.constraintCheckCount(this.#slot, given.length);
      for (let index = 0; index < count; index++) values.push(given[index]);
      return values;
    }
    while (values.length < count) values.push(undefined);
    if (typeof given === 'object' && given !== null && !(Symbol.iterator in given)) {
      const fields = /** @type {Record<string, unknown>} */ (given);
      for (const key of Object.keys(fields)) values[this.#indexOf(key)] = fields[key];
    } else if (types.isMap(given)) {
      for (const [key, value] of given) values[this.#indexOf(key)] = value;
    } else {
      throw check.wrongType(given, name, 'an array, an object or a Map', this.#inOrder);
    }
    return values;
  }

  /** @param {unknown} key */
  #indexOf(key) {
    return this.#indices.get(key)
      ?? addon.constraintRefuseKey(this.#slot, typeof key === 'string' ? key : inspect(key));
  }

  /**
   * @param {unknown[]} column
   * @param {number} index
   */
  #integers(column, index) {
    const rows = column.length;
    const cells = new Cells(rows);
    for (let row = 0; row < rows; row++) {
      const value = column[row];
      if (!cells.set(row, value)) this.#refuseInteger(value, index, row);
    }
    return cells.array;
  }

  /**
   * @param {unknown[]} column
   * @param {number} index
   */
  #strings(column, index) {
    return Array.from({ length: column.length }, (_, row) => this.#bytes(column[row], index, row));
  }

  /**
   * @param {unknown} value
   * @param {number} index
   * @param {number | null} row
   */
  #bytes(value, index, row) {
    if (typeof value === 'string' && !value.isWellFormed()) {
      this.#refuse(value, index, row, 'text with no lone surrogate, which UTF-8 cannot hold');
    }
    return check.asText(value) ?? this.#refuse(value, index, row, 'a string, Buffer or Uint8Array');
  }

  /**
   * @param {unknown} value
   * @param {number} index
   * @param {number | null} row
   */
  #refuseInteger(value, index, row) {
    if (typeof value === 'number') addon.constraintRefuseValue(this.#slot, index, row, value);
    if (typeof value === 'bigint') addon.constraintRefuseValue(this.#slot, index, row, String(check.asInteger(value)));
    this.#refuse(value, index, row, 'an integer or a boolean');
  }

  /**
   * For a value that is missing, or of a type that the input cannot take.
   * @param {unknown} value
   * @param {number} index
   * @param {number | null} row
   * @param {string} expected
   * @returns {never}
   */
  #refuse(value, index, row, expected) {
    if (value === undefined || value === null) addon.constraintRefuseValue(this.#slot, index, row, null);
    const input = addon.constraintDescribe(this.#slot, index, row).replace(/^t/, 'T');
    const message = `${input} must be ${expected}. Received ${check.describe(value)}`;
    throw check.typeError('ERR_INVALID_ARG_TYPE', message, this.#refuse);
  }
}

module.exports = { Inputs };

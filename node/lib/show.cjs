'use strict';

const { inspect } = require('node:util');

/**
 * Makes `util.inspect` show the private state of a class's instances as if it were their properties.
 * @template {object} T
 * @param {{ prototype: T }} type
 * @param {(object: T) => object | false} fieldsOf False for an object that only has the prototype.
 */
function showAs(type, fieldsOf) {
  /**
   * @this {T}
   * @param {number | null} depth
   * @param {import('node:util').InspectOptionsStylized} options
   */
  function show(depth, options) {
    const fields = fieldsOf(this);
    if (!fields) return this;
    const { name } = this.constructor;
    if (depth !== null && depth < 0) return options.stylize(`[${name}]`, 'special');
    return `${name} ${inspect(fields, { ...options, depth })}`;
  }
  Object.defineProperty(type.prototype, inspect.custom, { value: show, writable: true, configurable: true });
}

module.exports = { showAs };

// What the objects share whose native half can be freed early, or lent to a job.
'use strict';

/** In place of a slot, these make the addon throw, so that no method needs a check of its own. */
const [DISPOSED, BUSY] = [-1, -2];

/**
 * Lets `using` call `dispose`, where Node has it.
 * @param {{ prototype: { dispose(): void } }} type
 */
function makeDisposable(type) {
  if (!Symbol.dispose) return;
  /** @this {{ dispose(): void }} */
  const value = function () {
    this.dispose();
  };
  Object.defineProperty(type.prototype, Symbol.dispose, { value, writable: true, configurable: true });
}

module.exports = { BUSY, DISPOSED, makeDisposable };

'use strict';

const addon = require('./addon.cjs');
const { Cells } = require('./cells.cjs');
const check = require('./check.cjs');
const { Inputs } = require('./inputs.cjs');
const { showAs } = require('./show.cjs');

const fromFactory = Symbol('fromFactory');

/** A rule has no more inputs than its stack has places. */
const MAX_INPUTS = 256;
/** Every check on this thread passes its integers here, and finds its verdict at these indices. */
const cells = new Cells(MAX_INPUTS);
const [VALUE, HAS_VALUE, TRAPPED, LINE] = [0, 1, 2, 3];

/** @param {unknown} now */
const time = (now) => (now === undefined || now === null ? null : check.integer(now, 'now'));

class Constraint {
  #slot;
  #inputs;
  #warnings;

  /**
   * @param {symbol} key
   * @param {Uint8Array} source
   */
  constructor(key, source) {
    if (key !== fromFactory) {
      throw check.typeError('ERR_ILLEGAL_CONSTRUCTOR', 'Illegal constructor: use Constraint.compile', Constraint);
    }
    this.#slot = addon.constraintCompile(this, source);
    this.#inputs = new Inputs(this.#slot);
    const warnings = addon.constraintWarnings(this.#slot);
    this.#warnings = Object.freeze(warnings.map(([warning]) => Object.freeze(warning)));
    for (const [, text] of warnings) process.emitWarning(text, 'FluxVMWarning', Constraint.compile);
  }

  /** @param {unknown} source */
  static compile(source) {
    return new Constraint(fromFactory, check.text(source, 'source'));
  }

  /**
   * @param {unknown} inputs
   * @param {unknown} [now]
   */
  check(inputs, now) {
    const strings = this.#inputs.row(inputs, cells);
    const reason = addon.constraintCheck(this.#slot, cells.array, strings, time(now));
    const value = cells.get(HAS_VALUE) ? cells.get(VALUE) : null;
    if (reason === null) return { ok: true, trapped: false, value };
    return { ok: false, trapped: cells.get(TRAPPED) === 1, value, reason, line: cells.get(LINE) };
  }

  /**
   * @param {unknown} columns
   * @param {unknown} [now]
   * @param {unknown} [values]
   */
  checkMany(columns, now, values) {
    const [when, wantsValues] = [time(now), check.boolean(values ?? false, 'values')];
    const ordered = this.#inputs.columns(columns);
    const ok = check.pinned(new Uint8Array(ordered[0]?.length ?? 0));
    const value = wantsValues ? check.pinned(new BigInt64Array(ok.length)) : null;
    addon.constraintCheckMany(this.#slot, ordered, when, ok, value);
    return value ? { ok, value } : { ok };
  }

  get warnings() {
    return this.#warnings;
  }

  maxSteps() {
    return addon.constraintMaxSteps(this.#slot);
  }

  maxDepth() {
    return addon.constraintMaxDepth(this.#slot);
  }

  inputs() {
    return Object.fromEntries(addon.constraintInputs(this.#slot));
  }

  static {
    showAs(Constraint, (it) => (
      #slot in it && { inputs: it.inputs(), maxSteps: it.maxSteps(), maxDepth: it.maxDepth() }
    ));
  }
}

module.exports = { Constraint };

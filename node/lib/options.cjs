// Objects of options. An ignored `max_cycles` would leave a run with no budget, so no unknown key goes unreported.
'use strict';

const { types } = require('node:util');
const addon = require('./addon.cjs');
const check = require('./check.cjs');

/** Keys that are made from data could be new at each call, so one function emits no more warnings than this. */
const MAX_WARNINGS = 100;

const BUDGET = '(cycles?|budgets?|fuel|gas)';
const UNIT = '(step|instruction|operation|op|tick|iteration)';

/**
 * Other words for an option, in the form that `plain` gives. The first that matches wins.
 * @type {[option: string, words: RegExp][]}
 */
const SYNONYMS = [
  ['idleTimeout', /^(max)?idle/],
  ['timeout', /timeout|timelimit|timebudget|deadline|^max(imum)?(run|wall|cpu|exec|execution)?(time|duration)/],
  ['timeout', /^(max)?(ms|millis|milliseconds|secs|seconds)$|^(ttl|duration)$/],
  ['maxCycles', new RegExp(`^(max|maximum|num|total)?${BUDGET}(limit|budget|count|max)?$|^limits?$`)],
  ['maxCycles', new RegExp(`^max(imum)?${UNIT}(s|count)?$|^${UNIT}(s|s?limit|s?budget|s?cap)$`)],
  ['maxCycles', /^max.*cycle|^cycles?(cap|quota|per)/],
  ['signal', /^(abort|cancel|cancellation|stop)(signal|controller|token)?$|^controller$/],
  ['url', /^(redis|server)?(url|uri)$|^(redis|server|host)$/],
];

/** Every option of a run. One object may serve several functions, so none of these is taken for a misspelling. */
const RUN_KEYS = ['maxCycles', 'timeout', 'idleTimeout', 'signal'];

/** @param {string} key */
const plain = (key) => key.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

/**
 * The one of `options` that `key` was probably meant to be.
 * @param {string} key
 * @param {string[]} options
 */
function resembled(key, options) {
  const word = plain(key);
  const isNear = (/** @type {string} */ option) => {
    const slips = option.length > 6 ? 2 : 1;
    return Math.abs(word.length - option.length) <= slips && addon.editDistance(word, plain(option)) <= slips;
  };
  return options.find(isNear) ?? SYNONYMS.find(([option, words]) => options.includes(option) && words.test(word))?.[0];
}

/** @param {string | undefined} option */
function suggestion(option) {
  if (option === undefined) return '';
  return `. Did you mean "${option}"${/timeout|lease/i.test(option) ? ', in seconds' : ''}?`;
}

/**
 * @param {unknown} value
 * @returns {value is {}}
 */
const isGiven = (value) => value !== undefined && value !== null;

/**
 * Whether it is a built-in object that cannot hold options, such as a signal, a promise, a `Map` or a `Date`.
 * @param {object} value
 */
function isOtherBuiltIn(value) {
  if (types.isMap(value)) return value.size !== 0;
  const tag = Object.prototype.toString.call(value);
  return tag !== '[object Object]' && tag !== '[object Module]' && !RUN_KEYS.some((key) => key in value);
}

/**
 * The names of the values and getters that an object inherits.
 * @param {object} value
 * @returns {string[]}
 */
function inheritedKeys(value) {
  const parent = Object.getPrototypeOf(value);
  if (parent === null || parent === Object.prototype) return [];
  const members = Object.entries(Object.getOwnPropertyDescriptors(parent));
  const keys = members.filter(([, member]) => typeof member.value !== 'function').map(([key]) => key);
  return [...keys, ...inheritedKeys(parent)];
}

/** The options of one function that starts a run. */
class RunOptions {
  #name;
  #keys;
  /** @type {Set<string>} */
  #warnings = new Set();

  /**
   * @param {string} name The function's name, for messages.
   * @param {string[]} keys
   */
  constructor(name, keys) {
    this.#name = name;
    this.#keys = keys;
  }

  /**
   * Gives the options, having refused each key that resembles a known one, and warned of any other.
   * @param {unknown} value
   * @param {unknown[]} surplus The arguments after the options, where the blocking functions take their limits.
   * @returns {Record<string, unknown>}
   */
  read(value, surplus) {
    if (surplus.some(isGiven)) this.#warn('ignores the arguments after its options');
    if (!isGiven(value)) return {};
    // A signal, or a promise that was not awaited, would otherwise be a run that nothing stops.
    if (typeof value !== 'object' || isOtherBuiltIn(value)) {
      throw check.wrongType(value, 'options', 'an object of options', this.read);
    }
    const given = /** @type {Record<string, unknown>} */ (value);
    for (const key of Object.keys(given)) {
      // Another function's option that is left empty asks for nothing.
      if (!this.#keys.includes(key) && (!RUN_KEYS.includes(key) || isGiven(given[key]))) this.#report(key);
    }
    for (const key of inheritedKeys(given)) {
      if (!RUN_KEYS.includes(key) && resembled(key, RUN_KEYS) !== undefined) this.#report(key);
    }
    return given;
  }

  /** @param {string} key */
  #report(key) {
    const meant = resembled(key, RUN_KEYS);
    if (meant === undefined || !this.#keys.includes(meant)) {
      this.#warn(`ignores the unknown option ${check.quote(key)}`);
      return;
    }
    const message = `${this.#name} has no option ${check.quote(key)}${suggestion(meant)}`;
    throw check.typeError('ERR_INVALID_ARG_VALUE', message, this.read);
  }

  /** @param {string} problem */
  #warn(problem) {
    if (this.#warnings.has(problem) || this.#warnings.size >= MAX_WARNINGS) return;
    this.#warnings.add(problem);
    const message = `${this.#name} ${problem}. Its options are ${this.#keys.join(', ')}`;
    process.emitWarning(message, 'FluxVMWarning', this.read);
  }
}

module.exports = { RunOptions, resembled, suggestion };

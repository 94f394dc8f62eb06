// The arguments that a Fleet takes either in order or as one object.
'use strict';

const check = require('./check.cjs');
const { RunOptions, resembled, suggestion } = require('./options.cjs');

const FLEET_KEYS = ['url', 'name', 'lease', 'mailboxSize', 'threads', 'engine'];
const runOptions = new RunOptions('Fleet.run', ['maxCycles', 'timeout', 'idleTimeout']);
const runAsyncOptions = new RunOptions('Fleet.runAsync', ['maxCycles', 'timeout', 'idleTimeout', 'signal']);
const askAsyncOptions = new RunOptions('Fleet.askAsync', ['maxCycles', 'timeout', 'signal']);

/**
 * Not an instance of any class: a `URL` in place of the options must not pass for empty ones.
 * @param {unknown} value
 * @returns {value is Record<string, unknown>}
 */
const isOptions = (value) => Object.prototype.toString.call(value) === '[object Object]';

/**
 * @template T
 * @param {(value: unknown, name: string) => T} checkValue
 * @param {unknown} value
 * @param {string} name
 */
const optional = (checkValue, value, name) => (value === undefined || value === null ? null : checkValue(value, name));

/**
 * @param {unknown} value
 * @param {string} name
 */
function wellFormed(value, name) {
  const text = check.string(value, name);
  // Replacing lone surrogates would make two names one fleet's.
  if (text.isWellFormed()) return text;
  throw check.typeError('ERR_INVALID_ARG_VALUE', `The "${name}" argument has a lone surrogate`, wellFormed);
}

/**
 * @param {unknown} first
 * @param {unknown} second
 * @param {unknown} third
 */
function ofFleet(first, second, third) {
  const given = isOptions(first) ? first : { mailboxSize: first, threads: second, engine: third };
  // A misspelt `url` would otherwise give a fleet that no other process sees.
  const unknown = Object.keys(given).find((key) => !FLEET_KEYS.includes(key));
  if (unknown !== undefined) {
    const message = `A Fleet's options are ${FLEET_KEYS.join(', ')}. Received a key of ${check.describe(unknown)}`;
    throw check.typeError('ERR_INVALID_ARG_VALUE', message + suggestion(resembled(unknown, FLEET_KEYS)), ofFleet);
  }
  const { url, name, lease, mailboxSize, threads, engine } = given;
  return {
    url: optional(wellFormed, url instanceof URL ? url.href : url, 'url'),
    name: optional(wellFormed, name, 'name'),
    lease: optional(check.number, lease, 'lease'),
    mailboxSize: optional(check.integer, mailboxSize, 'mailboxSize'),
    threads: optional(check.integer, threads, 'threads'),
    engine: check.engine(engine ?? null),
  };
}

/**
 * @param {Record<string, unknown>} options
 * @returns {import('./addon-types.js').FleetLimits}
 */
function limits({ maxCycles, timeout, idleTimeout }) {
  return [check.maxCycles(maxCycles), check.timeout(timeout), optional(check.number, idleTimeout, 'idleTimeout')];
}

/**
 * @param {unknown} first
 * @param {unknown} timeout
 * @param {unknown} idleTimeout
 */
function ofRun(first, timeout, idleTimeout) {
  if (!isOptions(first)) return limits({ maxCycles: first, timeout, idleTimeout });
  if (first.signal !== undefined && first.signal !== null) {
    throw check.typeError('ERR_INVALID_ARG_VALUE', 'No signal can abort run, which blocks: use runAsync', ofRun);
  }
  return limits(runOptions.read(first, [timeout, idleTimeout]));
}

module.exports = { askAsyncOptions, limits, ofFleet, ofRun, runAsyncOptions };

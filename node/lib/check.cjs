// Each check takes an argument and its name, and gives what the addon takes. Nothing is coerced.
// Ranges are the core's business.
'use strict';

const { fileURLToPath } = require('node:url');
const { inspect, types } = require('node:util');
const { isMainThread } = require('node:worker_threads');

/** @import { Integer } from './addon-types.js' */

/** Beyond this, the digits of an integer would only bury the message that quotes it. */
const MAX_SPELLED_OUT = 1e40;

/** The built-in getters, which a subclass cannot make lie. */
const [bufferOf, kindOf] = /** @type {[(this: object) => ArrayBufferLike, (this: object) => string]} */ (
  ['buffer', Symbol.toStringTag].map((key) => (
    Object.getOwnPropertyDescriptor(Object.getPrototypeOf(Uint8Array.prototype), key)?.get
  ))
);

/**
 * The typed arrays that the core reads, by name.
 * @type {Map<string, new (items: ArrayLike<never>) => NodeJS.TypedArray>}
 */
const TYPED_ARRAYS = new Map([
  Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array, Float32Array,
  Float64Array, BigInt64Array, BigUint64Array,
].map((type) => [type.name, type]));

/**
 * @param {string} code
 * @param {string} message
 * @param {Function} thrower The stack starts at its caller.
 */
function typeError(code, message, thrower) {
  const error = Object.assign(new TypeError(message), { code });
  Error.captureStackTrace(error, thrower);
  return error;
}

/**
 * What may be a server's URL, in whichever argument, may hold a password.
 * @param {string} text
 */
const mayBeSecret = (text) => /:\/|@/.test(text);

/** @param {string} key */
const quote = (key) => (mayBeSecret(key) ? 'that looks like a URL' : JSON.stringify(key.slice(0, 100)));

/** @param {unknown} value */
function describe(value) {
  if (value === null || value === undefined) return String(value);
  if (typeof value === 'object') return `an instance of ${value.constructor?.name || 'Object'}`;
  if (typeof value === 'string' && mayBeSecret(value)) return 'type string';
  return `type ${typeof value} (${inspect(value, { maxStringLength: 25 })})`;
}

/**
 * @param {unknown} value
 * @param {string} name
 * @param {string} expected
 * @param {Function} check
 */
function wrongType(value, name, expected, check) {
  const message = `The "${name}" argument must be ${expected}. Received ${describe(value)}`;
  return typeError('ERR_INVALID_ARG_TYPE', message, check);
}

/**
 * @param {unknown} value
 * @returns {Integer | undefined}
 */
function asInteger(value) {
  if (typeof value !== 'bigint' && !(typeof value === 'number' && Number.isInteger(value))) return undefined;
  const nearest = Number(value);
  if (Number.isSafeInteger(nearest)) return nearest;
  return String(Math.abs(nearest) < MAX_SPELLED_OUT ? BigInt(value) : nearest);
}

/**
 * Every typed array that the addon reads or writes must have had its `buffer` read. Bun 1.3 moves a small array's
 * items when that first happens, and if the addon is the first, gives it the address that they had before.
 * @template {NodeJS.TypedArray} T
 * @param {T} array
 */
function pinned(array) {
  bufferOf.call(array);
  return array;
}

/** @param {unknown} value */
function asBytes(value) {
  if (!types.isUint8Array(value)) return undefined;
  // Another thread could change shared memory while the core reads it.
  return types.isSharedArrayBuffer(bufferOf.call(value)) ? pinned(new Uint8Array(value)) : value;
}

/** @param {unknown} value */
function asText(value) {
  return typeof value === 'string' ? pinned(Buffer.from(value)) : asBytes(value);
}

/**
 * A typed array, copied only if it is shared, as in `asBytes`, or of a newer kind such as `Float16Array`.
 * @param {unknown} value
 */
function asNumbers(value) {
  if (!types.isTypedArray(value)) return undefined;
  const type = TYPED_ARRAYS.get(kindOf.call(value));
  if (type && !types.isSharedArrayBuffer(bufferOf.call(value))) return value;
  return pinned(new (type ?? Float64Array)(/** @type {never} */ (value)));
}

/**
 * @param {unknown} value
 * @param {string} name
 */
function boolean(value, name) {
  if (typeof value === 'boolean') return value;
  throw wrongType(value, name, 'a boolean', boolean);
}

/**
 * @param {unknown} value
 * @param {string} name
 */
function integer(value, name, expected = 'an integer') {
  const checked = asInteger(value);
  if (checked === undefined) throw wrongType(value, name, expected, integer);
  return checked;
}

/**
 * @param {unknown} value
 * @param {string} name
 */
function number(value, name) {
  if (typeof value === 'number' || typeof value === 'bigint') return Number(value);
  throw wrongType(value, name, 'a number', number);
}

/** @param {unknown} value */
function maxCycles(value) {
  if (value === undefined || value === null || value === Infinity) return null;
  const checked = asInteger(value);
  if (checked === undefined) throw wrongType(value, 'maxCycles', 'an integer or Infinity', maxCycles);
  return checked;
}

/** @param {unknown} value */
function maxMemory(value) {
  return value === null || value === Infinity ? null : integer(value, 'maxMemory');
}

/** @param {unknown} value */
function timeout(value) {
  if (value === undefined || value === null) return null;
  if (typeof value === 'number' || typeof value === 'bigint') return Number(value);
  throw wrongType(value, 'timeout', 'a number of seconds', timeout);
}

/**
 * @param {unknown} value
 * @param {string} name
 */
function string(value, name) {
  if (typeof value === 'string') return value;
  throw wrongType(value, name, 'a string', string);
}

/**
 * @param {unknown} value
 * @param {string} name
 */
function bytes(value, name, expected = 'a Buffer or Uint8Array') {
  const checked = asBytes(value);
  if (!checked) throw wrongType(value, name, expected, bytes);
  return checked;
}

/**
 * @param {unknown} value
 * @param {string} name
 */
function text(value, name) {
  const checked = asText(value);
  if (!checked) throw wrongType(value, name, 'a string, Buffer or Uint8Array', text);
  return checked;
}

/**
 * @param {unknown} value
 * @param {string} name
 */
function path(value, name) {
  const checked = asText(value instanceof URL ? fileURLToPath(value) : value);
  if (!checked) throw wrongType(value, name, 'a string, Buffer or file URL', path);
  return checked;
}

/**
 * @param {unknown} value
 * @param {string} name
 * @returns {unknown[]}
 */
function array(value, name) {
  if (Array.isArray(value)) return value;
  throw wrongType(value, name, 'an array', array);
}

/**
 * @param {unknown} value
 * @param {string} name
 */
function callback(value, name) {
  if (typeof value !== 'function') throw wrongType(value, name, 'a function', callback);
}

/** @param {unknown} value */
function signal(value) {
  if (value === undefined || value === null) return null;
  const isSignal = typeof value === 'object' && 'aborted' in value && 'removeEventListener' in value;
  if (isSignal) return /** @type {AbortSignal} */ (value);
  throw wrongType(value, 'signal', 'an AbortSignal', signal);
}

/** @param {unknown} value */
function engine(value) {
  if (value !== null) return string(value, 'engine');
  // A worker's `process.env` is a copy, which the core cannot see.
  return isMainThread ? null : process.env.FLUX_VM_ENGINE || 'auto';
}

/**
 * What a bound function returned: nothing, or a value that fits a register, signed or not.
 * @param {unknown} value
 * @param {number} agent
 */
function reply(value, agent) {
  if (value === undefined || value === null) return null;
  const word = asInteger(value);
  if (typeof word === 'number' && (word === (word | 0) || word === word >>> 0)) return word;
  const message = `The function bound to agent ${agent} must return a 32-bit integer, null or undefined.`;
  throw typeError('ERR_INVALID_RETURN_VALUE', `${message} Received ${describe(value)}`, reply);
}

module.exports = {
  array, asInteger, asNumbers, asText, boolean, bytes, callback, describe, engine, integer, maxCycles, maxMemory,
  number, path, pinned, quote, reply, signal, string, text, timeout, typeError, wrongType,
};

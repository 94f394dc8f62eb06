'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { inspect } = require('node:util');
const { runInNewContext } = require('node:vm');
const { Constraint } = require('flux-vm');
const { fails, inNewProcess } = require('./support.cjs');

const echo = Constraint.compile('.inputs x');
const difference = Constraint.compile('.inputs a, b\nSUB');
const clock = Constraint.compile('.inputs x\nTIMESTAMP_PUSH');
const digest = require('node:crypto').createHash('sha256').update('é').digest('hex');
const sealed = Constraint.compile(`.inputs n, token:bytes\nVERIFY_HASH ${digest}`);

const refuses = (action, message) => fails(action, 'INVALID_ARGUMENT', { message });
const mistyped = (action, message) => {
  assert.throws(action, { name: 'TypeError', code: 'ERR_INVALID_ARG_TYPE', message });
};
const valuesOf = (column) => [...echo.checkMany([column], null, true).value];

test('a rule compiles from text or bytes, and describes itself', () => {
  const source = '.inputs z, a:bytes\nPOP\nDUP\nDUP\nHALT';
  for (const given of [source, Buffer.from(source), Buffer.from(`\ufeff${source}`, 'utf16le')]) {
    const rule = Constraint.compile(given);
    delete rule.inputs().z;
    assert.deepEqual(Object.entries(rule.inputs()), [['z', 'int'], ['a', 'bytes']]);
    assert.deepEqual([rule.maxSteps(), rule.maxDepth()], [4, 3]);
  }
  assert.equal(inspect(echo), "Constraint { inputs: { x: 'int' }, maxSteps: 0, maxDepth: 1 }");
  assert.throws(() => new Constraint(), { code: 'ERR_ILLEGAL_CONSTRUCTOR' });
});

test('only a verdict that fails has a reason and a line', () => {
  const rule = Constraint.compile('.inputs amount\nPUSH 10\nLT');
  assert.deepEqual(rule.check([9]), { ok: true, trapped: false, value: 1 });
  const reason = 'amount (10) is not less than 10';
  assert.deepEqual(rule.check([10]), { ok: false, trapped: false, value: 0, reason, line: 3 });
  assert.deepEqual(Constraint.compile('').check({}), { ok: true, trapped: false, value: null });
});

test('inputs and columns come in order or by name', () => {
  const shapes = [
    (a, b) => [a, b],
    (a, b) => ({ b, a }),
    (a, b) => new Map([['b', b], ['a', a]]),
    (a, b) => Object.assign(Object.create(null), { a, b }),
    (a, b) => runInNewContext('new Map(Object.entries(fields))', { fields: { a, b } }),
  ];
  for (const shape of shapes) {
    assert.equal(difference.check(shape(5, 3)).value, 2);
    assert.deepEqual(difference.checkMany(shape([5], [3]), null, true).value, BigInt64Array.of(2n));
  }
  for (const wrong of [undefined, null, 5, 'ab', new Set([1, 2]), Int32Array.of(1, 2)]) {
    mistyped(() => difference.check(wrong), /^The "inputs" argument/);
    mistyped(() => difference.checkMany(wrong), /^The "columns" argument/);
  }
});

test('an input may have a name that objects inherit', () => {
  const rule = Constraint.compile('.inputs __proto__, constructor\nSUB');
  assert.deepEqual(Object.keys(rule.inputs()), ['__proto__', 'constructor']);
  assert.equal(rule.check(JSON.parse('{"__proto__": 5, "constructor": 3}')).value, 2);
  refuses(() => rule.check({}), /`__proto__` is missing/);
});

test('a rule takes up to 256 inputs', () => {
  for (const count of [8, 9, 256]) {
    const row = Array.from({ length: count }, (_, index) => index);
    const rule = Constraint.compile(`.inputs ${row.map((index) => `x${index}`)}\n${'ADD\n'.repeat(count - 1)}`);
    assert.equal(rule.check(row).value, (count * (count - 1)) / 2);
  }
});

test('integers cross exactly, and come back as numbers where that is safe', () => {
  const numbers = [0, 1, -1, 2 ** 31, -(2 ** 31) - 1, 2 ** 32, -(2 ** 32), 2 ** 53 - 1, 1 - 2 ** 53];
  const large = [2n ** 53n, 2n ** 53n + 1n, -(2n ** 53n), 2n ** 63n - 1n, -(2n ** 63n)];
  const pairs = [
    ...numbers.flatMap((it) => [[it, it], [BigInt(it), it]]), ...large.map((it) => [it, it]),
    [true, 1], [false, 0], [-0, 0],
  ];
  for (const [given, expected] of pairs) assert.equal(echo.check([given]).value, expected);
  assert.deepEqual(valuesOf(pairs.map(([given]) => given)), pairs.map(([, expected]) => BigInt(expected)));
});

test('nothing is rounded or wrapped', () => {
  for (const [value, cause] of [
    [1.5, 'is not a whole number: 1.5'],
    [NaN, 'is not a whole number: NaN'],
    [Infinity, 'is not a whole number'],
    [2 ** 53, 'is a float too large to be exact'],
    [2n ** 63n, 'does not fit a signed 64-bit integer: 9223372036854775808'],
    [-(2n ** 63n) - 1n, 'does not fit a signed 64-bit integer: -9223372036854775809'],
    [10n ** 400n, 'does not fit'],
    [null, 'is missing'],
    [undefined, 'is missing'],
  ]) {
    refuses(() => difference.check([0, value]), new RegExp(`the input \`b\` ${cause}`));
    refuses(() => valuesOf([0, value]), new RegExp(`the input \`x\` at row 1 ${cause}`));
  }
  refuses(() => valuesOf(Float32Array.of(0, 0.5)), /`x` at row 1 is not a whole number: 0.5/);
  refuses(() => valuesOf(Float64Array.of(0, 2 ** 53)), /`x` at row 1 is a float too large/);
  refuses(() => valuesOf(BigUint64Array.of(0n, 2n ** 63n)), /`x` at row 1 does not fit/);
});

test('a missing or surplus input is named', () => {
  for (const [method, one] of [['check', 1], ['checkMany', [1]]]) {
    for (const given of [[one], [one, null], { a: one }, new Map([['a', one]])]) {
      refuses(() => difference[method](given), /the input `b` is missing$/);
    }
    refuses(() => difference[method]([one, one, one]), /too many inputs \(3\); the rule takes `a`, `b`$/);
    refuses(() => difference[method]({ a: one, B: one }), /no input `B`; the rule takes `a`, `b`$/);
    refuses(() => difference[method](new Map([[0, one]])), /no input `0`/);
  }
  refuses(() => difference.checkMany([[1, 2], Int8Array.of(1)]), /`a` has 2, but the input `b` has 1$/);
});

test('a wrong type is a TypeError that names the input', () => {
  for (const wrong of ['1', [1], {}, new Date(), Symbol('x'), Buffer.of(1)]) {
    mistyped(() => echo.check([wrong]), /^The input `x` must be an integer or a boolean. Received /);
    mistyped(() => valuesOf([1, wrong]), /^The input `x` at row 1 must be an integer/);
  }
  for (const wrong of [1, true, [1], new ArrayBuffer(1), Int8Array.of(1)]) {
    mistyped(() => sealed.check([0, wrong]), /^The input `token` must be a string, Buffer or Uint8Array/);
    mistyped(() => sealed.checkMany([[0], [wrong]]), /^The input `token` at row 0 must be a string/);
  }
  for (const wrong of [1, '1', new Set(), new DataView(new ArrayBuffer(8))]) {
    mistyped(() => valuesOf(wrong), /^The input `x` must be an array or a typed array/);
  }
  mistyped(() => sealed.checkMany([[0], Buffer.of(1)]), /^The input `token` must be an array\./);
  mistyped(() => echo.checkMany([[]], null, 1), /^The "values" argument must be a boolean/);
});

test('bytes are any Uint8Array, or a string as UTF-8', () => {
  const shared = Object.assign(new Uint8Array(new SharedArrayBuffer(8), 3, 2), [0xc3, 0xa9]);
  const tokens = ['é', Buffer.from('xéx').subarray(1, 3), shared, 'e', '', Buffer.of(0xe9)];
  const ok = Uint8Array.of(1, 1, 1, 0, 0, 0);
  assert.deepEqual(Uint8Array.from(tokens, (token) => sealed.check({ n: 0, token }).ok), ok);
  assert.deepEqual(sealed.checkMany({ n: ok, token: tokens }), { ok });
});

test('now is given, or read from the clock', () => {
  for (const timeAt of [(now) => clock.check([0], now).value, (now) => clock.checkMany([[0]], now, true).value[0]]) {
    for (const now of [0, -5, 2n ** 62n]) assert.equal(BigInt(timeAt(now)), BigInt(now));
    const [before, found, after] = [Date.now(), Number(timeAt()), Date.now()];
    assert.ok(Math.floor(before / 1000) <= found && found <= after / 1000);
    refuses(() => timeAt(2n ** 63n), /`now` does not fit/);
    for (const wrong of [1.5, '1', new Date()]) mistyped(() => timeAt(wrong), /^The "now" argument/);
  }
});

test('every kind of typed array is a column, at any offset, shared or not', () => {
  for (const [Type, ...ends] of [
    [Int8Array, -128, 127], [Uint8Array, 0, 255], [Uint8ClampedArray, 0, 255], [Int16Array, -32768, 32767],
    [Uint16Array, 0, 65535], [Int32Array, -(2 ** 31), 2 ** 31 - 1], [Uint32Array, 0, 2 ** 32 - 1],
    [Float32Array, 1 - 2 ** 24, 2 ** 24 - 1], [Float64Array, 1 - 2 ** 53, 2 ** 53 - 1],
    [BigInt64Array, -(2n ** 63n), 2n ** 63n - 1n], [BigUint64Array, 0n, 2n ** 63n - 1n],
  ]) {
    const items = Array.from({ length: 1000 }, (_, row) => ends[Number(row % 3 === 0)]);
    for (const Memory of [ArrayBuffer, SharedArrayBuffer]) {
      const column = new Type(new Memory(9000), 3 * Type.BYTES_PER_ELEMENT, items.length);
      column.set(items);
      assert.deepEqual(valuesOf(column), items.map(BigInt), Type.name);
    }
    assert.deepEqual(valuesOf(new Type()), []);
  }
  assert.deepEqual(valuesOf(runInNewContext('Int16Array.of(-2)')), [-2n]);
});

test('a column that is detached or shrunk has only the rows that are left', () => {
  const detached = Int32Array.of(1);
  const detach = () => structuredClone(detached.buffer, { transfer: [detached.buffer] }).byteLength;
  const late = Object.defineProperty([], 0, { get: detach });
  refuses(() => difference.checkMany([detached, late]), /`a` has 0, but the input `b` has 1$/);
  assert.deepEqual(valuesOf(detached), []);
  const shrunk = new Int32Array(new ArrayBuffer(16, { maxByteLength: 16 })).fill(7);
  shrunk.buffer.resize(8);
  assert.deepEqual(valuesOf(shrunk), [7n, 7n]);
  refuses(() => valuesOf(Object.defineProperty(Int32Array.of(1), 'length', { value: 9 })), /one for each row/);
});

test('a getter may check another row', () => {
  const getter = { enumerable: true, get: () => difference.check([100, 97]).value };
  assert.equal(difference.check(Object.defineProperty({ a: 5 }, 'b', getter)).value, 2);
  assert.equal(difference.check(Object.defineProperty([5], 1, getter)).value, 2);
});

test('rules work in a worker, and terminating it ends a batch', () => {
  const main = async () => {
    const { Worker } = require('node:worker_threads');
    const work = () => {
      const rule = require('flux-vm').Constraint.compile(`.inputs x\n${'DUP\nDIV\n'.repeat(30_000)}`);
      const column = new Uint8Array(20_000_000).fill(1);
      const results = [rule.check([7]).value, ...rule.checkMany([[7, 0]]).ok];
      require('node:worker_threads').parentPort.postMessage(results);
      // This would outlast the test by far.
      rule.checkMany([column]);
    };
    const worker = new Worker(`(${work})()`, { eval: true });
    const [results] = await require('node:events').once(worker, 'message');
    await require('node:timers/promises').setTimeout(100);
    console.log(results.join(), await worker.terminate());
  };
  assert.equal(inNewProcess(main), '1,1,0 1\n');
});

test('text that UTF-8 cannot hold is refused, not mended', () => {
  assert.throws(() => sealed.check([1, '\ud800']), { name: 'TypeError', message: /`token`.*lone surrogate/ });
  assert.throws(() => sealed.checkMany([[1], ['a\udc00']]), { name: 'TypeError', message: /at row 0.*lone surrogate/ });
  assert.equal(sealed.check([1, '\ud83d\ude00']).trapped, true);
});

// A column gives the verdicts that `check` gives for its items, whatever it is made of.
'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const arrow = require('apache-arrow');
const { Constraint } = require('flux-vm');
const { fails } = require('./support.cjs');

const small = Constraint.compile('.inputs x\nPUSH 100\nLT');
const digest = require('node:crypto').createHash('sha256').update('é\0').digest('hex');
const sealed = Constraint.compile(`.inputs x:bytes\nVERIFY_HASH ${digest}`);

function agrees(rule, column, expected) {
  assert.deepEqual(Array.from(column, (item) => Number(rule.check([item]).ok)), expected);
  assert.deepEqual([...rule.checkMany({ x: column }).ok], expected);
}

const isMissing = (rule, column, row) => {
  fails(() => rule.checkMany([column]), 'INVALID_ARGUMENT', { message: new RegExp(`\`x\` at row ${row} is missing`) });
};

test('an Arrow vector is a column, whole, sliced or in chunks, and its nulls are missing', () => {
  const bytes = ['é\0', 'é'].map((text) => Buffer.from(text));
  for (const [rule, type, good, bad] of [
    ...['Int8', 'Uint16', 'Int32', 'Float16', 'Float32', 'Float64'].map((name) => [small, new arrow[name](), 99, 100]),
    [small, new arrow.Int64(), -(2n ** 63n), 2n ** 63n - 1n],
    [small, new arrow.Dictionary(new arrow.Int32(), new arrow.Int8()), 99, 100],
    [Constraint.compile('.inputs x\nPUSH 1\nEQ'), new arrow.Bool(), true, false],
    [sealed, new arrow.Utf8(), 'é\0', 'é'],
    [sealed, new arrow.Dictionary(new arrow.Utf8(), new arrow.Int32()), 'é\0', 'é'],
    [sealed, new arrow.Binary(), ...bytes],
  ]) {
    const vector = arrow.vectorFromArray([null, bad, good, good, bad, null], type);
    agrees(rule, vector.slice(1, 5), [0, 1, 1, 0]);
    agrees(rule, vector.slice(3, 5).concat(vector.slice(1, 3)), [1, 0, 0, 1]);
    isMissing(rule, vector, 0);
    isMissing(rule, vector.slice(1, 3).concat(vector.slice(3)), 4);
  }
});

test('an item that check refuses is refused in a vector', () => {
  const message = /`x` at row 1 is not a whole number/;
  fails(() => small.checkMany([arrow.vectorFromArray([1, 0.5])]), 'INVALID_ARGUMENT', { message });
  assert.throws(() => small.checkMany([arrow.vectorFromArray(['1'])]), { name: 'TypeError', message: /at row 0/ });
});

test('a view has only its own items', () => {
  agrees(small, Buffer.from([200, 99, 100, 200]).subarray(1, 3), [1, 0]);
  agrees(small, Float64Array.of(0.5, 100, -0, NaN).subarray(1, 3), [0, 1]);
  agrees(small, Uint8ClampedArray.of(-5, 300), [1, 0]);
  // Node has this from version 24.
  agrees(small, (globalThis.Float16Array ?? Float32Array).of(-3, 99, 100, 2048).subarray(1), [1, 0, 0]);
});

test('a hole is missing, and a string is no column', () => {
  isMissing(small, Object.assign([], { 0: 1, 2: 1 }), 1);
  isMissing(sealed, Array(2), 0);
  for (const text of ['ab', new String('ab')]) assert.throws(() => sealed.checkMany([text]), TypeError);
});

// The rules that every host checks.
'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { Constraint } = require('flux-vm');
const { checks, refusals, warnings } = require('../../tests/constraints.json');
const { fails, thrownBy } = require('./support.cjs');

const narrowed = (digits) => (Number.isSafeInteger(Number(digits)) ? Number(digits) : BigInt(digits));
const inputsOf = (row, integer) => row.inputs
  .map((input) => (typeof input === 'string' ? integer(input) : Buffer.from(input.hex, 'hex')));
const nowOf = (row) => (row.now === undefined ? undefined : BigInt(row.now));

test('there are cases', () => assert.ok([checks, refusals, warnings].every((cases) => cases.length > 0)));

for (const { name, source, rows } of checks) {
  test(`check: ${name}`, () => {
    const rule = Constraint.compile(source);
    const names = Object.keys(rule.inputs());
    for (const row of rows) {
      const verdict = rule.check(inputsOf(row, BigInt), nowOf(row));
      const expected = { ok: row.ok, trapped: row.trapped, value: row.value === null ? null : narrowed(row.value) };
      if (!row.ok) Object.assign(expected, { reason: row.reason ?? verdict.reason, line: row.line ?? verdict.line });
      assert.deepEqual(verdict, expected, JSON.stringify(row));
      const named = Object.fromEntries(inputsOf(row, narrowed).map((input, index) => [names[index], input]));
      assert.deepEqual(rule.check(named, nowOf(row)), expected, JSON.stringify(row));
    }
  });

  test(`checkMany: ${name}`, () => {
    const rule = Constraint.compile(source);
    const kinds = Object.values(rule.inputs());
    for (const now of new Set(rows.map(nowOf))) {
      // With no columns there are no rows.
      const batch = rows.filter((row) => kinds.length > 0 && nowOf(row) === now);
      const ok = Uint8Array.from(batch, (row) => row.ok);
      const value = BigInt64Array.from(batch, (row) => row.value ?? 0n);
      const arrays = kinds.map((_, index) => batch.map((row) => inputsOf(row, narrowed)[index]));
      const typed = arrays.map((it, index) => (kinds[index] === 'int' ? BigInt64Array.from(it, BigInt) : it));
      assert.deepEqual(rule.checkMany(arrays, now, true), { ok, value });
      assert.deepEqual(rule.checkMany(typed, now), { ok });
    }
  });
}

for (const { name, source, warnings: expected } of warnings) {
  test(`warnings: ${name}`, (t) => {
    const emitWarning = t.mock.method(process, 'emitWarning', () => {});
    const found = Constraint.compile(source).warnings;
    const places = (all) => all.map(({ line, column }) => [line, column]);
    assert.deepEqual(places(found), places(expected));
    found.forEach(({ message }, index) => assert.ok(message.includes(expected[index].message), message));
    assert.ok([found, ...found].every(Object.isFrozen));
    assert.deepEqual(
      emitWarning.mock.calls.map((call) => call.arguments.slice(0, 2)),
      found.map(({ line, column, message }) => [`Line ${line}, column ${column}: ${message}`, 'FluxVMWarning']),
    );
  });
}

for (const { name, source, code, line, message } of refusals) {
  test(`refused: ${name}`, () => {
    const compile = () => Constraint.compile(source);
    fails(compile, code, { sourceLine: line });
    assert.ok(thrownBy(compile).message.includes(message), thrownBy(compile).message);
  });
}

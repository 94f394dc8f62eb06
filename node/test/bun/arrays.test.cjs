// For `make test-bun`. Bun keeps an array of up to 1,000 items in its heap, and moves it when its buffer is first read.
'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { Constraint, FluxVM, FluxVMException, Loader, Program } = require('flux-vm');

const SIZES = [1, 2, 125, 1000, 1001, 70_000];
const shared = (array) => Object.assign(new array.constructor(new SharedArrayBuffer(array.byteLength)), array);

test('checkMany gives its verdicts and values at any length', () => {
  const rule = Constraint.compile('.inputs amount\nPUSH 2\nLT');
  for (const length of SIZES) {
    const items = Array.from({ length }, (_, row) => row % 3);
    const expected = items.map((item) => Number(item < 2));
    for (const amount of [items, Int32Array.from(items), shared(Int32Array.from(items)), Float16Array.from(items)]) {
      const { ok, value } = rule.checkMany({ amount }, null, true);
      assert.deepEqual([[...ok], Array.from(value, Number)], [expected, expected]);
    }
  }
  assert.deepEqual(rule.check([1]), { ok: true, trapped: false, value: 1 });
});

test('a long column of short strings is intact while the collector runs', () => {
  const digest = require('node:crypto').createHash('sha256').update('right').digest('hex');
  const rule = Constraint.compile(`.inputs token:bytes\nVERIFY_HASH ${digest}`);
  const token = Array.from({ length: 300_000 }, (_, row) => (row % 3 ? 'wrong' : 'right'));
  const { ok } = rule.checkMany({ token });
  assert.equal(token.findIndex((item, row) => ok[row] !== Number(item === 'right')), -1);
});

test('bytes go in and come out at any length', () => {
  const vm = new FluxVM(1 << 17);
  for (const length of SIZES) {
    const bytes = Uint8Array.from({ length }, (_, index) => index + length);
    for (const given of [bytes, shared(bytes)]) {
      vm.writeMemory(0, given);
      assert.deepEqual(vm.readMemory(0, length), Buffer.from(bytes));
      assert.deepEqual(Loader.fromString(Loader.create(given)), Buffer.from(bytes));
      assert.deepEqual(FluxVM.fromSnapshot(vm.snapshot()).mem(0, length), [...bytes]);
    }
  }
});

test('callbacks and exceptions work after a collection', async () => {
  const vm = new FluxVM();
  vm.load(Program.fromSource('AAsk 1, R0\nPanic'));
  vm.bind(1, () => 42);
  globalThis.Bun.gc(true);
  await assert.rejects(vm.runAsync(), FluxVMException);
  assert.equal(vm.getGP(0), 42);
});

// A program far beyond 64 KiB assembles, and `auto` comes to run it as machine code.
'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { Assembler, FluxVM } = require('flux-vm');
const { A0, RV } = require('./support.cjs');

const ROUNDS = 100;

test('a large program is compiled and counts every cycle', () => {
  const numbers = [...Array(20_000).keys()];
  const calls = numbers.map((n) => `Call routine${n}\n`).join('');
  const routines = numbers.map((n) => `routine${n}: IInc RV, ${n % 7}\nRet\n`).join('');
  const code = Assembler.assemble(`next: ${calls}IDec A0, 1\nJumpIf A0, next\nHalt\n${routines}`);
  assert.ok(code.length > 190_000);
  const vm = new FluxVM(1 << 20, 'auto');
  for (let runs = 0; runs < 1000 && vm.getEngine() !== 'jit'; runs++) {
    vm.reset();
    vm.load(code);
    vm.setGP(A0, ROUNDS);
    vm.run();
    assert.equal(vm.getGP(RV), ROUNDS * numbers.reduce((sum, n) => sum + (n % 7), 0));
    assert.equal(vm.stats().cycles_used, ROUNDS * (3 * numbers.length + 2) + 1);
  }
  assert.equal(vm.getEngine(), 'jit');
});

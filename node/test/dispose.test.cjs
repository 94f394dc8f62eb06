'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { setTimeout } = require('node:timers/promises');
const { inspect } = require('node:util');
const { everyUse, fails, inNewProcess, onEachEngine, rejects } = require('./support.cjs');

const disposed = ['INVALID_ARGUMENT', { message: 'The VM has been disposed' }];

onEachEngine((boot) => {
  /** Disposes of `vm`, and gives a check that the VM which took its slot is left alone. */
  function replace(vm) {
    vm.dispose();
    const heir = boot('Yield');
    const before = heir.snapshot();
    return () => {
      vm.dispose();
      for (const use of everyUse(vm)) fails(use, ...disposed);
      assert.deepEqual(heir.snapshot(), before);
    };
  }

  test('a disposed VM refuses every use', async () => {
    const vm = boot('Halt');
    replace(vm)();
    await rejects(vm.runAsync(), ...disposed);
    assert.equal(inspect(vm), 'FluxVM { disposed: true }');
    const used = boot('Halt');
    used[Symbol.dispose]();
    fails(() => used.getPC(), ...disposed);
  });

  for (const [method, ...args] of [['run'], ['step'], ['call', 0], ['runAsync']]) {
    test(`a callback that disposes ends ${method}`, async () => {
      for (const hook of [(vm, fn) => vm.bind(1, fn), (vm, fn) => vm.setTrace(fn)]) {
        const vm = boot('ask: AAsk 1, R0\nJump ask');
        const checks = [];
        hook(vm, () => checks.push(replace(vm)));
        await rejects((async () => vm[method](...args))(), ...disposed);
        assert.equal(checks.length, 1);
        checks[0]();
      }
    });
  }

  test('disposing ends runAsync, with no more callbacks', async () => {
    for (const body of ['Nop', 'ATell 1, R0', 'Halt']) {
      for (const isLater of body === 'Halt' ? [false] : [false, true]) {
        const vm = boot(`loop: ${body}\nJump loop`);
        let calls = 0;
        vm.bind(1, () => void calls++);
        const run = vm.runAsync();
        if (isLater) await setTimeout(5);
        const [check, callsBefore] = [replace(vm), calls];
        check();
        await rejects(run, ...disposed);
        check();
        assert.equal(calls, callsBefore);
      }
    }
  });
});

test('memory goes back to the system at once', () => {
  const main = ({ FluxVM }) => {
    const size = 64 << 20;
    const [vm, page] = [new FluxVM(size), Buffer.alloc(1 << 16, 1)];
    for (let address = 0; address < size; address += page.length) vm.writeMemory(address, page);
    const before = process.memoryUsage.rss();
    vm.dispose();
    console.log(before - process.memoryUsage.rss() > size * 0.9);
  };
  assert.equal(inNewProcess(main), 'true\n');
});

'use strict';

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const { FluxVM } = require('flux-vm');
const { RV, engines, fails, inNewProcess, onEachEngine, outputOf, root } = require('./support.cjs');

const fixture = fs.readFileSync(path.join(root, 'tests/fixtures/snapshots/v1.snapshot'));
const COUNT = 'IMov R1, 5000\nloop: IAdd RV, RV, R1\nIDec R1, 1\nJumpIf R1, loop\nAAsk 1, RV\nHalt';

onEachEngine((boot, engine) => {
  test('the stored snapshot of version 1 opens and runs on', () => {
    const vm = FluxVM.fromSnapshot(fixture, 1024, engine);
    assert.deepEqual([vm.getState(), vm.stats().cycles_used, vm.getFP(1)], ['yielded', 7, 2.5]);
    assert.deepEqual(vm.waitingOn(), { kind: 'ask', agent: 5 });
    assert.deepEqual(vm.takeMessages(), [{ to: null, kind: 'broadcast', value: -7 }, { to: 5, kind: 'ask', value: -7 }]);
    vm.deliver(5, 12);
    fails(() => vm.run(), 'DIVISION_BY_ZERO', { sourceLine: 14 });
    assert.deepEqual([vm.getGP(RV), vm.getGP(2), vm.getGP(3), vm.stats().cycles_used], [42, -7, 200, 14]);
  });

  test('a run goes on from a snapshot on any engine, to the state of an unbroken one', () => {
    const [whole, part] = [boot(COUNT), boot(COUNT)];
    whole.run();
    fails(() => part.run(7777), 'CYCLE_BUDGET_EXCEEDED');
    for (const other of engines) {
      const vm = FluxVM.fromSnapshot(new Uint8Array(part.snapshot()), Infinity, other);
      vm.run();
      assert.deepEqual(vm.snapshot(), whole.snapshot());
    }
  });

  test('restore rolls back, and keeps what is bound', () => {
    const vm = boot(COUNT);
    vm.bind(1, (value) => -value);
    const start = vm.snapshot();
    for (let round = 0; round < 2; round++) {
      vm.run();
      assert.equal(vm.getGP(RV), -12_502_500);
      vm.restore(start);
      assert.deepEqual(vm.snapshot(), start);
    }
  });

  test('a bad snapshot is refused, and nothing changes', () => {
    const vm = boot(COUNT, 1024);
    const before = vm.snapshot();
    const damaged = fixture.map((byte, index) => (index === 100 ? byte ^ 1 : byte));
    for (const bytes of [Buffer.of(), fixture.subarray(0, -1), damaged, Buffer.concat([fixture, fixture])]) {
      fails(() => vm.restore(bytes), 'INVALID_SNAPSHOT');
      fails(() => FluxVM.fromSnapshot(bytes, null, engine), 'INVALID_SNAPSHOT');
    }
    fails(() => vm.restore(boot('Halt', 64).snapshot()), 'INVALID_SNAPSHOT');
    assert.deepEqual(vm.snapshot(), before);
  });
});

test('the arguments are checked', () => {
  fails(() => FluxVM.fromSnapshot(fixture, 1023), 'INVALID_SNAPSHOT', { message: /limit of 1023/ });
  fails(() => FluxVM.fromSnapshot(fixture, -1), 'INVALID_ARGUMENT');
  fails(() => FluxVM.fromSnapshot(fixture, null, 'turbo'), 'INVALID_ARGUMENT');
  assert.equal(FluxVM.fromSnapshot(fixture, 1n << 70n).stats().memory_size, 1024);
  for (const args of [[], ['text'], [fixture, 1.5], [fixture, null, 1]]) {
    assert.throws(() => FluxVM.fromSnapshot(...args), { code: 'ERR_INVALID_ARG_TYPE' });
  }
  assert.throws(() => new FluxVM().restore(fixture.buffer), { code: 'ERR_INVALID_ARG_TYPE' });
});

test('bytes that another thread is changing are taken whole or refused', () => {
  const main = async ({ FluxVM }) => {
    const { Worker } = require('node:worker_threads');
    const vm = new FluxVM(1 << 17);
    vm.writeMemory(0, Buffer.alloc(1 << 17, 1));
    const saved = vm.snapshot();
    const shared = new Uint8Array(new SharedArrayBuffer(saved.length));
    shared.set(saved);
    const flip = 'for (const { workerData } = require("node:worker_threads"); ;) Atomics.xor(workerData, 70000, 2)';
    const worker = new Worker(flip, { eval: true, workerData: shared });
    const seen = new Set();
    for (let round = 0; round < 200 || seen.size < 2; round++) {
      try {
        vm.restore(shared);
        seen.add(vm.snapshot().equals(saved));
      } catch (error) {
        seen.add(error.code);
      }
    }
    await worker.terminate();
    console.log(...[...seen].sort());
  };
  assert.equal(inNewProcess(main), 'INVALID_SNAPSHOT true\n');
});

test('a Buffer that cannot be allocated is an error', { skip: process.platform !== 'linux' }, () => {
  const main = () => {
    const size = 32 << 20;
    const vm = new (require('flux-vm').FluxVM)(size);
    const ones = Buffer.alloc(size, 1);
    vm.writeMemory(0, ones);
    const kept = [ones];
    for (const copy of [() => vm.snapshot(), () => vm.readMemory(0, size)]) {
      const used = /VmData:\s*(\d+)/.exec(require('node:fs').readFileSync('/proc/self/status', 'utf8'))[1] * 1024;
      const cap = `--data=${used + 4.5 * size}:`;
      require('node:child_process').execFileSync('prlimit', [`--pid=${process.pid}`, cap]);
      try {
        while (kept.length < 20) kept.push(copy());
      } catch (error) {
        console.log(error.code);
      }
    }
  };
  assert.equal(outputOf(process.execPath, ['-e', `(${main})()`]), 'OUT_OF_MEMORY\nOUT_OF_MEMORY\n');
});

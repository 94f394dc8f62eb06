// The package as a guest of Node: its collector, its threads and its module loaders.
'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const flux = require('flux-vm');
const { inNewProcess } = require('./support.cjs');

test('CommonJS and ESM share one copy of each class', async () => {
  const { default: whole, ...named } = await import('flux-vm');
  assert.equal(whole, flux);
  assert.deepEqual(Object.keys(named).sort(), Object.keys(flux).sort());
  for (const name of Object.keys(flux)) assert.equal(named[name], flux[name]);
});

test('a VM is collected with a callback that refers to it', () => {
  const main = async ({ FluxVM }) => {
    const make = () => {
      const vm = new FluxVM();
      vm.bind(1, () => vm.getPC());
      return new WeakRef(vm);
    };
    const weak = make();
    await new Promise(setImmediate);
    globalThis.gc();
    console.log(weak.deref());
  };
  assert.equal(inNewProcess(main), 'undefined\n');
});

// So few large VMs would start no collection unless their size were reported.
for (const [count, size] of [[30_000, 64 << 10], [200, 8 << 20]]) {
  test(`a synchronous loop over VMs of ${size} bytes frees those that it drops, and no others`, () => {
    const main = async ({ FluxVM }) => {
      const { count, size } = JSON.parse(require('node:fs').readFileSync(0, 'utf8'));
      const ones = Buffer.alloc(size, 1);
      const kept = [];
      for (let index = 0; index < count; index++) {
        const vm = new FluxVM(size);
        vm.load(ones);
        vm.setGP(0, index);
        if (index % 100 === 0) kept.push(vm);
      }
      const rss = process.memoryUsage.rss();
      await new Promise(setImmediate);
      console.log(JSON.stringify([rss, kept.every((vm, index) => vm.getGP(0) === index * 100)]));
    };
    const [rss, areIntact] = JSON.parse(inNewProcess(main, { input: JSON.stringify({ count, size }) }));
    assert.ok(rss < (count * size) / 3, `${rss} bytes are resident`);
    assert.ok(areIntact);
  });
}

test('an idle VM takes at most 2 KiB besides its memory', () => {
  const main = ({ FluxVM }) => {
    const before = process.memoryUsage.rss();
    const vms = Array.from({ length: 100_000 }, () => new FluxVM(16));
    globalThis.gc();
    console.log((process.memoryUsage.rss() - before) / vms.length - 16);
  };
  const bytes = Number(inNewProcess(main));
  assert.ok(bytes > 0 && bytes <= 2048, `${bytes} bytes each`);
});

test('workers have their own VMs, errors, environment and stack', () => {
  const main = async ({ FluxVM, FluxVMException }) => {
    const { Worker } = require('node:worker_threads');
    const assert = require('node:assert');
    const work = () => {
      const { FluxVM, FluxVMException, Assembler } = require('flux-vm');
      const { throws } = require('node:assert');
      const ask = (fn) => {
        const vm = new FluxVM(64);
        vm.load(Assembler.assemble('AAsk 1, RV; Ret'));
        vm.bind(1, fn);
        return vm.call(0);
      };
      const descend = () => ask(descend);
      throws(descend, RangeError);
      throws(() => new FluxVM(0), FluxVMException);
      require('node:worker_threads').parentPort.postMessage(`${ask(() => 42)} ${new FluxVM().getEngine()}`);
    };
    const vm = new FluxVM(8);
    const results = ['reference', 'interpreter'].map(async (engine) => {
      const worker = new Worker(`(${work})()`, { eval: true, env: { FLUX_VM_ENGINE: engine } });
      const { once } = require('node:events');
      const [[message]] = await Promise.all([once(worker, 'message'), once(worker, 'exit')]);
      return message;
    });
    console.log((await Promise.all(results)).join());
    assert.throws(() => vm.getGP(16), FluxVMException);
  };
  assert.equal(inNewProcess(main), '42 reference,42 interpreter\n');
});

test('terminating a worker ends its endless run', () => {
  const main = async () => {
    const { Worker } = require('node:worker_threads');
    const work = () => {
      const { FluxVM, Assembler } = require('flux-vm');
      const { parentPort, workerData } = require('node:worker_threads');
      const vm = new FluxVM();
      vm.load(Assembler.assemble(`ATell 1, R0\nloop: ${workerData}; Jump loop`));
      vm.bind(1, () => void parentPort.postMessage('started'));
      vm.bind(2, () => {});
      vm.run();
    };
    for (const workerData of ['Nop', 'ATell 2, R0']) {
      const worker = new Worker(`(${work})()`, { eval: true, workerData });
      await require('node:events').once(worker, 'message');
      await require('node:timers/promises').setTimeout(30);
      console.log(await worker.terminate());
    }
  };
  assert.equal(inNewProcess(main), '1\n1\n');
});

test("a script's timeout ends an endless run, which can be resumed", () => {
  const main = ({ FluxVM, Assembler }) => {
    const { throws } = require('node:assert');
    const vm = new FluxVM();
    vm.load(Assembler.assemble('loop: Jump loop'));
    const start = () => require('node:vm').runInNewContext('vm.run()', { vm }, { timeout: 50 });
    throws(start, { code: 'ERR_SCRIPT_EXECUTION_TIMEOUT' });
    throws(() => vm.run(vm.stats().cycles_used + 1), { code: 'CYCLE_BUDGET_EXCEEDED' });
    console.log(vm.getState());
  };
  assert.equal(inNewProcess(main), 'running\n');
});

test('a bound function may exit the process', () => {
  const main = ({ FluxVM, Assembler }) => {
    const vm = new FluxVM();
    vm.load(Assembler.assemble('ATell 1, R0; Panic'));
    vm.bind(1, () => process.exit(0));
    process.on('exit', () => console.log(vm.getPC()));
    vm.run();
  };
  assert.equal(inNewProcess(main), '3\n');
});

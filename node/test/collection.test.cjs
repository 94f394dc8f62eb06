// Dead objects are freed in a loop that never yields, however they came by their memory.
'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { node } = require('./support.cjs');

/** Each gives the work of one round, which leaves 8 MiB dead, from the package and that many bytes of code. */
const chores = {
  'VMs in cycles': ({ FluxVM }, code) => () => {
    const vm = new FluxVM(code.length);
    vm.load(code);
    vm.bind(1, () => vm.getPC());
  },
  'fleets in cycles, whose agents have no objects': ({ Fleet }, code) => () => {
    const fleet = new Fleet();
    fleet.spawn(1, code, code.length).dispose();
    fleet.bind(2, () => fleet.getIds().length);
  },
  'fleets that were all made before they grew': ({ Fleet }, code, rounds) => {
    const fleets = Array.from({ length: rounds + 1 }, () => new Fleet());
    fleets[0].spawn(1, code, code.length);
    const snapshot = fleets[0].snapshot();
    return () => fleets.pop().restore(snapshot);
  },
  'fleets with long traces': ({ Fleet, Program }) => {
    const teller = Program.fromSource(`next: ${'ATell 2, R0\n'.repeat(50)}Jump next`);
    return () => {
      const fleet = new Fleet();
      fleet.setTraceLimit(1 << 19);
      fleet.spawn(1, teller, 256);
      fleet.run(530_000);
    };
  },
};

function main(chore) {
  const [size, rounds] = [8 << 20, 100];
  const round = chore(require('flux-vm'), Buffer.alloc(size, 1), rounds);
  const before = process.memoryUsage.rss();
  let peak = before;
  for (let index = 0; index < rounds; index++) {
    round();
    peak = Math.max(peak, process.memoryUsage.rss());
  }
  console.log((peak - before) / (size * rounds));
}

for (const [name, chore] of Object.entries(chores)) {
  test(`${name} do not pile up`, () => {
    const share = Number(node(['-e', `(${main})(${chore})`]));
    assert.ok(share > 0 && share < 0.5, `${share} of their memory was held at once`);
  });
}

/** Prints how many full collections this thread makes while a worker's large VMs come and go. */
async function besideWorker() {
  const { once } = require('node:events');
  const { GCProfiler } = require('node:v8');
  const { Worker } = require('node:worker_threads');
  const { FluxVM } = require('flux-vm');
  const worker = new Worker(`
    const { parentPort } = require('node:worker_threads');
    let vm;
    parentPort.on('message', () => {
      vm = vm ? void vm.dispose() : new (require('flux-vm').FluxVM)(512 << 20);
      parentPort.postMessage(0);
    });
  `, { eval: true });
  const profiler = new GCProfiler();
  profiler.start();
  for (let round = 0; round < 100; round++) {
    worker.postMessage(0);
    await once(worker, 'message');
    new FluxVM(16).dispose();
  }
  console.log(profiler.stop().statistics.filter(({ gcType }) => gcType === 'MarkSweepCompact').length);
  await worker.terminate();
}

test("a worker's VMs cause no collections in another thread", () => {
  assert.ok(Number(node(['-e', `(${besideWorker})()`])) <= 1);
});

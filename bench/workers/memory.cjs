// CODE COUNT SIZE: prints RV, and the resident bytes of COUNT VMs before and after they run.
'use strict';

const { FluxVM } = require('../../node/index.cjs');
const { BUDGET, RV } = require('./common.cjs');

const code = Buffer.from(String(process.argv[2]), 'hex');
const count = Number(process.argv[3]);
const size = Number(process.argv[4]);
const filling = Buffer.alloc(size, 0xff);

function loaded() {
  const vm = new FluxVM(size);
  vm.writeMemory(0, filling);
  vm.load(code);
  return vm;
}

function resident() {
  if (!globalThis.gc) throw new Error('Start node with --expose-gc.');
  globalThis.gc();
  return process.memoryUsage.rss();
}

// V8 grows its heap and starts its compiler early on. A first batch, kept to the end, pays for that.
const first = Array.from({ length: count }, loaded);
for (const vm of first) vm.run(BUDGET);

const empty = resident();
const vms = Array.from({ length: count }, loaded);
const before = resident() - empty;
for (const vm of vms) vm.run(BUDGET);
const after = resident() - empty;
const results = new Set([...first, ...vms].map((vm) => vm.getGP(RV)));
console.log(`${[...results].join(',')} ${before} ${after}`);

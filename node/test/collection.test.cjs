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

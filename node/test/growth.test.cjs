// Memory stays flat, whether or not the event loop turns.
'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { engines, node } = require('./support.cjs');

const scale = Number(process.env.FLUX_TEST_SCALE ?? 1);

/** Each makes the work of one round, from the package and a function that gives a VM on the next engine. */
const chores = {
  'VMs dropped': [20_000, ({ Assembler }, make) => {
    const code = Assembler.assemble('ATell 1, R0\nHalt');
    return () => {
      const vm = make();
      vm.load(code);
      vm.bind(1, () => vm.setGP(0, 1));
      vm.run();
    };
  }],
  'VMs disposed': [20_000, (flux, make) => () => make().dispose()],
  'different programs run': [2000, ({ Program }, make) => (index) => {
    const vm = make('jit');
    vm.load(Program.fromSource(`IMov R0, ${index}\nIMov R1, 3\nloop: IDec R1, 1\nJumpIf R1, loop\nHalt`));
    vm.run();
    vm.dispose();
  }],
  'programs and disassemblers dropped': [2000, ({ Program, Disassembler }) => {
    const code = Buffer.alloc(128 << 10, 1);
    return () => void [Program.fromBytes(code), new Disassembler(code)];
  }],
  'rules dropped': [2000, ({ Constraint }) => {
    const source = Buffer.from(`.inputs x\nISZERO #${'x'.repeat(128 << 10)}`);
    return (index) => void Constraint.compile(source).check([index]);
  }],
  'async runs that throw': [400, ({ Assembler }, make) => {
    const code = Assembler.assemble('ATell 1, R0');
    return () => {
      const vm = make();
      vm.load(code);
      vm.bind(1, () => vm.run());
      return vm.runAsync().catch(() => vm.dispose());
    };
  }],
};

/** Prints how far the peak of resident memory rises over `count` rounds, after some to warm up. */
async function measure(chore, count, warmUp, engines) {
  const flux = require('flux-vm');
  let index = 0;
  const round = chore(flux, (engine) => new flux.FluxVM(null, engine ?? engines[index % engines.length]));
  const peakAfter = async (rounds) => {
    for (const end = index + rounds; index < end; index++) {
      const promise = round(index);
      if (promise) await promise;
    }
    return process.resourceUsage().maxRSS * 1024;
  };
  const before = await peakAfter(warmUp);
  console.log((await peakAfter(count)) - before);
}

for (const [name, [base, chore]] of Object.entries(chores)) {
  const count = base * scale;
  test(`${count} ${name} leave memory flat`, (t) => {
    const script = `(${measure})(${chore}, ${count}, ${Math.max(base, count / 5)}, ${JSON.stringify(engines)})`;
    const env = { ...process.env, FLUX_VM_CACHE_PROGRAMS: '256' };
    const growth = Number(node(['-e', script], { env, timeout: 600_000 })) / 2 ** 20;
    t.diagnostic(`${growth.toFixed(1)} MiB`);
    // What waits for the collector rises and falls by this much, at moments that differ from run to run.
    const allowed = name.endsWith('dropped') ? 128 : 32;
    assert.ok(growth < allowed, `it grew by ${growth} MiB`);
  });
}

test('VMs that are dropped are freed when the loop turns, though no more are made', () => {
  const main = async () => {
    const { FluxVM } = require('flux-vm');
    const ones = Buffer.alloc(40 << 20, 1);
    const vms = JSON.parse(process.argv[1]).map((engine) => new FluxVM(ones.length + 1, engine));
    vms.forEach((vm) => {
      vm.writeMemory(1, ones);
      vm.bind(1, () => vm.getPC());
    });
    const [held, size] = [process.memoryUsage.rss(), vms.length * ones.length];
    await Promise.all(vms.splice(0).map((vm) => vm.runAsync()));
    for (let turn = 0; turn < 5; turn++) await new Promise(setImmediate).then(() => globalThis.gc());
    console.log(held - process.memoryUsage.rss() > size * 0.9, ones[0]);
  };
  assert.equal(node(['--expose-gc', '-e', `(${main})()`, JSON.stringify(engines)]), 'true 1\n');
});

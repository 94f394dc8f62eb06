// A library that changes the floating-point mode changes no result, and keeps its mode.
'use strict';

const assert = require('node:assert/strict');
const path = require('node:path');
const { test } = require('node:test');
const { engines, inNewProcess, outputOf, scratchFolder } = require('./support.cjs');

async function scenario({ Constraint, Fleet, FluxVM, Program }) {
  const { deepEqual, equal, ok } = require('node:assert/strict');
  const bits = (...values) => Buffer.from(Float64Array.from(values).buffer).toString('hex');
  const [given, tiny] = [[1e-40, 0.7, 1e300], Float64Array.of(Number.MIN_VALUE)];
  const hostFlushes = () => bits(tiny[0] * 2) === bits(0);
  const program = () => Program.fromFile('tests/fixtures/float_mode/floats.asm');
  const loaded = () => {
    const vm = new FluxVM();
    vm.load(program());
    return vm;
  };
  const refusal = (column) => {
    try {
      return Constraint.compile('.inputs a').checkMany([column]);
    } catch (error) {
      return error.message;
    }
  };
  const observe = async () => {
    const [vm, background, fleet] = [loaded(), loaded(), new Fleet(null, 2)];
    const digest = vm.call('digest', [20_000]);
    given.forEach((value, register) => vm.setFP(register, value));
    const agents = [1, 2].map((id) => fleet.spawn(id, program(), 1024));
    [1, 2].forEach((id) => fleet.deliver(id, 8, 20_000));
    fleet.run();
    await background.runAsync();
    const columns = [(row) => row - 50, (row) => (row % 2) * 7].map((cell) => [...Array(100).keys()].map(cell));
    return [
      digest,
      bits(vm.getFP(0), vm.getFP(1), vm.getFP(2), ...vm.regs().FP),
      [background, ...agents].map((agent) => agent.getGP(8)),
      Program.fromSource('FConst F0, 0.7; FConst F1, 1e-40').disassemble(),
      Constraint.compile('.inputs a b\nDIV').checkMany(columns, null, true),
      refusal(tiny),
    ];
  };

  const [before, vm, seen] = [await observe(), loaded(), []];
  vm.bind(9, (value) => {
    seen.push(hostFlushes());
    require(process.env.LIBRARY);
    return value;
  });
  equal(vm.call('asking', [20_000]), before[0]);
  equal(vm.call('asking', [20_000]), before[0]);
  deepEqual(seen, [false, true]);
  deepEqual(await observe(), before);
  ok(hostFlushes());
  console.log('done');
}

for (const engine of engines) {
  test(`results stay the same on ${engine} after a bound function loads the library`, (t) => {
    const library = path.join(scratchFolder(t), 'library.node');
    outputOf('cc', ['-shared', '-fPIC', 'tests/fixtures/float_mode/library.c', '-lm', '-o', library]);
    const env = { ...process.env, FLUX_VM_ENGINE: engine, LIBRARY: library };
    assert.equal(inNewProcess(scenario, { env }), 'done\n');
  });
}

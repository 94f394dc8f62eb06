'use strict';

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const { FluxVM, Loader, Program } = require('flux-vm');
const { fails, onEachEngine, scratchFolder } = require('./support.cjs');

const SOURCE = 'IMov R0, 2\n\nagain: IDec R0, 1\nJumpIf R0, again\nIDiv R1, R1, R0';

onEachEngine((boot) => {
  test('a run returns at each breakpoint', () => {
    const vm = boot(SOURCE);
    assert.deepEqual([vm.addBreakpoint('again'), vm.addBreakpoint(14n), vm.getBreakpoints()], [6, 14, [6, 14]]);
    for (const [pc, count] of [[6, 2], [6, 1], [14, 0]]) {
      vm.run();
      assert.deepEqual([vm.getState(), vm.getPC(), vm.getGP(0)], ['running', pc, count]);
    }
    assert.deepEqual([vm.removeBreakpoint('again'), vm.removeBreakpoint(6)], [true, false]);
    fails(() => vm.addBreakpoint(65536), 'MEMORY_FAULT');
    fails(() => vm.addBreakpoint('nowhere'), 'INVALID_ARGUMENT');
    assert.throws(() => vm.addBreakpoint(1.5), TypeError);
  });

  test('the tracing function sees each step, and may throw', () => {
    const [vm, steps, mine] = [boot(SOURCE), [], new Error('mine')];
    vm.setTrace((step, traced) => {
      steps.push([step, traced.getGP(0)]);
      if (step.cycle === 1) throw mine;
      return 'ignored';
    });
    assert.throws(() => vm.run(), (error) => error === mine);
    assert.deepEqual(steps, [
      [{ pc: 0, cycle: 0, line: 1, instruction: 'IConst R0, 2' }, 0],
      [{ pc: 6, cycle: 1, line: 3, instruction: 'IDec R0, 1' }, 2],
    ]);
    vm.setTrace(null);
    fails(() => vm.run(), 'DIVISION_BY_ZERO');
    assert.equal(steps.length, 2);
    assert.throws(() => vm.setTrace(1), TypeError);
  });
});

test('a written file keeps labels and lines', (t) => {
  const [program, file] = [Program.fromSource(SOURCE), path.join(scratchFolder(t), 'p.flux')];
  fs.writeFileSync(file, program.toBytes());
  const [read, vm] = [Program.fromFile(file), new FluxVM()];
  assert.deepEqual([read.symbols, Loader.load(file)], [{ again: 6 }, program.code]);
  assert.deepEqual([2, 6, -1, 2n ** 70n].map((line) => read.addressOfLine(line)), [6, null, null, null]);
  assert.match(read.disassemble(), /JumpIf R0, again/);
  assert.deepEqual(Program.fromSource(read.toSource()).code, program.code);
  vm.load(read);
  fails(() => vm.run(), 'DIVISION_BY_ZERO', { sourceLine: 5 });
});

test('a damaged section is a warning', () => {
  const program = Program.fromSource(SOURCE);
  const damaged = Program.fromBytes(program.toBytes().subarray(0, -1));
  assert.deepEqual(damaged.code, program.code);
  assert.deepEqual(damaged.warnings.map(({ line, column }) => [line, column]), [[null, null]]);
});

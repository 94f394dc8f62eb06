'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { inspect } = require('node:util');
const { Fleet, FluxVM, FluxVMException, Loader, Program } = require('flux-vm');
const { DOUBLER, RV, fails, fleetOf, inNewProcess, thrownBy } = require('./support.cjs');

const halt = Program.fromSource('Halt');
const wrongType = { name: 'TypeError', code: 'ERR_INVALID_ARG_TYPE' };

test('the report says who halted, faulted and waits', () => {
  const fleet = fleetOf({ 1: 'ATell 77, R0\nHalt', 2: 'Nop\nIDiv R0, R0, R0', 3: 'ARecv 4, R0', 4: 'ARecv 3, R0' });
  const { faulted, ...rest } = fleet.run();
  const waiting = { 3: { kind: 'recv', agent: 4 }, 4: { kind: 'recv', agent: 3 } };
  assert.deepEqual(rest, { halted: [1], waiting, deadlocks: [[3, 4]], dropped: 1 });
  assert.deepEqual(Object.keys(faulted), ['2']);
  assert.ok(faulted[2] instanceof FluxVMException);
  assert.deepEqual([faulted[2].code, faulted[2].pc, faulted[2].sourceLine], ['DIVISION_BY_ZERO', 1, 2]);
});

test('an agent that spends its budget goes on with a larger one', () => {
  const fleet = fleetOf({ 1: 'Nop\nNop\nNop\nHalt' });
  assert.equal(fleet.run(2).faulted[1].code, 'CYCLE_BUDGET_EXCEEDED');
  assert.deepEqual(fleet.run(10).halted, [1]);
});

test('spawn takes what load takes, and the fleet keeps the object', () => {
  const fleet = new Fleet(null, null, 'reference');
  const vm = fleet.spawn(5n, halt.code);
  assert.equal(fleet.getAgent(5), vm);
  assert.deepEqual([vm.stats().memory_size, vm.getEngine()], [65536, 'reference']);
  const file = Loader.create(halt.code);
  assert.deepEqual(fleet.spawn(2, file, 64).readMemory(0, file.length), file);
  fleet.bind(3, () => {});
  assert.deepEqual([fleet.getAgent(3), fleet.getAgent(4)], [null, null]);
  assert.equal(inspect(fleet), 'Fleet { ids: [ 2, 3, 5 ] }');
  fails(() => vm.run(), 'BUSY');
  fleet.remove(5);
  fleet.remove(3);
  assert.deepEqual([fleet.getIds(), fleet.getAgent(5)], [[2], null]);
  vm.run();
  assert.equal(vm.getState(), 'halted');
});

test('a refused call changes nothing', () => {
  const fleet = fleetOf({ 1: DOUBLER });
  fleet.bind(9, (value) => value * 2);
  const [vm, before, fn] = [fleet.getAgent(1), fleet.snapshot(), () => 0];
  for (const use of [
    () => fleet.spawn(1, halt), () => fleet.spawn(9, halt), () => fleet.bind(1, fn), () => fleet.bind(9, fn),
    () => fleet.spawn(2 ** 30, halt), () => fleet.getAgent(-1), () => fleet.spawn(2, halt, 0),
    () => fleet.bind(2, fn, 'x'.repeat(257)), () => fleet.setTraceLimit(-1),
    () => new Fleet(0), () => new Fleet(1, 0), () => new Fleet(1, 1, 'turbo'),
  ]) fails(use, 'INVALID_ARGUMENT');
  for (const use of [() => fleet.remove(2), () => fleet.deliver(2, 0, 0)]) fails(use, 'UNKNOWN_AGENT');
  fails(() => fleet.deliver(1, 0, 2n ** 64n), 'INVALID_IMMEDIATE');
  fails(() => fleet.restore(before.subarray(1)), 'INVALID_SNAPSHOT');
  fails(() => fleet.expect(1, 'loop'), 'INVALID_FORMAT');
  for (const use of [
    () => fleet.spawn(2, 'Halt'), () => fleet.spawn(2, 0), () => fleet.spawn('2', halt), () => fleet.bind(2, null),
    () => fleet.bind(2, fn, 7), () => fleet.expect(1), () => fleet.run('1'), () => fleet.ask(1, 0.5),
    () => new Fleet({ threads: '2' }), () => Fleet.fromSnapshot('x'),
  ]) assert.throws(use, wrongType);
  assert.deepEqual(fleet.snapshot(), before);
  assert.equal(fleet.getAgent(1), vm);
  fails(() => fleet.ask(2, 0), 'UNKNOWN_AGENT');
  assert.equal(fleet.ask(1, 21), 42);
});

test("a function gets the sender's VM, or null", () => {
  const [fleet, calls] = [fleetOf({ 1: 'ATell 9, R0\nHalt' }), []];
  fleet.bind(9, (value, sender, vm) => calls.push([value, sender, vm && vm === fleet.getAgent(1)]));
  fleet.run();
  fleet.deliver(9, 7, 5);
  assert.equal(fleet.ask(9, 6), 3);
  assert.deepEqual(calls, [[0, 1, true], [5, 7, null], [6, 2 ** 30, null]]);
});

test('what a function throws comes out unchanged, and the fleet runs on', () => {
  const [fleet, thrown] = [fleetOf({ 1: 'ATell 8, R0\nATell 9, R0\nHalt' }), Symbol('thrown')];
  fleet.bind(8, () => {
    throw thrown;
  });
  fleet.bind(9, async () => 1);
  assert.equal(thrownBy(() => fleet.run()), thrown);
  assert.throws(() => fleet.run(), { code: 'ERR_INVALID_RETURN_VALUE' });
  assert.deepEqual(fleet.run().halted, [1]);
});

test('a function may use its fleet, but not run it', async () => {
  const fleet = fleetOf({ 1: 'ATell 9, R0\nARecv 50, R0' });
  let nested;
  fleet.bind(9, () => {
    for (const use of [() => fleet.run(), () => fleet.ask(1, 0), () => fleet.restore(fleet.snapshot())]) {
      fails(use, 'BUSY');
    }
    nested = fleet.runAsync();
    fleet.spawn(2, Program.fromSource('ARecv any, RV\nHalt'));
    fleet.deliver(2, 9, 33);
    fleet.remove(1);
    fleet.remove(9);
  });
  assert.deepEqual(fleet.run().halted, [2]);
  assert.equal(fleet.getAgent(2).getGP(RV), 33);
  await assert.rejects(nested, { code: 'BUSY' });
});

test('a timeout or an interrupt stops an endless fleet, which resumes', () => {
  const fleet = fleetOf({ 1: 'spin: Jump spin', 2: 'ARecv any, R0\nATell 9, R0\nHalt' });
  fleet.bind(9, () => fleet.interrupt());
  fails(() => fleet.run(null, 0.01), 'INTERRUPTED');
  fails(() => fleet.ask(1, 0, 0.01), 'INTERRUPTED');
  fleet.deliver(2, 0, 0);
  fails(() => fleet.run(), 'INTERRUPTED');
  fleet.getAgent(1).halt();
  assert.deepEqual(fleet.run().halted, [1, 2]);
});

test('the trace keeps the latest messages, and draws them', () => {
  const fleet = new Fleet();
  fleet.spawn(1, Program.fromSource('ATell 7, R0\nATell 9, R0\nATell 8, R0\nHalt'), 64, 'talker');
  fleet.bind(9, () => {}, 'ear');
  fleet.setTraceLimit(2);
  fleet.run();
  const told = { sender: 1, kind: 'tell', value: 0 };
  assert.deepEqual(fleet.getTrace(), [{ ...told, to: 9, dropped: false }, { ...told, to: 8, dropped: true }]);
  assert.match(fleet.toMermaid(), /^sequenceDiagram\n.*as talker.*as ear.*a1->>a9: tell 0/s);
});

test('a fleet from a snapshot needs its functions again', () => {
  const fleet = fleetOf({ 1: DOUBLER });
  fleet.bind(9, () => 0);
  const copy = Fleet.fromSnapshot(fleet.snapshot(), 4096, 2, 'reference');
  fails(() => copy.run(), 'INVALID_ARGUMENT');
  copy.bind(9, (value, sender, vm) => (vm === copy.getAgent(sender) ? value * 2 : 0));
  assert.equal(copy.ask(1, 4), 8);
  assert.equal(copy.getAgent(1).getEngine(), 'reference');
  assert.throws(() => Fleet.fromSnapshot(fleet.snapshot(), 4095), FluxVMException);
});

test('restore keeps the objects and functions of ids that keep their part', () => {
  const fleet = fleetOf({ 1: DOUBLER, 2: 'Halt' });
  fleet.bind(9, (value) => value * 2);
  const [kept, snapshot] = [fleet.getAgent(1), fleet.snapshot()];
  kept.setGP(5, 1);
  fleet.remove(2);
  fleet.bind(2, assert.fail);
  const dropped = fleet.spawn(3, halt);
  fleet.restore(snapshot);
  assert.equal(fleet.getAgent(1), kept);
  assert.deepEqual([kept.getGP(5), fleet.getAgent(3), fleet.ask(1, 4)], [0, null, 8]);
  assert.ok(fleet.getAgent(2) instanceof FluxVM);
  dropped.run();
});

test("disposing of an agent's object leaves the agent in the fleet", () => {
  const fleet = fleetOf({ 1: DOUBLER });
  fleet.bind(9, (_value, _sender, vm) => {
    const value = vm.getGP(0);
    vm.dispose();
    return value * 2;
  });
  fleet.getAgent(1).dispose();
  assert.deepEqual([fleet.ask(1, 2), fleet.ask(1, 3), fleet.getAgent(1).getGP(0)], [4, 6, 6]);
});

test('the collector takes a fleet that its function refers to, and what was removed', () => {
  const main = async ({ Fleet, Program }) => {
    const [kept, halt] = [new Fleet(), Program.fromSource('Halt')];
    const references = (() => {
      const [fleet, fn] = [new Fleet(), () => {}];
      fleet.bind(9, () => fleet.getIds().length);
      kept.bind(2, fn);
      const made = [fleet, fleet.spawn(1, halt), kept.spawn(1, halt), fn].map((it) => new WeakRef(it));
      kept.remove(1);
      kept.remove(2);
      return made;
    })();
    await new Promise(setImmediate);
    globalThis.gc();
    console.log(references.filter((it) => it.deref()).length, kept.getIds().length);
  };
  assert.equal(inNewProcess(main), '0 0\n');
});

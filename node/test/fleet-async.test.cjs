'use strict';

const assert = require('node:assert/strict');
const { AsyncLocalStorage } = require('node:async_hooks');
const { once } = require('node:events');
const { test } = require('node:test');
const { setTimeout } = require('node:timers/promises');
const { inspect } = require('node:util');
const { Worker } = require('node:worker_threads');
const { Fleet } = require('flux-vm');
const { DOUBLER, fails, fleetOf, rejects } = require('./support.cjs');

const SPIN = 'spin: Jump spin';
const disposed = ['INVALID_ARGUMENT', { message: 'The fleet has been disposed' }];

/** A well-typed call of each synchronous method but `close`, `dispose` and `interrupt`. */
function everyUse(fleet) {
  const bytes = Buffer.alloc(1);
  const special = { spawn: [5, bytes], restore: [bytes], bind: [5, () => {}], expect: [1, 'end'] };
  return Object.getOwnPropertyNames(Fleet.prototype)
    .filter((name) => !['constructor', 'close', 'dispose', 'interrupt', 'runAsync', 'askAsync'].includes(name))
    .map((name) => () => fleet[name](...(special[name] ?? [1, 0, 0])));
}

test('askAsync answers, with functions that may use the fleet and its VMs', async () => {
  const fleet = fleetOf({ 1: DOUBLER }, 2);
  const nested = [];
  fleet.bind(9, (_value, _sender, vm) => {
    nested.push(rejects(fleet.runAsync(), 'BUSY'));
    fails(() => fleet.run(), 'BUSY');
    return vm.getGP(0) * fleet.getIds().length;
  });
  assert.deepEqual([await fleet.askAsync(1, 21), await fleet.askAsync(1, -4n)], [42, -8]);
  await Promise.all(nested);
  await rejects(fleet.askAsync(2, 0), 'UNKNOWN_AGENT');
  await assert.rejects(fleet.askAsync(1, '0'), TypeError);
  await assert.rejects(fleet.runAsync(5), TypeError);
});

test("functions have their caller's async context", async () => {
  const [fleet, storage, seen] = [fleetOf({ 1: DOUBLER }, 2), new AsyncLocalStorage(), []];
  fleet.bind(9, () => seen.push(storage.getStore()));
  await storage.run('ask', () => fleet.askAsync(1, 0));
  fleet.deliver(9, 0, 0);
  await storage.run('run', () => fleet.runAsync());
  await fleet.askAsync(9, 0);
  assert.deepEqual(seen, ['ask', 'run', undefined]);
});

test('runAsync reports faults and spent budgets', async () => {
  const { faulted } = await fleetOf({ 1: SPIN, 2: 'Nop\nIDiv R0, R0, R0' }).runAsync({ maxCycles: 100 });
  assert.deepEqual([faulted[1].code, faulted[2].sourceLine], ['CYCLE_BUDGET_EXCEEDED', 2]);
});

test('the fleet and its VMs are busy until the promise settles, and a removed VM is not', async () => {
  const fleet = fleetOf({ 1: SPIN, 2: 'Halt', 3: 'Halt' });
  const [idle, removed] = [fleet.getAgent(2), fleet.getAgent(3)];
  fleet.remove(3);
  const run = fleet.runAsync();
  for (const use of [...everyUse(fleet), () => idle.getPC()]) fails(use, 'BUSY');
  await rejects(fleet.askAsync(1, 0), 'BUSY');
  assert.equal(inspect(fleet), 'Fleet { busy: true }');
  removed.run();
  idle.dispose();
  fleet.interrupt();
  await rejects(run, 'INTERRUPTED');
  assert.equal(fleet.getAgent(1).getPC(), 0);
});

test('a timeout or a signal stops an endless fleet, which resumes', async () => {
  for (const threads of [1, 2]) {
    const fleet = fleetOf({ 1: SPIN, 2: SPIN }, threads);
    await rejects(fleet.runAsync({ timeout: 0.01 }), 'INTERRUPTED');
    await assert.rejects(fleet.runAsync({ signal: AbortSignal.timeout(10) }), { name: 'TimeoutError' });
    await assert.rejects(fleet.askAsync(1, 0, { signal: AbortSignal.abort() }), { name: 'AbortError' });
    const vms = [fleet.getAgent(1), fleet.getAgent(2)];
    const run = fleet.runAsync();
    await setTimeout(5);
    for (const vm of vms) vm.halt();
    assert.deepEqual((await run).halted, [1, 2]);
  }
});

test('what a function throws rejects unchanged, and the fleet runs on', async () => {
  const [fleet, thrown] = [fleetOf({ 1: 'ATell 9, R0\nHalt' }), Symbol('thrown')];
  fleet.bind(9, () => {
    throw thrown;
  });
  assert.equal(await fleet.runAsync().catch((error) => error), thrown);
  assert.deepEqual((await fleet.runAsync()).halted, [1]);
});

test('a disposed fleet refuses every use, and lets go of its VMs', async () => {
  const fleet = fleetOf({ 1: 'Halt' });
  const vm = fleet.getAgent(1);
  fleet[Symbol.dispose]();
  const heir = new Fleet();
  fleet.dispose();
  for (const use of [...everyUse(fleet), () => fleet.interrupt()]) fails(use, ...disposed);
  await rejects(fleet.runAsync(), ...disposed);
  assert.deepEqual([inspect(fleet), heir.getIds()], ['Fleet { disposed: true }', []]);
  vm.run();
});

test('disposing ends a run, from a function or from outside', async () => {
  for (const method of ['run', 'runAsync']) {
    const fleet = fleetOf({ 1: 'tell: ATell 9, R0\nJump tell' });
    fleet.bind(9, () => fleet.dispose());
    await rejects((async () => fleet[method]())(), ...disposed);
  }
  const fleet = fleetOf({ 1: SPIN });
  const [vm, run] = [fleet.getAgent(1), fleet.runAsync()];
  fleet.dispose();
  await rejects(run, ...disposed);
  fails(() => vm.run(vm.stats().cycles_used + 1), 'CYCLE_BUDGET_EXCEEDED');
});

test('terminating a worker ends its fleet', async () => {
  for (const method of ['run', 'runAsync']) {
    const worker = new Worker(`
      const fleet = require(${JSON.stringify(require.resolve('./support.cjs'))}).fleetOf({ 1: '${SPIN}' }, 2);
      fleet.bind(9, () => void require('node:worker_threads').parentPort.postMessage('running'));
      fleet.deliver(9, 0, 0);
      fleet.${method}();`, { eval: true });
    await once(worker, 'message');
    assert.equal(await worker.terminate(), 1);
  }
});

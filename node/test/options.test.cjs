// Keys that are not options.
'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { Fleet, FluxVM, Program } = require('flux-vm');
const { DOUBLER, fleetOf, rejects, thrownBy } = require('./support.cjs');

function answering() {
  const fleet = fleetOf({ 1: DOUBLER });
  fleet.bind(9, (value) => value);
  return fleet;
}

const starters = {
  'FluxVM.runAsync': (...args) => new FluxVM().runAsync(...args),
  'Fleet.run': async (...args) => answering().run(...args),
  'Fleet.runAsync': (...args) => answering().runAsync(...args),
  'Fleet.askAsync': (...args) => answering().askAsync(1, 0, ...args),
};

const MISSPELLINGS = {
  maxCycles: `max_cycles max-cycles MAX_CYCLES MaxCycles maxcycles maxCycle maxCylces maxCyles mxCycles cycles budget
    cycleBudget cycle_limit maximumCycles fuel gas gasLimit maxSteps maxInstructions instructionLimit steps
    limit limits maxCyclesPerRun max_cycles_per_agent maxCpuCycles cycleCap maxInstructionCount`,
  timeout: `Timeout time_out timeOut timeouts timout timeuot timeoutMs timeout_seconds timeLimit maxTime maxDuration
    maxExecutionTime deadline seconds ms`,
  signal: 'Signal signals singal abortSignal abort_controller cancelToken',
  idleTimeout: 'idle_timeout idleTimout idleTimeoutMs idle maxIdle',
};
const lacks = { 'FluxVM.runAsync': 'idleTimeout', 'Fleet.run': 'signal', 'Fleet.askAsync': 'idleTimeout' };

/** Gives a function that lists the messages of the warnings so far. */
function recordWarnings(t) {
  const { mock } = t.mock.method(process, 'emitWarning', (_, name) => assert.equal(name, 'FluxVMWarning'));
  return () => mock.calls.map((call) => call.arguments[0]);
}

for (const [name, start] of Object.entries(starters)) {
  test(`${name} refuses a key that resembles an option, and names the option`, async () => {
    for (const [option, keys] of Object.entries(MISSPELLINGS).filter(([option]) => option !== lacks[name])) {
      for (const key of keys.split(/\s+/)) {
        const message = new RegExp(`^${name} has no option "${key}". Did you mean "${option}"`);
        await assert.rejects(start({ [key]: 10 }), { name: 'TypeError', code: 'ERR_INVALID_ARG_VALUE', message });
      }
    }
    class Limits {
      get max_cycles() {
        return 10;
      }
    }
    for (const inheritor of [Object.create({ max_cycles: 10 }), new Limits()]) {
      await assert.rejects(start(inheritor), { name: 'TypeError' });
    }
    await assert.rejects(start({ timeoutMs: 10 }), { message: /"timeout", in seconds\?$/ });
  });

  test(`${name} runs despite any other key, and warns of it once`, async (t) => {
    const warnings = recordWarnings(t);
    const keys = ['label', 'id', 'step', 'single', 'lifecycle', 'maxMemory', 'timestamp', ''];
    const options = Object.fromEntries(keys.map((key) => [key, 1]));
    for (let round = 0; round < 3; round++) await start(options);
    const expected = keys.map((key) => `${name} ignores the unknown option "${key}"`);
    assert.deepEqual(warnings().map((message) => message.split('. ')[0]), expected);
  });

  test(`${name} says nothing of valid options`, async (t) => {
    const warnings = recordWarnings(t);
    await start({ maxCycles: 1000, timeout: 60, signal: undefined, idleTimeout: null, [Symbol('mine')]: 1 }, undefined);
    await start(Object.create({ maxCycles: 1000 }));
    assert.deepEqual(warnings(), []);
  });

  test(`${name} does not pass over limits in another kind of object, or after the options`, async (t) => {
    const warnings = recordWarnings(t);
    const [map, promise] = [new Map([['maxCycles', 10]]), Promise.resolve({ maxCycles: 10 })];
    for (const options of [map, promise, new URLSearchParams('maxCycles=10'), new Date(), Object(10), [10]]) {
      await assert.rejects(start(options), { name: 'TypeError', code: 'ERR_INVALID_ARG_TYPE' });
    }
    await start({}, null, 10);
    assert.match(warnings().join('\n'), /^\S+ ignores the arguments after its options[^\n]*$/);
  });
}

test('a refused key runs nothing', async () => {
  const vm = new FluxVM();
  vm.load(Program.fromSource('Nop\nHalt'));
  await assert.rejects(vm.runAsync({ max_cycles: 1 }), TypeError);
  assert.equal(vm.stats().cycles_used, 0);
  await rejects(vm.runAsync({ maxCycles: 1 }), 'CYCLE_BUDGET_EXCEEDED');
});

test("another function's option is no misspelling, so one object can serve both", async (t) => {
  const warnings = recordWarnings(t);
  assert.equal(await answering().askAsync(1, 7, { timeout: 60, idleTimeout: 1 }), 7);
  assert.deepEqual(warnings(), [
    'Fleet.askAsync ignores the unknown option "idleTimeout". Its options are maxCycles, timeout, signal',
  ]);
});

test('warnings show no password, and end even if the keys never do', async (t) => {
  const warnings = recordWarnings(t);
  const fleet = new Fleet();
  fleet.run({ 'redis://user:secret@example.test': 1 });
  for (let index = 0; index < 300; index++) fleet.run({ [`key${index}`]: 1 });
  assert.doesNotMatch(warnings()[0], /secret/);
  assert.ok(warnings().length <= 100);
});

test('a new Fleet refuses every unknown key, and names the option that it resembles', () => {
  for (const [key, ending] of [
    ['mailbox_size', '"mailboxSize"?'], ['thread', '"threads"?'], ['redisUrl', '"url"?'], ['colour', "('colour')"],
  ]) {
    const error = thrownBy(() => new Fleet({ [key]: 1 }));
    assert.ok(error instanceof TypeError && error.message.endsWith(ending), error.message);
  }
});

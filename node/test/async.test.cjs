// `runAsync`, within one thread.
'use strict';

const assert = require('node:assert/strict');
const { AsyncLocalStorage } = require('node:async_hooks');
const { getEventListeners } = require('node:events');
const fs = require('node:fs/promises');
const { test } = require('node:test');
const { setImmediate, setTimeout } = require('node:timers/promises');
const { inspect } = require('node:util');
const { FluxVM, FluxVMException } = require('flux-vm');
const { everyUse, fails, onEachEngine, rejects } = require('./support.cjs');

const SPIN = 'spin: IInc R0, 1\nJump spin';
const ASKS = 'ask: AAsk 1, R0\nJump ask';

const reasonOf = (promise) => promise.then(() => assert.fail('it resolved'), (reason) => reason);

async function assertResumes(vm) {
  const maxCycles = vm.stats().cycles_used + 10;
  assert.equal(vm.getState(), 'running');
  await rejects(vm.runAsync({ maxCycles }), 'CYCLE_BUDGET_EXCEEDED');
  assert.equal(vm.stats().cycles_used, maxCycles);
}

onEachEngine((boot) => {
  test('it ends in the state that run does, with callbacks on this thread', async () => {
    const [sync, async] = [0, 1].map(() => {
      const vm = boot('IMov R1, 300\nloop: AAsk 1, R0\nATell 2, R0\nIDec R1, 1\nJumpIf R1, loop\nHalt');
      const told = [];
      vm.bind(1, (value, sender, self) => value + self.getGP(1));
      vm.bind(2, (value) => void told.push(value));
      return { vm, told };
    });
    sync.vm.run();
    assert.equal(await async.vm.runAsync(), undefined);
    assert.equal(async.vm.getGP(0), 45_150);
    assert.deepEqual([async.told, async.vm.snapshot()], [sync.told, sync.vm.snapshot()]);
  });

  test('it traces, and stops at a breakpoint', async () => {
    const vm = boot('Nop\nNop\nend: Halt');
    const steps = [];
    vm.setTrace((step, self) => steps.push([step.line, step.instruction, self.getPC()]));
    vm.addBreakpoint('end');
    await vm.runAsync(null);
    assert.deepEqual([steps, vm.getState()], [[[1, 'Nop', 0], [2, 'Nop', 1]], 'running']);
  });

  test('a fault, a budget and a timeout reject', async () => {
    await rejects(boot('Nop\nIDiv R0, R0, R0').runAsync(), 'DIVISION_BY_ZERO', { pc: 1, sourceLine: 2 });
    const vm = boot(SPIN);
    await rejects(vm.runAsync({ timeout: 0.01 }), 'INTERRUPTED', { message: /timed out/ });
    await assertResumes(vm);
  });

  for (const [when, wait] of [['at once', null], ['later', () => setTimeout(15)]]) {
    for (const source of [SPIN, ASKS]) {
      test(`an abort, interrupt or halt ${when} ends ${JSON.stringify(source)}`, async () => {
        const vm = boot(source);
        vm.bind(1, (value) => value + 1);
        const stop = async (action, options) => {
          const run = vm.runAsync(options);
          if (wait) await wait();
          action();
          return run;
        };
        const controller = new AbortController();
        const { signal } = controller;
        const reason = Symbol('reason');
        assert.equal(await reasonOf(stop(() => controller.abort(reason), { signal })), reason);
        await assertResumes(vm);
        await rejects(stop(() => vm.interrupt()), 'INTERRUPTED');
        await assertResumes(vm);
        await stop(() => vm.halt());
        assert.equal(vm.getState(), 'halted');
      });
    }
  }

  test('a halt holds even if the program yields first', async () => {
    const vm = boot('Yield');
    const run = vm.runAsync();
    vm.halt();
    await run;
    assert.equal(vm.getState(), 'halted');
  });

  test('a reply is kept when its function aborts', async () => {
    const vm = boot(ASKS);
    const controller = new AbortController();
    vm.bind(1, () => (controller.abort(), 42));
    await assert.rejects(vm.runAsync({ signal: controller.signal }), { name: 'AbortError' });
    assert.deepEqual([vm.getGP(0), vm.waitingOn()], [42, null]);
  });

  test('what a callback throws rejects unchanged, and leaves what run would', async () => {
    for (const thrown of [new RangeError('mine'), undefined, null, 7, FluxVMException.panic()]) {
      const raise = () => {
        throw thrown;
      };
      for (const hook of [(vm) => vm.bind(1, raise), (vm) => vm.setTrace(raise)]) {
        const [sync, async] = [boot(ASKS), boot(ASKS)];
        [sync, async].forEach(hook);
        assert.throws(() => sync.run());
        assert.equal(await reasonOf(async.runAsync()), thrown);
        assert.deepEqual(async.snapshot(), sync.snapshot());
      }
    }
    const vm = boot(ASKS);
    vm.bind(1, async () => 1);
    await assert.rejects(vm.runAsync(), { code: 'ERR_INVALID_RETURN_VALUE' });
  });

  test('the VM is busy until the promise settles, even once the other thread is done', async () => {
    const vm = boot('ATell 1, R0\nHalt');
    const uses = everyUse(vm).filter(({ name }) => !['halt', 'interrupt'].includes(name));
    const assertBusy = () => uses.forEach((use) => fails(use, 'BUSY'));
    vm.bind(1, () => {});
    const run = vm.runAsync();
    const second = rejects(vm.runAsync(), 'BUSY');
    assertBusy();
    assert.equal(inspect(vm), 'FluxVM { busy: true }');
    await Promise.all([run, second]);
    vm.setPC(3);
    const last = vm.runAsync();
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
    assertBusy();
    await last;
    assert.equal(vm.getState(), 'halted');
  });

  for (const method of ['run', 'runAsync']) {
    test(`a callback of ${method} may use the VM, but not run it`, async () => {
      const vm = boot('ATell 1, R0\nHalt');
      const saved = vm.snapshot();
      let nested;
      vm.bind(1, () => {
        nested = rejects(vm.runAsync(), 'BUSY');
        for (const use of [() => vm.run(), () => vm.step(), () => vm.call(0), () => vm.reset()]) fails(use, 'BUSY');
        fails(() => vm.restore(saved), 'BUSY');
        assert.match(inspect(vm), /state: 'running'/);
        vm.setGP(5, 5);
      });
      await vm[method]();
      await nested;
      assert.deepEqual([vm.getGP(5), vm.getState()], [5, 'halted']);
    });
  }

  test('eight endless runs leave timers and files working', async () => {
    const vms = Array.from({ length: 8 }, (_, index) => boot(index ? SPIN : ASKS));
    vms[0].bind(1, () => 0);
    const runs = vms.map((vm) => vm.runAsync());
    await setTimeout(5);
    assert.match(await fs.readFile(__filename, 'utf8'), /eight endless runs/);
    for (const vm of vms) vm.halt();
    await Promise.all(runs);
  });
});

test('a signal is left as it was found', async () => {
  const vm = new FluxVM();
  const controller = new AbortController();
  const { signal } = controller;
  const onabort = test.mock.fn((event) => event.stopImmediatePropagation());
  signal.onabort = onabort;
  const listeners = getEventListeners(signal, 'abort');
  await vm.runAsync({ signal });
  await rejects(vm.runAsync({ signal, maxCycles: 0 }), 'CYCLE_BUDGET_EXCEEDED');
  assert.deepEqual([getEventListeners(signal, 'abort'), signal.onabort], [listeners, onabort]);
  const run = vm.runAsync({ signal });
  controller.abort();
  assert.equal(await reasonOf(run), signal.reason);
  assert.deepEqual([getEventListeners(signal, 'abort'), onabort.mock.callCount()], [listeners, 1]);
});

test('an aborted signal, or a bad option, rejects and runs nothing', async () => {
  const vm = new FluxVM();
  const aborted = reasonOf(vm.runAsync({ signal: AbortSignal.abort('why') }));
  assert.equal(vm.getState(), 'halted');
  assert.equal(await Promise.race([aborted, setImmediate('late')]), 'why');
  const { signal } = new AbortController();
  for (const options of [100, [], signal, { maxCycles: 1.5 }, { timeout: '1' }, { signal: new AbortController() }]) {
    await assert.rejects(vm.runAsync(options), { name: 'TypeError', code: 'ERR_INVALID_ARG_TYPE' });
  }
  await rejects(vm.runAsync({ timeout: -1 }), 'INVALID_ARGUMENT');
  await assert.rejects(vm.runAsync.call({}), TypeError);
  assert.equal(vm.stats().cycles_used, 0);
});

onEachEngine((boot) => {
  test("many runs at once each keep their caller's async context", async () => {
    const storage = new AsyncLocalStorage();
    const ids = Array.from({ length: 50 }, (_, id) => id);
    const run = async () => {
      const vm = boot('AAsk 1, R0\nHalt');
      vm.bind(1, () => storage.getStore());
      await vm.runAsync();
      return vm.getGP(0);
    };
    assert.deepEqual(await Promise.all(ids.map((id) => storage.run(id, run))), ids);
  });

  test('every call of a bound or tracing function has the context of the run, not of the binding', async () => {
    const storage = new AsyncLocalStorage();
    const vm = boot('IMov R1, 3\nloop: ATell 1, R0\nIDec R1, 1\nJumpIf R1, loop\nHalt');
    const seen = new Set();
    // Blocking makes the other thread sleep and wake the loop anew.
    const look = () => void (seen.add(storage.getStore()), Atomics.wait(pause, 0, 0, 2));
    const pause = new Int32Array(new SharedArrayBuffer(4));
    storage.run('binding', () => (vm.bind(1, look), vm.setTrace(look)));
    await storage.run('run', () => vm.runAsync());
    assert.deepEqual([...seen], ['run']);
  });
});

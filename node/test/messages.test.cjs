'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { FluxVM } = require('flux-vm');
const { fails, onEachEngine, thrownBy } = require('./support.cjs');

const ASK = 'start: IMov RV, 20; AAsk 1, RV; Halt';

test("an agent's id has 30 bits", () => {
  const vm = new FluxVM(64);
  for (const use of [(id) => vm.bind(id, () => {}), (id) => vm.unbind(id), (id) => vm.deliver(id, 0)]) {
    for (const id of [0, 2 ** 30 - 1]) use(id);
    for (const id of [-1, 2 ** 30, 2n ** 64n]) fails(() => use(id), 'INVALID_ARGUMENT');
  }
});

test('deliver takes 32 bits, and 1,024 messages', () => {
  const vm = new FluxVM(64);
  for (const value of [2 ** 32, 2n ** 64n]) fails(() => vm.deliver(1, value), 'INVALID_IMMEDIATE');
  for (let count = 0; count < 1024; count++) vm.deliver(1, 2 ** 32 - 1);
  fails(() => vm.deliver(1, 0), 'MAILBOX_FULL');
});

onEachEngine((boot) => {
  test('messages to agents that are not bound queue', () => {
    const vm = boot('IMov R0, -5; ASend 1, R0; ATell 2, R0; ABroadcast R0; APublish 3, R0; ADelegate 4, 9; AAsk 5, R0');
    vm.run();
    assert.deepEqual(vm.waitingOn(), { kind: 'ask', agent: 5 });
    assert.deepEqual(vm.takeMessages(), [
      { to: 1, kind: 'send', value: -5 },
      { to: 2, kind: 'tell', value: -5 },
      { to: null, kind: 'broadcast', value: -5 },
      { to: 3, kind: 'publish', value: -5 },
      { to: 4, kind: 'delegate', value: 9 },
      { to: 5, kind: 'ask', value: -5 },
    ]);
    assert.deepEqual(vm.takeMessages(), []);
  });

  test('a receive waits for deliver', () => {
    const vm = boot('ARecv any, R0; Halt');
    fails(() => vm.call(0), 'WOULD_WAIT');
    vm.run();
    assert.deepEqual([vm.getState(), vm.waitingOn()], ['yielded', { kind: 'recv', agent: null }]);
    vm.deliver(7, 42);
    vm.run();
    assert.deepEqual([vm.getGP(0), vm.getGP(14), vm.waitingOn()], [42, 7, null]);
  });

  test('a bound function gets the value, the sender and the VM itself', () => {
    const vm = boot(ASK);
    vm.bind(1n, function (...args) {
      assert.deepEqual([this, args.length, args[0], args[1]], [undefined, 3, 20, 0]);
      assert.equal(args[2], vm);
      vm.writeMemory(100, Buffer.of(vm.getGP(8)));
      return 21;
    });
    assert.equal(vm.call('start'), 21);
    vm.reset();
    vm.step();
    fails(() => vm.run(1), 'CYCLE_BUDGET_EXCEEDED');
    vm.step();
    assert.deepEqual([vm.getGP(8), vm.mem(100, 1)], [21, [20]]);
  });

  test('a result is 32 bits or nothing', () => {
    const vm = boot(ASK);
    const answer = (result) => {
      vm.bind(1, () => result);
      return vm.call('start');
    };
    assert.deepEqual([-(2 ** 31), 2 ** 32 - 1, 5n, -0].map(answer), [-(2 ** 31), -1, 5, 0]);
    for (const nothing of [null, undefined]) fails(() => answer(nothing), 'WOULD_WAIT');
    for (const bad of [-(2 ** 31) - 1, 2 ** 32, 2n ** 64n, 1.5, NaN, '1', true, {}, Symbol(), Promise.resolve(1)]) {
      assert.throws(() => answer(bad), { name: 'TypeError', code: 'ERR_INVALID_RETURN_VALUE', message: /agent 1/ });
    }
  });

  test('whatever is thrown comes out unchanged, and the send is not repeated', () => {
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    for (const thrown of [Object.freeze(new Error('no')), 'text', 0, null, undefined, Symbol(), 1n, {}, proxy]) {
      for (const start of [(vm) => vm.run(), (vm) => vm.step()]) {
        const vm = boot('AAsk 1, R0; Halt');
        vm.bind(1, () => {
          throw thrown;
        });
        assert.ok(thrownBy(() => start(vm)) === thrown);
        vm.deliver(1, 6);
        vm.run();
        assert.deepEqual([vm.getGP(0), vm.getState()], [6, 'halted']);
        assert.ok(thrownBy(() => vm.call(0)) === thrown);
      }
    }
  });

  test('inside a bound function the VM is busy', () => {
    const vm = boot(ASK);
    vm.bind(1, () => {
      for (const use of [() => vm.run(), () => vm.step(), () => vm.call(0), () => vm.reset()]) fails(use, 'BUSY');
      fails(() => vm.load(Buffer.of(0)), 'BUSY');
      return 1;
    });
    assert.equal(vm.call('start'), 1);
  });

  test('a bound function may rebind and unbind itself', () => {
    const vm = boot('AAsk 1, R0; AAsk 1, R1; ATell 1, R1; Halt');
    vm.bind(1, () => {
      vm.bind(1, () => {
        vm.unbind(1);
        return 2;
      });
      return 1;
    });
    vm.run();
    assert.deepEqual([vm.getGP(0), vm.takeMessages()], [1, [{ to: 1, kind: 'tell', value: 2 }]]);
  });

  test('a bound function may halt or interrupt the run', () => {
    const vm = boot('loop: ATell 1, R0; Jump loop');
    vm.bind(1, () => vm.interrupt());
    fails(() => vm.run(), 'INTERRUPTED');
    vm.bind(1, () => vm.halt());
    vm.interrupt();
    vm.run();
    assert.deepEqual([vm.getState(), vm.stats().cycles_used], ['halted', 3]);
  });

  test('endless recursion across VMs is a RangeError, and leaves each usable', () => {
    const vms = [];
    const descend = () => {
      const vm = boot(ASK, 64);
      vms.push(vm);
      vm.bind(1, descend);
      return vm.call('start');
    };
    assert.throws(descend, RangeError);
    assert.ok(vms.length > 10);
    for (const vm of vms) {
      vm.bind(1, () => 4);
      assert.equal(vm.call('start'), 4);
    }
  });
});

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { Assembler, FluxVM, VMState } = require('flux-vm');
const { A0, A1, RV, SP, engines, fails, inNewProcess, onEachEngine } = require('./support.cjs');

test('a new VM is halted, with its stack at the end of memory', () => {
  const zeros = Array(16).fill(0);
  const vm = new FluxVM();
  assert.deepEqual(Object.entries(vm.regs()), Object.entries({
    GP: zeros.with(SP, 65536), FP: zeros, PC: 0, SP: 65536, FP_REG: 0, FLAGS: 0, STATE: 'halted',
  }));
  assert.deepEqual(Object.entries(vm.stats()), Object.entries({
    cycles_used: 0, instructions: 0, state: 'halted', pc: 0, sp: 65536, memory_size: 65536,
  }));
});

test('states are fixed strings', () => {
  assert.deepEqual(VMState, { Running: 'running', Halted: 'halted', Panicked: 'panicked', Yielded: 'yielded' });
  assert.ok(Object.isFrozen(VMState));
});

test('memory is from 1 byte to 1 GiB', () => {
  for (const size of [1, 2 ** 30]) assert.equal(new FluxVM(size).stats().memory_size, size);
  for (const size of [0, -1, 2 ** 30 + 1, 2 ** 32 + 64, 2n ** 64n + 64n, -1e300]) {
    fails(() => new FluxVM(size), 'INVALID_ARGUMENT', { message: /memory size/ });
  }
});

test('the engine is chosen by name', () => {
  assert.ok(engines.includes('reference') && engines.includes('interpreter'));
  for (const engine of ['reference', 'interpreter']) assert.equal(new FluxVM(64, engine).getEngine(), engine);
  fails(() => new FluxVM(64, 'turbo'), 'INVALID_ARGUMENT', { message: /"turbo"/ });
});

test('FLUX_VM_ENGINE sets the default engine', () => {
  const main = ({ FluxVM }) => {
    console.log(new FluxVM().getEngine(), new FluxVM(64, 'interpreter').getEngine());
    process.env.FLUX_VM_ENGINE = 'turbo';
    require('node:assert').throws(() => new FluxVM(), /FLUX_VM_ENGINE must be one of/);
  };
  assert.equal(inNewProcess(main, { env: { ...process.env, FLUX_VM_ENGINE: 'reference' } }), 'reference interpreter\n');
});

test('an integer register takes 32 bits, signed or not', () => {
  const vm = new FluxVM(64);
  for (const [value, kept] of [[-(2 ** 31), -(2 ** 31)], [2 ** 32 - 1, -1], [-0, 0], [7n, 7]]) {
    vm.setGP(15n, value);
    assert.equal(vm.getGP(15), kept);
  }
  for (const value of [-(2 ** 31) - 1, 2 ** 32, 2 ** 53, 2n ** 63n - 1n, 2n ** 64n + 1n, -(2 ** 100)]) {
    fails(() => vm.setGP(15, value), 'INVALID_IMMEDIATE', { message: `Invalid immediate value: ${BigInt(value)}` });
  }
  fails(() => vm.setGP(15, 1e300), 'INVALID_IMMEDIATE', { message: 'Invalid immediate value: 1e+300' });
  fails(() => vm.setGP(15, 1n << 100_000n), 'INVALID_IMMEDIATE');
  assert.equal(vm.getGP(15), 7);
});

test('each register file has 16 registers', () => {
  const vm = new FluxVM(64);
  const values = { GP: 5, FP: 1.5, Vector: Buffer.alloc(256, 9) };
  for (const [file, value] of Object.entries(values)) {
    for (const reg of [0, 15]) {
      vm[`set${file}`](reg, value);
      assert.deepEqual(vm[`get${file}`](reg), value);
    }
    for (const reg of [-1, 16, 2 ** 32, 2n ** 64n]) {
      fails(() => vm[`get${file}`](reg), 'INVALID_REGISTER', { message: `Invalid register: R${reg}` });
      fails(() => vm[`set${file}`](reg, value), 'INVALID_REGISTER');
    }
  }
});

test('a float register rounds to binary32', () => {
  const vm = new FluxVM(64);
  for (const value of [0.1, -0, NaN, 1e300, -Infinity, 3n]) {
    vm.setFP(1, value);
    assert.equal(vm.getFP(1), Math.fround(Number(value)));
  }
});

test('a vector is 256 bytes', () => {
  for (const size of [0, 255, 257]) fails(() => new FluxVM(64).setVector(0, Buffer.alloc(size)), 'INVALID_ARGUMENT');
});

test('SP, the frame pointer and the flags are R11 to R13', () => {
  const vm = new FluxVM(64);
  for (const reg of [11, 12, 13]) vm.setGP(reg, reg * 2);
  const { SP, FP_REG, FLAGS } = vm.regs();
  assert.deepEqual([vm.getSP(), vm.getFlags(), SP, FP_REG, FLAGS], [22, 26, 22, 24, 26]);
});

test('memory is read and written whole or not at all', () => {
  const vm = new FluxVM(8);
  vm.writeMemory(5, Uint8Array.of(1, 2, 3));
  for (const address of [6, -1, 2 ** 32, 2n ** 64n, -(2n ** 64n)]) {
    fails(() => vm.writeMemory(address, Uint8Array.of(9, 9, 9)), 'MEMORY_FAULT');
    fails(() => vm.readMemory(address, 3), 'MEMORY_FAULT');
  }
  fails(() => vm.readMemory(0, 2n ** 64n + 1n), 'MEMORY_FAULT');
  fails(() => vm.readMemory(0, -1), 'INVALID_ARGUMENT');
  vm.readMemory(0, 8).fill(7);
  assert.deepEqual(vm.readMemory(0, 8), Buffer.of(0, 0, 0, 0, 0, 1, 2, 3));
  assert.deepEqual(vm.readMemory(8, 0), Buffer.of());
});

test('mem forgives a range outside memory', () => {
  const vm = new FluxVM(2);
  vm.writeMemory(0, Buffer.of(1, 2));
  assert.deepEqual([vm.mem(-1, 10), vm.mem(1, 2n ** 70n), vm.mem(5, 1), vm.mem(0, -1)], [[0, 1, 2], [2], [], []]);
  fails(() => vm.mem(-(2 ** 40), 2 ** 41), 'INVALID_ARGUMENT');
});

test('a VM can be subclassed', () => {
  class Counter extends FluxVM {
    count = 3;
  }
  const vm = new Counter(64);
  vm.load(Assembler.assemble('AAsk 1, R0; Halt'));
  vm.bind(1, (value, sender, self) => self.count);
  vm.run();
  assert.equal(vm.getGP(0), 3);
});

onEachEngine((boot) => {
  test('step runs one instruction, and only while running', () => {
    const vm = boot('IInc R0, 1; IInc R0, 1; IInc R0, 1');
    vm.step();
    assert.deepEqual([vm.getGP(0), vm.getPC(), vm.getState()], [1, 4, 'running']);
    vm.halt();
    vm.step();
    assert.deepEqual([vm.getGP(0), vm.getState()], [1, 'halted']);
  });

  test('run carries on after a yield, and reset repeats the program', () => {
    const vm = boot('IInc R0, 1; Yield; IInc R0, 1; Halt');
    vm.run();
    assert.deepEqual([vm.getGP(0), vm.getState()], [1, 'yielded']);
    vm.run();
    assert.deepEqual([vm.getGP(0), vm.getState()], [2, 'halted']);
    vm.reset();
    vm.run();
    assert.deepEqual([vm.getGP(0), vm.stats().cycles_used], [1, 2]);
  });

  test('a budget is the total count, and the run can be resumed', () => {
    const vm = boot('Nop\nNop\nHalt');
    fails(() => vm.run(-(2n ** 70n)), 'CYCLE_BUDGET_EXCEEDED', { pc: 0 });
    fails(() => vm.run(2), 'CYCLE_BUDGET_EXCEEDED', { message: 'Cycle budget exceeded: 2', pc: 2, sourceLine: 3 });
    assert.equal(vm.getState(), 'running');
    vm.run(3);
    assert.equal(vm.getState(), 'halted');
  });

  test('limits that are absent, infinite or huge end no run', () => {
    for (const limit of [undefined, null, Infinity, 1e300, 2 ** 64, 2n ** 64n]) {
      const vm = boot('IMov R0, 100000\nloop: IDec R0, 1; JumpIf R0, loop; IMov RV, 1; Halt');
      assert.equal(vm.call(0, null, limit, limit), 1);
      vm.run(limit, limit);
      assert.equal(vm.stats().cycles_used, 2 * 200_003);
    }
  });

  test('a timeout ends an endless loop', () => {
    const vm = boot('spin: Jump spin');
    fails(() => vm.run(null, 0.03), 'INTERRUPTED', { pc: 0, sourceLine: 1 });
    assert.equal(vm.getState(), 'running');
    fails(() => vm.call('spin', [], Infinity, 0), 'INTERRUPTED');
    for (const seconds of [-1, NaN]) fails(() => vm.run(null, seconds), 'INVALID_ARGUMENT');
  });

  test('pc can be moved, even out of memory', () => {
    const vm = boot('Panic; Halt');
    vm.setPC(1);
    vm.run();
    vm.setPC(-(2 ** 40));
    fails(() => vm.setPC(2n ** 64n), 'INVALID_IMMEDIATE');
    fails(() => vm.run(), 'MEMORY_FAULT', { pc: -(2 ** 40), sourceLine: null });
  });

  test('a load that fails changes nothing', () => {
    const vm = boot('Nop\nPanic', 4);
    fails(() => vm.load(Buffer.alloc(5)), 'INVALID_BYTECODE', { message: /exceeds memory size/ });
    fails(() => vm.run(), 'PANIC', { pc: 1, sourceLine: 2 });
    assert.equal(vm.getState(), 'panicked');
    vm.load(Buffer.of(1, 9, 0, 0));
    fails(() => vm.run(), 'PANIC', { pc: 1, sourceLine: null });
  });

  test('call runs a routine by label or address, and puts the VM back', () => {
    const vm = boot('Halt\nsub: Yield; ISub RV, A0, A1; Ret');
    assert.deepEqual([vm.call('sub', [7, 2]), vm.call(1, [9n]), vm.call(1n)], [5, 7, 7]);
    assert.deepEqual([RV, A0, A1].map((reg) => vm.getGP(reg)), [7, 9, 2]);
    assert.deepEqual([vm.getPC(), vm.getSP(), vm.getState()], [0, 65536, 'running']);
    assert.equal(vm.call('sub', [], 3), 7);
    fails(() => vm.call('sub', [], 2), 'CYCLE_BUDGET_EXCEEDED');
  });

  test('call refuses what it cannot run', () => {
    const vm = boot('start: Ret');
    fails(() => vm.call('finish'), 'INVALID_ARGUMENT', { message: /finish/ });
    fails(() => vm.call('start', [1, 2, 3]), 'INVALID_ARGUMENT');
    for (const arg of [2 ** 32, 2n ** 64n]) fails(() => vm.call('start', [arg]), 'INVALID_IMMEDIATE');
    for (const address of [-1, 65536, 2n ** 64n]) fails(() => vm.call(address), 'MEMORY_FAULT');
  });
});

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { types } = require('node:util');
const { Assembler, FluxVM, FluxVMException, Loader } = require('flux-vm');
const { thrownBy } = require('./support.cjs');

test('a fault is a real Error', () => {
  const vm = new FluxVM(64);
  vm.load(Assembler.assemble('Nop; IDiv R0, R0, R0'));
  const error = thrownBy(() => vm.run());
  assert.ok(error instanceof FluxVMException && error instanceof Error && types.isNativeError(error));
  assert.deepEqual({ ...error }, { errorCode: 3, code: 'DIVISION_BY_ZERO', pc: 1, sourceLine: null });
  assert.equal(error.getErrorCode(), FluxVMException.DIVISION_BY_ZERO);
  assert.equal(String(error), 'FluxVMException: Division by zero');
  assert.ok(error.stack.startsWith(`${error}\n`));
});

test('a stack starts at the public method, called from the caller', () => {
  const vm = new FluxVM(64);
  for (const [method, action] of [
    ['FluxVM.run', () => vm.run(0)],
    ['FluxVM.run', () => vm.run('0')],
    ['FluxVM.call', () => vm.call(0, ['0'])],
    ['new FluxVM', () => new FluxVM(0)],
    ['fromString', () => Loader.fromString(Buffer.of())],
  ]) {
    const [first, second] = thrownBy(action).stack.split('\n').slice(1);
    assert.ok(first.includes(method) && second.includes(__filename), `${first}\n${second}`);
  }
  assert.ok(FluxVMException.panic().stack.split('\n')[1].includes(__filename));
});

test('the constructor takes a code, a message and a cause', () => {
  const cause = new Error('first');
  const error = new FluxVMException(FluxVMException.PANIC, 'second', 0, cause);
  assert.deepEqual([error.code, error.message, error.cause, error.pc], ['PANIC', 'second', cause, null]);
  const bare = new FluxVMException(999);
  assert.deepEqual([bare.errorCode, bare.code, bare.message, 'cause' in bare], [999, 'UNKNOWN', '', false]);
});

test('each factory gives the standard message', () => {
  for (const [errorCode, error, message] of [
    [1, FluxVMException.unknownOpcode(255), 'Unknown opcode: 0xff'],
    [2, FluxVMException.invalidFormat(3), 'Invalid instruction format for opcode: 0x3'],
    [3, FluxVMException.divisionByZero(), 'Division by zero'],
    [4, FluxVMException.stackOverflow(), 'Stack overflow'],
    [5, FluxVMException.stackUnderflow(), 'Stack underflow'],
    [6, FluxVMException.memoryFault(-1), 'Memory fault at address: 0xffffffffffffffff'],
    [7, FluxVMException.panic(), 'Panic'],
    [7, FluxVMException.panic('why'), 'Panic: why'],
    [8, FluxVMException.invalidRegister(16), 'Invalid register: R16'],
    [9, FluxVMException.invalidImmediate(2n ** 64n), 'Invalid immediate value: 18446744073709551616'],
    [10, FluxVMException.invalidBytecode('why'), 'Invalid bytecode: why'],
    [11, FluxVMException.cycleBudgetExceeded(100), 'Cycle budget exceeded: 100'],
  ]) {
    assert.ok(error instanceof FluxVMException);
    assert.deepEqual([error.errorCode, FluxVMException[error.code], error.message], [errorCode, errorCode, message]);
  }
});

test('the constants cannot be changed', () => {
  assert.equal(Reflect.set(FluxVMException, 'PANIC', 0), false);
});

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { inspect } = require('node:util');
const { runInNewContext } = require('node:vm');
const { Assembler, Constraint, Disassembler, FluxVM, FluxVMException, Loader, Program } = require('flux-vm');

const neverRight = [true, {}, Object.create(null), Symbol('s'), new Number(1), { valueOf: () => 1 }];
const notText = [1, [1], new ArrayBuffer(1), new Int8Array(1), new Uint16Array(1), Object.create(Uint8Array.prototype)];
/** For each kind of argument: a right value, then wrong ones. */
const kinds = {
  integer: [1, 1.5, NaN, Infinity, '1', [1]],
  budget: [100, 1.5, NaN, -Infinity, '1'],
  seconds: [1, '1'],
  number: [1, '1'],
  string: ['auto', 1, Buffer.from('auto')],
  entry: [0, 1.5, NaN, Buffer.of(0)],
  integers: [[], 1, '12', [1.5], ['1'], [null], Array(2 ** 32 - 1)],
  bytes: [Buffer.alloc(256), 'text', new DataView(new ArrayBuffer(1)), ...notText],
  text: ['Halt', ...notText],
  function: [() => {}, 'f'],
};

const vm = new FluxVM();
const construct = (type) => (...args) => new type(...args);
/** Each callable, then its parameters. A question mark makes one optional. */
const signatures = [
  [construct(FluxVM), 'memorySize?:integer engine?:string'],
  [construct(Disassembler), 'bytecode?:bytes'],
  [construct(FluxVMException), 'errorCode:integer message?:string code?:integer'],
  ...[
    [vm, {
      load: 'bytecode:bytes',
      run: 'maxCycles?:budget timeout?:seconds',
      call: 'entry:entry args?:integers maxCycles?:budget timeout?:seconds',
      getGP: 'reg:integer',
      setGP: 'reg:integer value:integer',
      getFP: 'reg:integer',
      setFP: 'reg:integer value:number',
      getVector: 'reg:integer',
      setVector: 'reg:integer bytes:bytes',
      setPC: 'pc:integer',
      mem: 'start:integer len:integer',
      readMemory: 'address:integer length:integer',
      writeMemory: 'address:integer bytes:bytes',
      bind: 'id:integer fn:function',
      unbind: 'id:integer',
      deliver: 'sender:integer value:integer',
    }],
    [Assembler, { assemble: 'source:text' }],
    [Loader, { load: 'filename:text', validate: 'filename:text', fromString: 'data:bytes', create: 'code:bytes' }],
    [Disassembler, { disassembleString: 'bytecode:bytes' }],
    [new Disassembler(), { load: 'bytecode:bytes' }],
    [Program, { fromSource: 'text:text', fromBytes: 'data:bytes', fromFile: 'path:text' }],
    [Program.fromSource(''), { lineAt: 'address:integer' }],
    [Constraint, { compile: 'source:text' }],
    [FluxVMException, {
      unknownOpcode: 'opcode:integer',
      invalidFormat: 'opcode:integer',
      memoryFault: 'address:integer',
      panic: 'message?:string',
      invalidRegister: 'reg:integer',
      invalidImmediate: 'imm:integer',
      invalidBytecode: 'reason:string',
      cycleBudgetExceeded: 'budget:integer',
    }],
  ].flatMap(([owner, methods]) => Object.entries(methods).map(([name, list]) => [owner[name].bind(owner), list])),
];

test('a wrong type is a TypeError that names the parameter', () => {
  for (const [callable, list] of signatures) {
    const parameters = list.split(' ').map((parameter) => /(\w+)(\??):(\w+)/.exec(parameter).slice(1));
    const right = parameters.map(([, , kind]) => kinds[kind][0]);
    parameters.forEach(([name, optional, kind], index) => {
      const expected = { name: 'TypeError', code: 'ERR_INVALID_ARG_TYPE', message: new RegExp(`^The "${name}" arg`) };
      for (const wrong of [...kinds[kind].slice(1), ...neverRight, ...(optional ? [] : [null, undefined])]) {
        assert.throws(() => callable(...right.with(index, wrong)), expected, `${list}: ${name} = ${inspect(wrong)}`);
      }
      for (const nothing of optional ? [null, undefined] : []) callable(...right.with(index, nothing));
    });
  }
});

test('a TypeError says what it received', () => {
  const message = 'The "reg" argument must be an integer. Received type number (1.5)';
  assert.throws(() => vm.getGP(1.5), { message });
  assert.throws(() => vm.load([0]), { message: /a Buffer, Uint8Array or Program. Received an instance of Array$/ });
});

test('any Uint8Array gives its own bytes', () => {
  const filled = (view) => Object.assign(view, [1, 2]);
  const detached = Uint8Array.of(1, 2);
  structuredClone(detached.buffer, { transfer: [detached.buffer] });
  const outOfBounds = new Uint8Array(new ArrayBuffer(8, { maxByteLength: 8 }), 4, 2);
  outOfBounds.buffer.resize(2);
  const lying = Object.defineProperties(Uint8Array.of(1, 2), { length: { value: 1e6 }, buffer: { get: assert.fail } });
  for (const [view, expected] of [
    [Uint8Array.of(9, 1, 2, 9).subarray(1, 3), [1, 2]],
    [filled(new Uint8Array(new SharedArrayBuffer(8), 3, 2)), [1, 2]],
    [filled(new Uint8Array(new ArrayBuffer(2, { maxByteLength: 8 }))), [1, 2]],
    [runInNewContext('Uint8Array.of(1, 2)'), [1, 2]],
    [lying, [1, 2]],
    [new Uint8Array(), []],
    [new Uint8Array(new SharedArrayBuffer(0)), []],
    [detached, []],
    [outOfBounds, []],
  ]) {
    assert.deepEqual(Loader.fromString(Loader.create(view)), Buffer.from(expected));
    const small = new FluxVM(2);
    small.load(view);
    assert.deepEqual(small.mem(0, 2), Object.assign([0, 0], expected));
  }
});

test('a method throws on a foreign this', () => {
  const instances = [new FluxVM(), Program.fromSource(''), new Disassembler(), Constraint.compile('')];
  // For a private getter, V8 names the class.
  const refusal = { name: 'TypeError', message: /private|#|'FluxVM'|instance of class FluxVM/ };
  for (const instance of instances) {
    const prototype = Object.getPrototypeOf(instance);
    const others = instances.filter((other) => other !== instance);
    for (const [name, { get, value }] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
      if (['constructor', 'disassembleString', 'runAsync'].includes(name)) continue;
      const args = { load: [Buffer.of()], checkMany: [[]], bind: [1, () => {}] }[name] ?? [1];
      for (const foreign of [undefined, null, 1, {}, prototype, Object.create(instance), ...others]) {
        assert.throws(() => (get ?? value).apply(foreign, args), refusal, name);
      }
    }
  }
  assert.throws(() => vm.load(Object.create(Program.prototype)), { code: 'ERR_INVALID_ARG_TYPE' });
});

test('inspect shows the state', () => {
  const show = (value, depth) => inspect(value, { breakLength: Infinity, compact: true, depth });
  const program = Program.fromSource('start: Nop');
  const small = new FluxVM(64, 'reference');
  small.load(program);
  small.step();
  const fields = "state: 'running', pc: 1, cycles: 1, memorySize: 64, engine: 'reference'";
  assert.equal(show(small, 0), `FluxVM { ${fields}, GP: [Array] }`);
  assert.match(show(small, null), /GP: \[ (0, ){11}64, /);
  assert.equal(show(program, 2), 'Program { code: <Buffer 01>, symbols: { start: 0 }, warnings: [] }');
  assert.equal(show(new Disassembler(program.code), 2), 'Disassembler { position: 0, size: 1 }');
  assert.equal(show([small, program], 0), '[ [FluxVM], [Program] ]');
  assert.equal(show(Object.create(FluxVM.prototype), 2), 'FluxVM {}');
});

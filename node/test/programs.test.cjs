'use strict';

const assert = require('node:assert/strict');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const { pathToFileURL } = require('node:url');
const { Assembler, Disassembler, Loader, Program } = require('flux-vm');
const { fails, scratchFolder } = require('./support.cjs');

const SOURCE = 'start: IInc R0, -7\nend: Halt';
const CODE = Buffer.of(0x28, 0, 0xf9, 0xff, 0);
const FILE = Buffer.concat([Buffer.from('FLUX\x03\x05\0\0\0'), CODE]);
const LINES = ['0000  28 00 F9 FF           IInc R0, -7', '0004  00                    Halt'];
const SUSPECT = 'Nop\nIMov R0, 1 ; Halt';

test('source is a string, or bytes in UTF-8 or UTF-16', () => {
  const utf16 = () => Buffer.from(`\ufeff${SOURCE}`, 'utf16le');
  for (const source of [SOURCE, `\ufeff${SOURCE}`, Buffer.from(SOURCE), utf16(), utf16().swap16()]) {
    assert.deepEqual(Assembler.assemble(source), CODE);
    assert.deepEqual(new Assembler().assemble(source), CODE);
    assert.deepEqual(Program.fromSource(source).code, CODE);
  }
  assert.deepEqual(Assembler.assemble('.ascii "é😀"'), Buffer.from('é😀'));
});

test('source is at most 16 MiB', () => {
  assert.deepEqual(Assembler.assemble('#'.repeat(2 ** 24)), Buffer.of());
  assert.throws(() => Assembler.assemble('#'.repeat(2 ** 24 + 1)), { name: 'FluxVMException', message: /16 MiB/ });
});

test('an error in source has its line', () => {
  fails(() => Assembler.assemble('Nop\nIAd R0'), 'UNKNOWN_OPCODE', { sourceLine: 2, pc: null, message: /IAdd/ });
});

test('assemble emits warnings, and a Program only lists them', async (t) => {
  const emitWarning = t.mock.method(process, 'emitWarning');
  const [{ line, column, message }, ...others] = Program.fromSource(SUSPECT).warnings;
  assert.deepEqual([line, others, emitWarning.mock.callCount()], [2, [], 0]);
  Assembler.assemble(SUSPECT);
  const [warning] = await once(process, 'warning');
  assert.deepEqual([warning.name, warning.message], ['FluxVMWarning', `Line 2, column ${column}: ${message}`]);
  assert.ok(warning.stack.split('\n')[1].includes(__filename));
});

test('a Program knows its labels and lines', () => {
  const program = Program.fromSource(SOURCE);
  assert.deepEqual(program.symbols, { start: 0, end: 4 });
  assert.deepEqual([-1, 0, 3, 4n, 5, 2n ** 64n].map((address) => program.lineAt(address)), [null, 1, 1, 2, null, null]);
  const { symbols } = Program.fromSource('__proto__: Nop\nconstructor: Nop');
  assert.deepEqual(Object.entries(symbols), [['__proto__', 0], ['constructor', 1]]);
});

test('a Program cannot be changed or constructed', () => {
  const program = Program.fromSource(SUSPECT);
  program.code.fill(9);
  assert.equal(program.code[0], 1);
  for (const name of ['code', 'symbols', 'warnings']) assert.equal(Reflect.set(program, name, null), false);
  assert.ok([program.symbols, program.warnings, program.warnings[0]].every(Object.isFrozen));
  assert.throws(() => new Program(), { name: 'TypeError', code: 'ERR_ILLEGAL_CONSTRUCTOR' });
});

test('fromBytes never assembles', () => {
  assert.deepEqual(Program.fromBytes(FILE).code, CODE);
  assert.deepEqual(Program.fromBytes(Buffer.from('Halt')).code, Buffer.from('Halt'));
});

test('a file is named by a string, a Buffer or a URL', (t) => {
  const file = path.join(scratchFolder(t), 'prógram #1.flux');
  for (const name of [file, Buffer.from(file), pathToFileURL(file)]) {
    for (const contents of [SOURCE, CODE, FILE]) {
      fs.writeFileSync(file, contents);
      assert.deepEqual(Program.fromFile(name).code, CODE);
      assert.equal(Loader.validate(name), contents === FILE);
    }
    assert.deepEqual(Loader.load(name), CODE);
    assert.deepEqual([new Loader().load(name), new Loader().validate(name)], [CODE, true]);
  }
  assert.throws(() => Loader.load(new URL('data:,')), { name: 'TypeError', code: 'ERR_INVALID_URL_SCHEME' });
});

test("a file's name need not be UTF-8", { skip: process.platform !== 'linux' }, (t) => {
  const file = Buffer.concat([Buffer.from(scratchFolder(t)), Buffer.from('/\xff', 'latin1')]);
  fs.writeFileSync(file, FILE);
  assert.deepEqual(Loader.load(file), CODE);
});

test('a file that cannot be read is named', (t) => {
  const folder = scratchFolder(t);
  const missing = path.join(folder, 'missing');
  for (const read of [Loader.load, Program.fromFile]) {
    fails(() => read(missing), 'INVALID_BYTECODE', { message: `Invalid bytecode: File not found: ${missing}` });
    fails(() => read(folder), 'INVALID_BYTECODE', { message: `Invalid bytecode: Cannot read file: ${folder}` });
    fails(() => read(`${__filename}\0`), 'INVALID_BYTECODE', { message: /File not found/ });
  }
  assert.equal(Loader.validate(missing), false);
});

test('the loader writes and checks the header', () => {
  for (const loader of [Loader, new Loader()]) {
    assert.deepEqual([loader.create(CODE), loader.fromString(FILE)], [FILE, CODE]);
    fails(() => loader.fromString(CODE), 'INVALID_BYTECODE', { message: /too small/ });
    fails(() => loader.fromString(FILE.subarray(0, 11)), 'INVALID_BYTECODE', { message: /expected 14 bytes, got 11/ });
  }
});

test('the disassembler lists all at once or a line at a time', () => {
  const code = Buffer.from(CODE);
  const disassembler = new Disassembler(code);
  code.fill(1);
  assert.deepEqual([0, 1, 2].map(() => disassembler.disassembleOne()), [...LINES, null]);
  assert.equal(disassembler.disassemble(), LINES.join('\n'));
  assert.equal(disassembler.disassembleString(CODE), LINES.join('\n'));
  assert.equal(Disassembler.disassembleString(CODE), LINES.join('\n'));
  disassembler.load(Buffer.of(0xff));
  assert.match(disassembler.disassembleOne(), /DB 0xFF$/);
  for (const nothing of [undefined, null]) assert.equal(new Disassembler(nothing).disassemble(), '');
});

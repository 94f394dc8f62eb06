'use strict';

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const { gzipSync } = require('node:zlib');
const { FluxVM, FluxVMException, Program } = require('flux-vm');
const { fails, onEachEngine, root } = require('./support.cjs');

function cases(name) {
  const lines = fs.readFileSync(path.join(root, 'tests', 'conformance', name), 'utf8').trim().split('\n');
  return lines.map((line) => JSON.parse(line));
}

// `zlib.crc32` is missing before Node 20.15, but a gzip stream ends with the same sum and a length.
const crc32 = (bytes) => gzipSync(bytes, { level: 0 }).subarray(-8).readUInt32LE();

function bitsOf(float) {
  const bytes = Buffer.alloc(4);
  bytes.writeFloatBE(float);
  return Number.isNaN(float) ? '7fc00000' : bytes.toString('hex');
}

const without = (zero, values) => Object.fromEntries([...values.entries()].filter(([, value]) => value !== zero));

function outcome({ memory, code, gp, fp, budget }, engine) {
  const vm = new FluxVM(memory, engine);
  vm.load(Buffer.from(code, 'hex'));
  for (const [reg, value] of Object.entries(gp)) vm.setGP(Number(reg), value);
  for (const [reg, bits] of Object.entries(fp)) vm.setFP(Number(reg), Buffer.from(bits, 'hex').readFloatBE());
  let error = null;
  try {
    vm.run(budget);
  } catch (thrown) {
    if (!(thrown instanceof FluxVMException)) throw thrown;
    error = { name: thrown.code, message: thrown.message, pc: thrown.pc };
  }
  return {
    error,
    state: vm.getState(),
    pc: vm.getPC(),
    cycles: vm.stats().cycles_used,
    gp: without(0, vm.regs().GP),
    fp: without('00000000', vm.regs().FP.map(bitsOf)),
    crc32: crc32(vm.readMemory(0, memory)),
  };
}

const machineCases = [...cases('machine.jsonl'), ...cases('long/machine.jsonl')];
const assemblerCases = [...cases('assembler.jsonl'), ...cases('long/assembler.jsonl')];

test('no case is missing', () => {
  assert.deepEqual([machineCases.length, assemblerCases.length], [1662, 72]);
});

onEachEngine((_, engine) => {
  test('every machine case ends as expected', () => {
    for (const { name, expect, ...setup } of machineCases) {
      assert.deepEqual({ name, ...outcome(setup, engine) }, { name, ...expect });
    }
  });
});

test("every machine case's source gives its code", () => {
  for (const { name, source, code } of machineCases) {
    assert.equal(Program.fromSource(source).code.toString('hex'), code, name);
  }
});

for (const { name, source, code, warnings, error, line } of assemblerCases) {
  test(`assembler: ${name}`, () => {
    if (error) return fails(() => Program.fromSource(source), error, { sourceLine: line });
    const program = Program.fromSource(source);
    assert.equal(program.code.toString('hex'), code);
    assert.deepEqual(program.warnings.map((warning) => warning.line), warnings);
  });
}

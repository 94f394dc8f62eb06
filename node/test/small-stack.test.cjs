// Everything works in a worker with a small stack, even when JavaScript has used up its share.
'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { startRedis } = require('./redis.cjs');
const { engines, node } = require('./support.cjs');

/** Calls `work` in the deepest frame from which it does not overflow, and so perhaps many times. */
function atTheBottom(work) {
  try {
    return atTheBottom(work);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    return work();
  }
}

/** What a self-contained function gives in a worker, in a process of its own. */
function inSmallWorker(work, argument) {
  const call = `() => (${work})(flux, hot, ${JSON.stringify(argument)})`;
  const source = `
    const flux = require('flux-vm');
    const hot = flux.Program.fromFile('tests/fixtures/small_stack/hot.asm');
    console.log(JSON.stringify((${atTheBottom})(${call})));`;
  const options = '{ eval: true, resourceLimits: { stackSizeMb: 0.3 } }';
  return JSON.parse(node(['-e', `new (require('node:worker_threads').Worker)(${JSON.stringify(source)}, ${options})`]));
}

function run({ FluxVM }, hot, engine) {
  const vm = new FluxVM(4096, engine);
  vm.load(hot);
  vm.bind(9, (value) => value + 1);
  return [vm.call('count', [500_000]), vm.getEngine(), FluxVM.fromSnapshot(vm.snapshot()).getGP(8)];
}

function assemble({ Program }, hot) {
  const chain = Array.from({ length: 10_000 }, (_, n) => `.equ n${n}, n${n + 1} + 1\n`).join('');
  const { code } = Program.fromSource(`${chain}.equ n10000, 0\n.word n0`);
  return [code.readUInt32LE(), hot.disassemble().includes('1e-40')];
}

function check({ Constraint }) {
  const rule = Constraint.compile(`.inputs a\nPUSH 0\nLT\n${'DUP\nAND\n'.repeat(10_000)}`);
  return [rule.check([7]).reason, ...rule.checkMany([[-1, 1]]).ok].map(String);
}

function serve({ Fleet }, hot, options) {
  const fleet = new Fleet(options.url ? { ...options, name: `try-${process.hrtime.bigint()}` } : options);
  try {
    fleet.spawn(1, hot, 4096);
    fleet.bind(9, (value) => value + 1);
    const answer = fleet.ask(1, 500_000);
    fleet.expect(1, `${'recv any { 1: '.repeat(100)}end${' }'.repeat(100)}`);
    return answer;
  } finally {
    fleet.close();
  }
}

for (const engine of engines) {
  test(`a VM compiles, runs and takes snapshots on ${engine}`, () => {
    assert.deepEqual(inSmallWorker(run, engine), [500_001, engine.replace('auto', 'jit'), 500_001]);
  });
}

test('the assembler takes long chains of names', () => {
  assert.deepEqual(inSmallWorker(assemble), [10_000, true]);
});

test('deep rules compile, check and give reasons', () => {
  assert.deepEqual(inSmallWorker(check), ['a (7) is not less than 0', '1', '0']);
});

test('a fleet runs and takes the deepest protocol', () => {
  assert.equal(inSmallWorker(serve, { threads: 2 }), 500_001);
});

test('a fleet runs on Redis', async (t) => {
  const { url } = await startRedis(t);
  assert.equal(inSmallWorker(serve, { url }), 500_001);
});

// Async runs, and the end of a process or a worker.
'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { engines, inNewProcess } = require('./support.cjs');

const input = JSON.stringify(engines);

test('a run keeps its VM and the process alive, and only until it ends', () => {
  const main = ({ FluxVM, Assembler }) => {
    for (const engine of JSON.parse(require('node:fs').readFileSync(0))) {
      const vm = new FluxVM(64, engine);
      vm.load(Assembler.assemble('spin: Jump spin'));
      vm.runAsync({ timeout: 0.05 }).catch((error) => console.log(error.code));
    }
    setImmediate(globalThis.gc);
  };
  assert.equal(inNewProcess(main, { input }), 'INTERRUPTED\n'.repeat(engines.length));
});

test('the process may exit during endless runs, even from a callback', () => {
  const main = ({ FluxVM, Assembler }) => {
    let calls = 0;
    for (const engine of JSON.parse(require('node:fs').readFileSync(0))) {
      for (const body of ['Nop', 'ATell 1, R0']) {
        const vm = new FluxVM(64, engine);
        vm.load(Assembler.assemble(`loop: ${body}\nJump loop`));
        vm.bind(1, () => (++calls === 20 ? process.exit(0) : null));
        vm.runAsync();
      }
    }
    process.on('exit', () => console.log(calls));
  };
  assert.equal(inNewProcess(main, { input }), '20\n');
});

test("a worker's runs work, and stop however it ends", () => {
  const main = async () => {
    const { Worker } = require('node:worker_threads');
    const { setTimeout } = require('node:timers/promises');
    const engines = JSON.parse(require('node:fs').readFileSync(0));
    const work = async () => {
      const { FluxVM, Assembler } = require('flux-vm');
      const { parentPort, workerData: { engines, ending } } = require('node:worker_threads');
      const start = (engine, source, fn) => {
        const vm = new FluxVM(64, engine);
        vm.load(Assembler.assemble(source));
        vm.bind(1, fn);
        return vm.runAsync().then(() => vm.getGP(0));
      };
      const answers = await Promise.all(engines.map((engine) => start(engine, 'AAsk 1, R0\nHalt', () => 42)));
      if (answers.some((answer) => answer !== 42)) process.exit(9);
      if (ending === 'return') return;
      for (const engine of engines) {
        for (const body of ['Nop', 'ATell 1, R0']) start(engine, `loop: ${body}\nJump loop`, () => {});
      }
      await start(null, 'ATell 1, R0\nHalt', () => {
        if (ending === 'exit') process.exit(3);
        if (ending === 'throw') throw new Error('unhandled');
        parentPort.postMessage('ready');
        while (ending === 'terminate in a callback');
      });
    };
    for (const ending of ['return', 'exit', 'throw', 'terminate', 'terminate in a callback']) {
      const worker = new Worker(`(${work})()`, { eval: true, workerData: { engines, ending } });
      worker.on('message', () => worker.terminate()).on('error', (error) => console.log(error.message));
      console.log(await new Promise((resolve) => worker.on('exit', resolve)));
    }
    // A run that outlived its worker would keep this from ever ending.
    for (let used = Infinity; used > 5000;) {
      const before = process.cpuUsage();
      await setTimeout(100);
      used = process.cpuUsage(before).user;
    }
  };
  assert.equal(inNewProcess(main, { input }), '0\n3\nunhandled\n1\n1\n1\n');
});

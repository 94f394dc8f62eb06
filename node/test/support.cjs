'use strict';

const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { describe } = require('node:test');
const { Fleet, FluxVM, FluxVMException, Program } = require('flux-vm');

const root = path.join(__dirname, '..', '..');
const [RV, A0, A1, SP] = [8, 9, 10, 11];

/** What `action` throws. */
function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  assert.fail('nothing was thrown');
}

/** Every engine, from the list that the core gives when it refuses a name. */
const engines = /one of (.*), not/.exec(thrownBy(() => new FluxVM(1, '')).message)[1].split(', ');

/** Declares tests once for each engine. `boot` makes a VM with the source loaded. */
function onEachEngine(declare) {
  for (const engine of engines) {
    const boot = (source, memorySize) => {
      const vm = new FluxVM(memorySize, engine);
      vm.load(Program.fromSource(source));
      return vm;
    };
    describe(`on ${engine}`, () => declare(boot, engine));
  }
}

/** An agent that answers with what agent 9 makes of each request. */
const DOUBLER = 'next: ARecv any, R0\nAAsk 9, R0\nATell TP, R0\nJump next';

/** A fleet with an agent of 4,096 bytes for each id and source. */
function fleetOf(sources, threads) {
  const fleet = new Fleet(null, threads);
  for (const [id, source] of Object.entries(sources)) fleet.spawn(Number(id), Program.fromSource(source), 4096);
  return fleet;
}

/** Asserts that `action` throws the FluxVMException of that name, with the given properties. */
function fails(action, code, properties = {}) {
  assert.throws(action, { constructor: FluxVMException, code, errorCode: FluxVMException[code], ...properties });
}

/** The same, for a promise. */
function rejects(promise, code, properties = {}) {
  return assert.rejects(promise, { constructor: FluxVMException, code, ...properties });
}

/** A well-typed call of each synchronous method of `vm` but `dispose`, named after it. */
function everyUse(vm) {
  const [bytes, fn] = [Buffer.alloc(1), () => {}];
  const special = {
    load: [bytes], restore: [bytes], setVector: [0, bytes], writeMemory: [0, bytes], bind: [1, fn], setTrace: [fn],
    call: [0],
  };
  return Object.getOwnPropertyNames(FluxVM.prototype)
    .filter((name) => !['constructor', 'dispose', 'runAsync'].includes(name))
    .map((name) => Object.defineProperty(() => vm[name](...(special[name] ?? [0, 0])), 'name', { value: name }));
}

function scratchFolder(test) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'flux-vm-'));
  test.after(() => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A folder in which the package is installed. */
function projectFolder(test) {
  const folder = scratchFolder(test);
  fs.mkdirSync(path.join(folder, 'node_modules'));
  fs.symlinkSync(root, path.join(folder, 'node_modules', 'flux-vm'), 'junction');
  return folder;
}

/** What a command prints, by default from the repository's root. It must succeed. */
function outputOf(command, args, options) {
  const result = spawnSync(command, args, { cwd: root, encoding: 'utf8', timeout: 120_000, ...options });
  assert.ifError(result.error);
  assert.equal(result.status, 0, `${command} failed (${result.signal}):\n${result.stdout}${result.stderr}`);
  return result.stdout;
}

const node = (args, options) => outputOf(process.execPath, args, options);

/** Runs a self-contained function in a process of its own, with the package as its argument and `gc` exposed. */
const inNewProcess = (main, options) => node(['--expose-gc', '-e', `(${main})(require('flux-vm'))`], options);

module.exports = {
  A0, A1, DOUBLER, RV, SP, engines, everyUse, fails, fleetOf, inNewProcess, node, onEachEngine, outputOf,
  projectFolder, rejects, root, scratchFolder, thrownBy,
};

// Several copies of the package in one thread.
'use strict';

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const first = require('flux-vm');
const { binaryPath } = require('../lib/platform.cjs');
const { inNewProcess, root, scratchFolder, thrownBy } = require('./support.cjs');

function reload(isForgotten) {
  for (const name of Object.keys(require.cache).filter(isForgotten)) delete require.cache[name];
  return require('flux-vm');
}

function install(t) {
  const folder = scratchFolder(t);
  for (const name of ['index.cjs', 'lib', path.basename(binaryPath)]) {
    fs.cpSync(path.join(root, 'node', name), path.join(folder, name), { recursive: true });
  }
  return require(path.join(folder, 'index.cjs'));
}

for (const [how, load] of Object.entries({
  'whose scripts are loaded again': () => reload((name) => name.endsWith('.cjs')),
  'that is loaded again in full': () => reload(() => true),
  'that is installed elsewhere': install,
})) {
  test(`a copy ${how} works with the first`, async (t) => {
    const kept = new first.FluxVM(8);
    const second = load(t);
    assert.notEqual(second.FluxVMException, first.FluxVMException);
    for (const [own, other] of [[first, second], [second, first]]) {
      const [vm, fleet, program] = [new own.FluxVM(16), new own.Fleet(), other.Program.fromSource('Nop\nend: Panic')];
      vm.load(program);
      fleet.spawn(1, program);
      const faults = [thrownBy(() => vm.call('end')), fleet.run().faulted[1]];
      vm.load(program);
      faults.push(await vm.runAsync().catch((error) => error));
      for (const error of faults) {
        assert.deepEqual([error.constructor, error.code, error.sourceLine], [own.FluxVMException, 'PANIC', 2]);
        assert.ok(error instanceof own.FluxVMException && error instanceof other.FluxVMException);
      }
      vm.load(other.Program.fromSource('spin: Jump spin'));
      await assert.rejects(vm.runAsync({ signal: AbortSignal.timeout(1) }), { name: 'TimeoutError' });
      vm.load(other.Program.fromSource(''));
    }
    assert.equal(kept.getSP(), 8);
  });
}

test('instanceof matches nothing else, and a subclass only its own', () => {
  const { FluxVMException } = first;
  class Mine extends FluxVMException {}
  const lookAlike = Object.assign(new Error(), { ...FluxVMException.panic(), name: 'FluxVMException' });
  for (const other of [null, undefined, 7, 'text', {}, lookAlike, FluxVMException.prototype, FluxVMException]) {
    assert.equal(other instanceof FluxVMException, false);
  }
  assert.ok(new Mine(7) instanceof Mine && new Mine(7) instanceof FluxVMException);
  assert.equal(FluxVMException.panic() instanceof Mine, false);
});

test('a copy that nothing uses is collected, and one with a live object still throws', () => {
  const main = async () => {
    const loadAndForget = () => {
      const forget = () => Object.keys(require.cache).forEach((name) => delete require.cache[name]);
      forget();
      const flux = require('node:module').createRequire(`${process.cwd()}/`)('./node/index.cjs');
      forget();
      return [new WeakRef(flux.FluxVMException), new flux.FluxVM()];
    };
    const [[unused], [, vm]] = [loadAndForget().slice(0, 1), loadAndForget()];
    await new Promise(setImmediate);
    globalThis.gc();
    require('node:assert').throws(() => vm.getGP(16), { code: 'INVALID_REGISTER' });
    console.log(unused.deref());
  };
  assert.equal(inNewProcess(main), 'undefined\n');
});

// The command as this package runs it. Its own tests are in cli/.
'use strict';

const assert = require('node:assert/strict');
const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const { bin, version } = require('flux-vm/package.json');
const { node, outputOf, root, scratchFolder } = require('./support.cjs');

const command = path.join(root, bin['flux-vm']);

test('it has the version of the package', () => {
  assert.equal(outputOf(command, ['--version']), `flux-vm ${version}\n`);
  assert.equal(spawnSync(command, ['nonsense']).status, 2);
});

test('it takes any path, reads stdin and gives its status', (t) => {
  const cwd = scratchFolder(t);
  fs.writeFileSync(Buffer.from(`${cwd}/caf\xe9 1.asm`, 'latin1'), 'AAsk 236, R0\nATell 238, R0\nPanic');
  const result = spawnSync('sh', ['-c', '"$0" run --quiet caf*', command], { cwd, input: '42', encoding: 'utf8' });
  assert.deepEqual([result.status, result.stdout.trim()], [1, '42']);
  assert.match(result.stderr, /^FLUX Error: Panic/);
});

test('Ctrl-C ends a run', async (t) => {
  const file = path.join(scratchFolder(t), 'spin.asm');
  fs.writeFileSync(file, 'ATell 238, R0\nspin: Jump spin');
  const child = spawn(command, ['run', '--quiet', file], { timeout: 60_000 });
  await once(child.stdout, 'data');
  child.kill('SIGINT');
  assert.deepEqual(await once(child, 'exit'), [130, null]);
});

test('the example of a host function', () => {
  assert.equal(node(['examples/host-function/total.js']), 'Total: 2749\n');
});

// It needs all three hosts, so `make test-demo-fleet` runs it and `npm test` does not.
'use strict';

const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { test } = require('node:test');
const { root, scratchFolder } = require('../support.cjs');

/** Runs the script, and asserts that it leaves no file and no process. */
function demo(t, variables) {
  const folder = scratchFolder(t);
  const env = { ...process.env, TMPDIR: folder, ...variables };
  const options = { cwd: root, env, encoding: 'utf8', timeout: 120_000, detached: true };
  const result = spawnSync('examples/fleets/redis/run.sh', options);
  assert.ifError(result.error);
  assert.deepEqual(fs.readdirSync(folder), []);
  assert.throws(() => process.kill(-result.pid, 0), { code: 'ESRCH' });
  return result;
}

test('the demo prints its exact total', (t) => {
  const { status, stdout, stderr } = demo(t);
  assert.deepEqual([status, stderr], [0, '']);
  assert.deepEqual(stdout.split('\n'), [
    'Node: agent 1 sent the numbers from 1 to 1000',
    'Python: agent 2 squared them',
    'PHP: agent 3 added them up to 333833500, as expected',
    '',
  ]);
});

test('the demo stops everything when a stage fails', (t) => {
  const { status, stdout } = demo(t, { PYTHON: 'false' });
  assert.deepEqual([status, stdout], [1, 'Node: agent 1 sent the numbers from 1 to 1000\n']);
});

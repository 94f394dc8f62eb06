// A real Redis server for one test.
'use strict';

const assert = require('node:assert/strict');
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { setTimeout } = require('node:timers/promises');
const { outputOf } = require('./support.cjs');

const PASSWORD = 'hunter2';

/** Starts one on a Unix socket, with a password, until the test ends. */
async function startRedis(test, ...settings) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'flux-vm-'));
  const socket = path.join(folder, 'socket');
  const options = ['--port', '0', '--unixsocket', socket, '--dir', folder, '--save', '', '--requirepass', PASSWORD];
  const server = spawn('redis-server', [...options, ...settings], { stdio: ['ignore', 'pipe', 'inherit'] });
  const ended = once(server, 'close');
  const stop = async () => {
    server.kill('SIGKILL');
    await ended;
  };
  test.after(() => stop().finally(() => fs.rmSync(folder, { recursive: true })));
  await new Promise((resolve, reject) => {
    let log = '';
    server.stdout.on('data', (text) => /ready to accept connections/i.test(log += text) && resolve());
    ended.then(() => reject(new Error(`redis-server did not start:\n${log}`)), reject);
  });
  const env = { ...process.env, REDISCLI_AUTH: PASSWORD };
  const command = (...words) => outputOf('redis-cli', ['-s', socket, ...words], { env });
  const untilBlocked = () => until(() => command('INFO', 'clients').includes('blocked_clients:1'));
  return { url: `unix://${socket}?pass=${PASSWORD}`, socket, command, stop, untilBlocked };
}

/** The limit is only so that a test that would hang fails instead. */
async function until(condition) {
  const deadline = Date.now() + 60_000;
  while (!condition()) {
    assert.ok(Date.now() < deadline, `it never came true that ${condition}`);
    await setTimeout(5);
  }
}

module.exports = { PASSWORD, startRedis, until };

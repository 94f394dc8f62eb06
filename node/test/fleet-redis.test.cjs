'use strict';

const assert = require('node:assert/strict');
const { once } = require('node:events');
const { test } = require('node:test');
const { inspect } = require('node:util');
const { Worker } = require('node:worker_threads');
const { Fleet, Program } = require('flux-vm');
const { PASSWORD, startRedis, until } = require('./redis.cjs');
const { RV, fails, inNewProcess, rejects, thrownBy } = require('./support.cjs');

const SOURCE = 'next: ARecv any, R0\nIAdd RV, RV, R0\nATell TP, RV\nJump next';
const TOTAL = Program.fromSource(SOURCE);
const closed = ['INVALID_ARGUMENT', { message: /the fleet is closed/ }];

/** A server, and a way to join its fleet. */
async function setUp(t, ...settings) {
  const fleets = [];
  t.after(() => fleets.forEach((fleet) => fleet.dispose()));
  const redis = await startRedis(t, ...settings);
  const join = (options) => fleets[fleets.push(new Fleet({ url: redis.url, name: 'sums', ...options })) - 1];
  return { ...redis, join };
}

function resumeOnceFree(fleet, id) {
  return until(() => {
    try {
      return fleet.resume(id);
    } catch (error) {
      return assert.equal(error.code, 'BUSY');
    }
  });
}

test('an agent outlives its fleet, and is resumed with its mail', async (t) => {
  const { join } = await setUp(t);
  const [first, second] = [join({ lease: 600 }), join()];
  const vm = first.spawn(1, TOTAL, 4096);
  assert.equal(first.ask(1, 40, 60), 40);
  assert.equal(first.resume(1), vm);
  fails(() => second.resume(1), 'BUSY');
  fails(() => second.resume(2), 'UNKNOWN_AGENT');
  first.close();
  first.close();
  assert.deepEqual([first.getAgent(1), first.getIds(), vm.getGP(RV)], [null, [], 40]);
  fails(() => first.resume(1), ...closed);
  second.deliver(1, 0, 2);
  const heir = second.resume(1n);
  const report = { halted: [], faulted: {}, waiting: { 1: { kind: 'recv', agent: null } }, deadlocks: [], dropped: 0 };
  assert.deepEqual(second.run(null, 60, 0), { ...report, set_aside: 0 });
  assert.equal(heir.getGP(RV), 42);
  assert.equal(second.getAgent(1), heir);
});

test('every form of run takes an idle timeout, and reports what was set aside', async (t) => {
  const { join, command } = await setUp(t);
  const fleet = join();
  command('XADD', 'flux:{sums}:inbox:1', '*', 'not', 'a message');
  fleet.spawn(1, TOTAL, 4096);
  assert.equal(fleet.run({ idleTimeout: 0.01, timeout: 60 }).set_aside, 1);
  assert.equal((await fleet.runAsync({ idleTimeout: 0.01 })).set_aside, 1);
  fails(() => fleet.run({ timeout: 0.01 }), 'INTERRUPTED');
  fails(() => fleet.run(null, null, -1), 'INVALID_ARGUMENT');
  await assert.rejects(fleet.runAsync({ idleTimeout: '1' }), TypeError);
  assert.throws(() => fleet.run({ signal: new AbortController().signal }), /use runAsync/);
  assert.equal('set_aside' in new Fleet({ mailboxSize: 1 }).run({ idleTimeout: 1 }), false);
});

test('a client asks a VM and a function of a pending runAsync, which close ends', async (t) => {
  const { join } = await setUp(t);
  const [worker, client] = [join({ lease: 600 }), join()];
  worker.spawn(1, TOTAL, 4096);
  worker.bind(9, (value) => value * 2);
  const run = worker.runAsync();
  assert.deepEqual([await client.askAsync(1, 5, { timeout: 60 }), await client.askAsync(9, 21)], [5, 42]);
  worker.close();
  await rejects(run, 'INTERRUPTED');
  assert.equal(client.resume(1).getGP(RV), 5);
  fails(() => worker.run(), ...closed);
  await assert.rejects(client.askAsync(9, 0, { signal: AbortSignal.timeout(10) }), { name: 'TimeoutError' });
});

test('close and dispose release the agents, whenever they are called', async (t) => {
  const { join } = await setUp(t);
  for (const [ending, code] of [['close', 'INTERRUPTED'], ['dispose', 'INVALID_ARGUMENT']]) {
    const inFunction = (method) => (fleet) => {
      fleet.bind(9, () => fleet[ending]());
      fleet.deliver(9, 0, 0);
      return rejects((async () => fleet[method]())(), code);
    };
    const ways = {
      idle: (fleet) => fleet[ending](),
      starting: (fleet) => Promise.all([rejects(fleet.runAsync(), code), fleet[ending]()]),
      run: inFunction('run'),
      runAsync: inFunction('runAsync'),
    };
    for (const [way, end] of Object.entries(ways)) {
      const name = `${ending} ${way}`;
      const fleet = join({ name, lease: 600 });
      fleet.spawn(1, TOTAL, 4096).setGP(RV, 7);
      await end(fleet);
      assert.equal(join({ name }).resume(1).getGP(RV), 7, name);
    }
  }
});

test('an agent that was lost with the lease comes back as a new object', async (t) => {
  const { join } = await setUp(t);
  for (const method of ['run', 'runAsync']) {
    const [slow, rival] = [join({ name: method, lease: 0.05 }), join({ name: method })];
    const [lost, kept] = [slow.spawn(1, TOTAL, 4096), slow.spawn(2, TOTAL, 4096)];
    await resumeOnceFree(rival, 1);
    assert.equal(rival.ask(1, 5, 60), 5);
    rival.close();
    await rejects((async () => slow[method]({ idleTimeout: 0 }))(), 'LEASE_LOST');
    assert.deepEqual([slow.getAgent(1), slow.getIds()], [null, [2]]);
    assert.equal(slow.getAgent(2), kept);
    const back = slow.resume(1);
    assert.deepEqual([slow.ask(1, 1, 60), back.getGP(RV), lost.getGP(RV)], [6, 6, 0]);
  }
});

test('a worker that is terminated while it waits leaves its agents', async (t) => {
  const { join, url, untilBlocked } = await setUp(t);
  for (const name of ['run', 'runAsync']) {
    const worker = new Worker(`
      const { Fleet, Program } = require(${JSON.stringify(require.resolve('flux-vm'))});
      const fleet = new Fleet(${JSON.stringify({ url, name, lease: 600 })});
      fleet.spawn(1, Program.fromSource(${JSON.stringify(SOURCE)}), 4096).setGP(${RV}, 7);
      require('node:worker_threads').parentPort.postMessage('spawned');
      fleet.${name}();`, { eval: true });
    await once(worker, 'message');
    await untilBlocked();
    assert.equal(await worker.terminate(), 1);
    const heir = join({ name });
    await resumeOnceFree(heir, 1);
    assert.equal(heir.getAgent(1).getGP(RV), 7);
  }
});

test('a process exits cleanly with fleets open and waiting', async (t) => {
  const { url } = await setUp(t);
  const main = async ({ Fleet }) => {
    const [idle, worker, client] = [0, 1, 2].map(() => new Fleet({ url: process.env.REDIS_URL, name: 'sums' }));
    idle.bind(8, () => {});
    worker.bind(9, (value) => value * 2);
    worker.runAsync();
    console.log(await client.askAsync(9, 21));
    client.askAsync(8, 0);
    setTimeout(() => process.exit(), 20);
  };
  assert.equal(inNewProcess(main, { env: { ...process.env, REDIS_URL: url } }), '42\n');
});

test('joining warns of a server that may evict', async (t) => {
  const { join } = await setUp(t, '--maxmemory-policy', 'allkeys-lru');
  const emitWarning = t.mock.method(process, 'emitWarning', () => {});
  join();
  const [[message, type], ...others] = emitWarning.mock.calls.map((call) => call.arguments);
  assert.match(message, /may evict.*allkeys-lru/);
  assert.deepEqual([type, others], ['FluxVMWarning', []]);
});

test('a fleet on a server shows where it is, and has no snapshot', async (t) => {
  const { join, socket, url } = await setUp(t);
  const fleet = join({ url: new URL(url) });
  fleet.bind(9, () => {});
  const shown = inspect(fleet, { breakLength: Infinity, showHidden: false });
  assert.equal(shown, `Fleet { name: 'sums', server: '${socket}', ids: [ 9 ] }`);
  fails(() => fleet.snapshot(), 'INVALID_ARGUMENT', { message: /not for a fleet on a server/ });
  fails(() => fleet.restore(new Fleet().snapshot()), 'INVALID_ARGUMENT', { message: /not for a fleet on a server/ });
});

test('bad arguments and an unreachable server are clear errors, with no password', async (t) => {
  const { url, stop } = await setUp(t);
  const refuses = (args, message) => {
    const error = thrownBy(() => new Fleet(...args));
    assert.match(error.message, message);
    assert.doesNotMatch(inspect(error), new RegExp(`${PASSWORD}|unix:/+tmp`));
  };
  refuses([{ url }], /needs a name/);
  refuses([{ name: 'sums' }], /need its url/);
  refuses([{ lease: 1 }], /need its url/);
  refuses([url, 'sums'], /"mailboxSize" argument must be an integer. Received type string$/);
  refuses([new URL(url)], /an instance of URL$/);
  refuses([{ uri: url }], /options are url, .*'uri'/);
  refuses([{ url: Buffer.from(url), name: 'sums' }], /"url" argument must be a string/);
  refuses([{ url, name: '\ud800' }], /lone surrogate/);
  refuses([{ url, name: 'sums', lease: url }], /"lease" argument must be a number. Received type string$/);
  refuses([{ url, name: 'sums', lease: 0 }], /a lease is from/);
  refuses([{ url: `x${url}`, name: 'sums' }], /URL must be like/);
  refuses([{ url: `${url}x`, name: 'sums' }], /refused the user name or the password/);
  await stop();
  refuses([{ url, name: 'sums' }], /cannot be reached/);
});

// The fleets that every host runs.
'use strict';

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const { Fleet, Program } = require('flux-vm');
const { RV, engines, fails, root } = require('./support.cjs');

const read = (...names) => fs.readFileSync(path.join(root, 'tests', ...names));
const mapValues = (object, fn) => Object.fromEntries(Object.entries(object).map(([id, it]) => [id, fn(it, +id)]));
const asLine = ({ sender, to, kind, value, dropped }) => `${sender}>${to} ${kind} ${value}${dropped ? ' dropped' : ''}`;

async function outcomeOf(example, fleet, run) {
  const calls = [];
  for (const { id, source, protocol } of example.agents) {
    fleet.spawn(id, Program.fromSource(source), 4096);
    if (protocol !== null) fleet.expect(id, protocol);
  }
  for (const { id, factor } of example.functions) {
    fleet.bind(id, (value, sender) => {
      calls.push([id, value, sender]);
      return factor === null ? null : value * factor;
    });
  }
  for (const delivery of example.deliveries) fleet.deliver(...delivery);
  fleet.setTraceLimit(10_000);
  const report = await run(fleet, example.max_cycles);
  return {
    ...report,
    faulted: mapValues(report.faulted, ({ code }) => code),
    rv: mapValues(example.expect.rv, (_, id) => fleet.getAgent(id).getGP(RV)),
    calls,
    trace: fleet.getTrace().map(asLine),
  };
}

const runs = [(fleet, maxCycles) => fleet.run(maxCycles), (fleet, maxCycles) => fleet.runAsync({ maxCycles })];

for (const example of JSON.parse(read('fleets.json'))) {
  test(example.name, async () => {
    for (const engine of engines) {
      for (const threads of [1, 2]) {
        for (const run of runs) {
          const fleet = new Fleet(example.mailbox_size, threads, engine);
          assert.deepEqual(await outcomeOf(example, fleet, run), example.expect);
          fleet.dispose();
        }
      }
    }
  });
}

test('the stored snapshot of version 1 opens and runs on', () => {
  for (const engine of engines) {
    const fleet = Fleet.fromSnapshot(read('fixtures', 'snapshots', 'fleet-v1.snapshot'), null, 1, engine);
    assert.deepEqual(fleet.getIds(), [1, 2, 3, 4, 7, 9]);
    fails(() => fleet.run(), 'INVALID_ARGUMENT');
    fleet.bind(9, (value) => value * 2);
    const { halted, faulted } = fleet.run();
    assert.deepEqual(halted, [1, 2, 3, 7]);
    assert.deepEqual(mapValues(faulted, ({ code, sourceLine }) => [code, sourceLine]), { 4: ['PANIC', 2] });
    assert.deepEqual([fleet.getAgent(1).getGP(RV), fleet.getAgent(2).getGP(RV)], [6, 10_000]);
  }
});

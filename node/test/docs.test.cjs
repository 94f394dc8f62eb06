'use strict';

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const { startRedis } = require('./redis.cjs');
const { node, root } = require('./support.cjs');

const pagesIn = (folder) => fs.readdirSync(path.join(root, folder))
  .filter((name) => name.endsWith('.md'))
  .map((name) => path.join(folder, name));

const folders = ['.', 'docs', 'node'].filter((folder) => fs.existsSync(path.join(root, folder)));
const examples = folders.flatMap(pagesIn).flatMap((page) => {
  const text = fs.readFileSync(path.join(root, page), 'utf8');
  return [...text.matchAll(/^ *```js\r?\n(.*?)^ *```/gms)].map((match) => ({
    place: `${page}:${text.slice(0, match.index).split('\n').length}`,
    program: match[1],
  }));
});

test('the docs have examples', () => assert.notEqual(examples.length, 0));

for (const { place, program } of examples) {
  test(`the example at ${place} prints what it says`, async (t) => {
    const expected = [...program.matchAll(/\/\/ => (.*)$/gm)].map(([, line]) => `${line}\n`).join('');
    const type = /^\s*import /m.test(program) ? 'module' : 'commonjs';
    const env = { ...process.env, REDIS_URL: program.includes('REDIS_URL') ? (await startRedis(t)).url : undefined };
    assert.equal(node([`--input-type=${type}`], { input: program, env }), expected);
  });
}

test('the demo prints its line', () => {
  const output = node(['examples/demo/demo.js'], { env: { ...process.env, FLUX_VM_ENGINE: '' } });
  assert.equal(output, 'Node: 7! = 5040 in 24 cycles on the interpreter\n');
});

// Builds the native half with cargo, and copies it to where the package looks for it.
'use strict';

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { binaryPath } = require('./lib/platform.cjs');

/**
 * @param {string} reason
 * @returns {never}
 */
function fail(reason) {
  console.error(`Cannot build flux-vm: ${reason}`);
  process.exit(1);
}

const cargo = spawnSync(
  'cargo',
  ['build', '--release', '--locked', '--package=flux-vm-node', '--message-format=json-render-diagnostics'],
  { cwd: path.dirname(__dirname), encoding: 'utf8', maxBuffer: Infinity, stdio: ['ignore', 'pipe', 'inherit'] },
);
if (cargo.error) fail(`cargo did not start (${cargo.error.message}). Install Rust from https://rustup.rs.`);
if (cargo.status !== 0) fail('cargo failed.');

/** @type {{ target?: { name: string }, filenames?: string[] }[]} */
const messages = cargo.stdout.split('\n').filter((line) => line.startsWith('{')).map((line) => JSON.parse(line));
const library = messages
  .flatMap(({ target, filenames = [] }) => (target?.name === 'flux_vm_node' ? filenames : []))
  .find((name) => /\.(so|dylib|dll)$/.test(name));
if (!library) fail('cargo made no shared library.');

// Writing over the file itself would crash a process that has it loaded.
const copy = `${binaryPath}.${process.pid}`;
fs.copyFileSync(library, copy);
fs.renameSync(copy, binaryPath);

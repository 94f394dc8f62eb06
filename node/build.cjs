// Builds the native half with cargo, and copies it to where the package looks for it.
// With --if-stale it leaves alone a binary that is newer than its sources, or that came without them.
'use strict';

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { binaryPath, platform } = require('./lib/platform.cjs');

const root = path.dirname(__dirname);
const SOURCES = ['Cargo.toml', 'Cargo.lock', 'core', 'cli', 'bindings/node'].map((name) => path.join(root, name));

/**
 * @param {string} reason
 * @returns {never}
 */
function fail(reason) {
  console.error(`Cannot build flux-vm: ${reason}`);
  process.exit(1);
}

/**
 * When a file, or anything in a folder, last changed.
 * @param {string} name
 * @returns {number}
 */
function changedAt(name) {
  const stats = fs.statSync(name, { throwIfNoEntry: false });
  if (!stats) return -Infinity;
  const inside = stats.isDirectory() ? fs.readdirSync(name) : [];
  return Math.max(stats.mtimeMs, ...inside.map((entry) => changedAt(path.join(name, entry))));
}

const hasSources = SOURCES.every((name) => fs.existsSync(name));
if (process.argv.includes('--if-stale')) {
  if (!hasSources || changedAt(binaryPath) >= Math.max(...SOURCES.map(changedAt))) process.exit(0);
}
if (!hasSources) fail('this package has no Rust sources. Build in a checkout, or install from its git URL.');

// Rust links musl statically unless told otherwise, and then cannot make a shared library.
if (platform.endsWith('-musl')) process.env.RUSTFLAGS = `${process.env.RUSTFLAGS ?? ''} -Ctarget-feature=-crt-static`;

const cargo = spawnSync(
  'cargo',
  ['build', '--release', '--locked', '--package=flux-vm-node', '--message-format=json-render-diagnostics'],
  { cwd: root, encoding: 'utf8', maxBuffer: Infinity, stdio: ['ignore', 'pipe', 'inherit'] },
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

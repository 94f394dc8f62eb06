'use strict';

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const esbuild = require('esbuild');
const { binaryPath, platform } = require('../lib/platform.cjs');
const { node, projectFolder, root, scratchFolder, thrownBy } = require('./support.cjs');

/** A copy of the package's scripts, with no binary and no Rust sources. tests/install has the real installs. */
function bareCopy(t) {
  const cwd = scratchFolder(t);
  for (const name of ['node/lib', 'node/build.cjs']) {
    fs.cpSync(path.join(root, name), path.join(cwd, name), { recursive: true });
  }
  return cwd;
}

test('without a binary that loads, the package says what to do', (t) => {
  const folder = path.join(bareCopy(t), 'node');
  const load = () => require(path.join(folder, 'lib', 'addon.cjs'));
  assert.throws(load, { code: 'ERR_DLOPEN_FAILED', message: new RegExp(`no binary for ${platform}.*npm run build`) });
  for (const other of ['aix-ppc64', 'sunos-x64']) fs.writeFileSync(path.join(folder, `flux-vm.${other}.node`), '');
  assert.throws(load, { message: /it has aix-ppc64, sunos-x64/ });
  fs.writeFileSync(path.join(folder, `flux-vm.${platform}.node`), 'not a library');
  assert.throws(load, { message: /cannot load its binary.*npm run build/s });
  assert.equal(thrownBy(load).cause.code, 'ERR_DLOPEN_FAILED');
});

test('a bundle says to keep the package external, and then works', (t) => {
  const cwd = projectFolder(t);
  const runBundle = (name, options) => {
    const contents = "import { FluxVM } from 'flux-vm'; console.log(new FluxVM().getState())";
    const outfile = path.join(cwd, 'dist', name);
    esbuild.buildSync({ stdin: { contents, resolveDir: cwd }, outfile, bundle: true, platform: 'node', ...options });
    return node([outfile]);
  };
  const banner = { js: "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);" };
  for (const [name, options] of [
    ['app.cjs', {}], ['app.mjs', { format: 'esm' }], ['app.mjs', { format: 'esm', banner }],
  ]) {
    assert.throws(() => runBundle(name, options), /^Error: flux-vm has a native binary.*Keep the package external/m);
    assert.equal(runBundle(name, { ...options, external: ['flux-vm'] }), 'halted\n');
  }
  fs.copyFileSync(binaryPath, path.join(cwd, path.basename(binaryPath)));
  assert.equal(runBundle('app.cjs', {}), 'halted\n');
});

test('on Linux the binary is chosen by C library, with or without /proc', () => {
  const chosen = (readMaps, header) => node(['-p', `
    const fs = require('node:fs'), read = fs.readFileSync;
    Object.defineProperties(process, { platform: { value: 'linux' }, arch: { value: 'arm64' } });
    fs.readFileSync = (name, ...rest) => (name === '/proc/self/maps' ? (${readMaps})() : read(name, ...rest));
    process.report.getReport = () => (${JSON.stringify({ header })});
    require('./node/lib/platform.cjs').platform`]);
  const noProc = () => { throw new Error('ENOENT'); };
  assert.equal(chosen(() => '/lib/ld-musl-aarch64.so.1'), 'linux-arm64-musl\n');
  assert.equal(chosen(() => '/lib/ld-linux-aarch64.so.1'), 'linux-arm64-glibc\n');
  assert.equal(chosen(noProc, {}), 'linux-arm64-musl\n');
  assert.equal(chosen(noProc, { glibcVersionRuntime: '2.36' }), 'linux-arm64-glibc\n');
});

test('an install runs cargo only if the sources are newer than the binary', (t) => {
  const cwd = bareCopy(t);
  const prepare = () => node(['node/build.cjs', '--if-stale'], { cwd, env: { PATH: cwd } });
  const write = (name, seconds) => {
    fs.mkdirSync(path.dirname(path.join(cwd, name)), { recursive: true });
    fs.writeFileSync(path.join(cwd, name), '');
    fs.utimesSync(path.join(cwd, name), seconds, seconds);
  };
  assert.equal(prepare(), '');
  assert.throws(() => node(['node/build.cjs'], { cwd }), /has no Rust sources/);

  const now = Date.now() / 1000;
  for (const name of ['Cargo.toml', 'Cargo.lock', 'core/src/lib.rs', 'cli/a.rs', 'bindings/node/a.rs']) write(name, now);
  assert.throws(prepare, /cargo did not start/);
  write(path.relative(root, binaryPath), now + 1000);
  assert.equal(prepare(), '');
  write('core/src/lib.rs', now + 2000);
  assert.throws(prepare, /cargo did not start/);
});

test('without cargo, the build says what to do', (t) => {
  assert.throws(() => node(['node/build.cjs'], { env: { PATH: scratchFolder(t) } }), /Install Rust/);
});

test('the lock file names no registry', () => {
  assert.doesNotMatch(fs.readFileSync(path.join(root, 'package-lock.json'), 'utf8'), /"resolved"/);
});

test("the package's version is the workspace's", () => {
  const [, version] = /^version = "(.*)"/m.exec(fs.readFileSync(path.join(root, 'Cargo.toml'), 'utf8'));
  assert.equal(require('flux-vm/package.json').version, version);
});

'use strict';

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const { pathToFileURL } = require('node:url');
const { node, outputOf, root, scratchFolder, thrownBy } = require('./support.cjs');

const PROGRAM = `
  const vm = new FluxVM();
  vm.load(Assembler.assemble('IMul RV, A0, A1; Ret'));
  console.log(vm.call(0, [6, 7]));
`;

/** The environment, less what npm and git hand to their own scripts and hooks about this checkout. */
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(GIT_|npm_(package|lifecycle))/.test(name))),
  npm_config_local_prefix: undefined,
  CARGO_TARGET_DIR: path.resolve(root, process.env.CARGO_TARGET_DIR ?? 'target'),
};

/** Makes a repository of the working tree, uncommitted changes included. */
function commitCopy(cwd) {
  const names = outputOf('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']).split('\0');
  for (const name of names.filter((name) => name && fs.existsSync(path.join(root, name)))) {
    fs.cpSync(path.join(root, name), path.join(cwd, name));
  }
  const settings = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', '-c', 'commit.gpgsign=false'];
  for (const args of [['init'], ['add', '.'], ['commit', '-m', 'Copy']]) {
    outputOf('git', [...settings, ...args], { cwd, env });
  }
}

test('npm installs from a git URL, and the package runs from CommonJS and ESM', (t) => {
  const [repository, cwd] = [scratchFolder(t), scratchFolder(t)];
  commitCopy(repository);
  fs.writeFileSync(path.join(cwd, 'package.json'), '{}');
  const args = ['install', '--prefer-offline', '--no-audit', '--no-fund', `git+${pathToFileURL(repository)}`];
  outputOf('npm', args, { cwd, env, timeout: 1_800_000 });
  fs.rmSync(repository, { recursive: true });

  fs.writeFileSync(path.join(cwd, 'main.cjs'), `const { Assembler, FluxVM } = require('flux-vm');${PROGRAM}`);
  fs.writeFileSync(path.join(cwd, 'main.mjs'), `import { Assembler, FluxVM } from 'flux-vm';${PROGRAM}`);
  for (const name of ['main.cjs', 'main.mjs']) assert.equal(node([name], { cwd }), '42\n');
  assert.deepEqual(fs.readdirSync(path.join(cwd, 'node_modules', 'flux-vm', 'node')).sort(), [
    'README.md', 'cli.cjs', `flux-vm.${process.platform}-${process.arch}.node`,
    'index.cjs', 'index.d.ts', 'index.mjs', 'lib',
  ]);
});

test('without a binary that loads, the package says what to do', (t) => {
  const folder = scratchFolder(t);
  fs.cpSync(path.join(root, 'node', 'lib'), path.join(folder, 'lib'), { recursive: true });
  const load = () => require(path.join(folder, 'lib', 'addon.cjs'));
  const platform = `${process.platform}-${process.arch}`;
  assert.throws(load, { code: 'ERR_DLOPEN_FAILED', message: new RegExp(`no binary for ${platform}.*npm run build`) });
  fs.writeFileSync(path.join(folder, `flux-vm.${platform}.node`), 'not a library');
  assert.throws(load, { message: /cannot load its binary.*npm run build/ });
  assert.equal(thrownBy(load).cause.code, 'ERR_DLOPEN_FAILED');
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

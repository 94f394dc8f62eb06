'use strict';

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const ts = require('typescript');
const flux = require('flux-vm');
const addon = require('../lib/addon.cjs');
const { engines, node, projectFolder, root } = require('./support.cjs');

const files = ['index.d.ts', 'lib/addon-types.d.ts', 'lib/exception-types.d.ts']
  .map((name) => path.join(root, 'node', name));
const program = ts.createProgram(files, { strict: true, module: ts.ModuleKind.Node16 });
const checker = program.getTypeChecker();
const [declared, addonTypes] = files.map((file) => new Map(
  checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
    .map((symbol) => [symbol.name, symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol]),
));

const isOurs = (declaration) => files.includes(path.resolve(declaration.getSourceFile().fileName));

/** The members that our own files declare for a type, in order of name. */
const membersOf = (type) => type.getProperties()
  .filter(({ declarations = [] }) => declarations.some(isOurs))
  .map(({ name }) => name)
  .filter((name) => !name.startsWith('#') && !name.startsWith('__@'))
  .sort();

const BUILT_IN = ['constructor', 'length', 'message', 'name', 'prototype', 'stack'];
const namesIn = (...objects) => objects.flatMap(Object.getOwnPropertyNames)
  .filter((name) => !BUILT_IN.includes(name))
  .sort();

test('the declared values are the exported ones', () => {
  const values = [...declared.values()].filter(({ flags }) => flags & ts.SymbolFlags.Value);
  assert.deepEqual(values.map(({ name }) => name).sort(), namesIn(flux));
});

for (const [name, value] of Object.entries(flux)) {
  test(`the declared members of ${name} are the real ones`, () => {
    const type = checker.getTypeOfSymbol(declared.get(name));
    assert.deepEqual(membersOf(type), namesIn(value));
    for (const [key, constant] of Object.entries(value)) {
      assert.equal(checker.getTypeOfSymbol(type.getProperty(key)).value, constant, key);
    }
    if (typeof value !== 'function') return;
    const factory = { Constraint: value.compile, FluxVMException: value.panic, Program: value.fromSource }[name];
    const instance = factory ? factory('') : new value();
    const members = membersOf(checker.getDeclaredTypeOfSymbol(declared.get(name)));
    assert.deepEqual(members, namesIn(value.prototype, instance));
  });
}

test('the declared engines are the real ones', () => {
  const { types } = checker.getDeclaredTypeOfSymbol(declared.get('EngineName'));
  assert.deepEqual(types.map(({ value }) => value).sort(), engines.toSorted());
});

test("the addon's declared functions are the real ones", () => {
  const functions = namesIn(addon).filter((name) => /^[a-z]/.test(name));
  assert.deepEqual(membersOf(checker.getDeclaredTypeOfSymbol(addonTypes.get('Addon'))), functions);
});

test('where Buffer takes no type argument, as in older Node types, results are plain Buffers', (t) => {
  const [arrays, old] = [path.join(root, 'node/lib/array-types.d.ts'), path.join(projectFolder(t), 'old.d.ts')];
  fs.writeFileSync(old, 'interface Buffer { length: number }');
  const compiled = ts.createProgram([arrays, old], { strict: true, types: [], lib: ['lib.es2020.d.ts'] });
  const [source, types] = [compiled.getSourceFile(arrays), compiled.getTypeChecker()];
  assert.deepEqual(compiled.getSemanticDiagnostics(source), []);
  const type = types.getDeclaredTypeOfSymbol(types.getSymbolAtLocation(source).exports.get('NewBuffer'));
  assert.deepEqual(type.getProperties().map(({ name }) => name), ['length']);
});

test('a typed use of the whole API compiles and runs, as CommonJS and as ESM', (t) => {
  const cwd = projectFolder(t);
  const sources = ['usage.cts', 'usage.mts'];
  for (const name of sources) fs.copyFileSync(path.join(__dirname, 'usage.ts'), path.join(cwd, name));
  const options = ['--strict', '--module', 'node16', '--target', 'es2023', '--lib', 'es2023,dom'];
  node([require.resolve('typescript/bin/tsc'), ...options, ...sources], { cwd });
  for (const name of ['usage.cjs', 'usage.mjs']) assert.equal(node([name], { cwd }), 'done\n');
});

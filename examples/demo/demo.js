'use strict';

const path = require('node:path');
const { FluxVM, Program } = require('flux-vm');

const RV = 8;
const A0 = 9;
const n = 7;

const vm = new FluxVM();
vm.load(Program.fromFile(path.join(__dirname, '..', 'factorial.asm')));
vm.setGP(A0, n);
vm.run(1000);
console.log(`Node: ${n}! = ${vm.getGP(RV)} in ${vm.stats().cycles_used} cycles on the ${vm.getEngine()}`);

// Lets a FLUX program call a JavaScript function.
'use strict';

const path = require('node:path');
const { FluxVM, Program } = require('flux-vm');

const prices = new Map([[1, 250], [2, 99], [3, 1200]]);

const vm = new FluxVM();
vm.load(Program.fromFile(path.join(__dirname, 'total.asm')));
vm.bind(1, (item) => prices.get(item));
console.log(`Total: ${vm.call('total', [], 1000)}`);

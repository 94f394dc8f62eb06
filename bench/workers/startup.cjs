// CODE COUNT: prints the last VM's RV, and the mean seconds to make, load, run and free a VM.
'use strict';

const { setImmediate } = require('node:timers/promises');
const { FluxVM } = require('../../node/index.cjs');
const { BUDGET, RV } = require('./common.cjs');

/**
 * @param {Buffer} code
 * @param {number} count
 */
async function main(code, count) {
  let vm;
  const began = performance.now();
  for (let made = 1; made <= count; made++) {
    vm = new FluxVM();
    vm.load(code);
    vm.run(BUDGET);
    // Node frees the VMs that it has collected only between turns of the event loop.
    if (made % 100 === 0) await setImmediate();
  }
  const seconds = (performance.now() - began) / 1e3;
  console.log(`${vm?.getGP(RV)} ${seconds / count}`);
}

main(Buffer.from(String(process.argv[2]), 'hex'), Number(process.argv[3]));

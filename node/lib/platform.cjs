'use strict';

const path = require('node:path');

const platform = `${process.platform}-${process.arch}`;
const binaryPath = path.join(__dirname, '..', `flux-vm.${platform}.node`);

module.exports = { binaryPath, platform };

'use strict';

const { existsSync } = require('node:fs');
const { binaryPath, packedPlatforms, platform } = require('./platform.cjs');

/** @returns {import('./addon-types.js').Addon} */
function load() {
  try {
    return require(binaryPath);
  } catch (cause) {
    const problem = existsSync(binaryPath)
      ? `cannot load its binary for ${platform} (${cause instanceof Error ? cause.message : cause})`
      : `has no binary for ${platform} (it has ${packedPlatforms().join(', ') || 'none'})`;
    const message =
      `flux-vm ${problem}. To build one, install Rust from https://rustup.rs ` +
      'and run `npm run build` in a checkout of flux-vm, or install flux-vm from its git URL with scripts enabled.';
    throw Object.assign(new Error(message, { cause }), { code: 'ERR_DLOPEN_FAILED' });
  }
}

module.exports = load();

// Loads the native half.
'use strict';

const BUNDLED =
  'flux-vm has a native binary, which a bundler leaves behind. Keep the package external ' +
  '(for esbuild, `--external:flux-vm`), and install it where the bundle runs.';

/**
 * @param {string} message
 * @param {ErrorOptions} [options]
 */
const loadError = (message, options) => Object.assign(new Error(message, options), { code: 'ERR_DLOPEN_FAILED' });

// In a bundle that is an ES module, the first `require` would fail without saying why.
if (typeof __dirname === 'undefined') throw loadError(BUNDLED);

const { existsSync } = require('node:fs');
const { toNamespacedPath } = require('node:path');
const { binaryPath, isBundled, packedPlatforms, platform } = require('./platform.cjs');

/** @returns {import('./addon-types.js').Addon} */
function load() {
  // `require` would give a second copy of these scripts the first copy's addon, whose hooks it would then replace.
  const addon = { exports: {} };
  try {
    process.dlopen(addon, toNamespacedPath(binaryPath));
    return /** @type {import('./addon-types.js').Addon} */ (addon.exports);
  } catch (cause) {
    const hasBinary = existsSync(binaryPath);
    if (!hasBinary && isBundled()) throw loadError(BUNDLED, { cause });
    const problem = hasBinary
      ? `cannot load its binary for ${platform} (${cause instanceof Error ? cause.message : cause})`
      : `has no binary for ${platform} (it has ${packedPlatforms().join(', ') || 'none'})`;
    const message =
      `flux-vm ${problem}. To build one, install Rust from https://rustup.rs ` +
      'and run `npm run build` in a checkout of flux-vm, or install flux-vm from its git URL with scripts enabled.';
    throw loadError(message, { cause });
  }
}

module.exports = load();

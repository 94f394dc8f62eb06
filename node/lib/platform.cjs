'use strict';

const fs = require('node:fs');
const path = require('node:path');

/** The C library of this process, which need not be the system's own. */
function libc() {
  try {
    return fs.readFileSync('/proc/self/maps', 'latin1').includes('/ld-musl-') ? 'musl' : 'glibc';
  } catch {
    // The report needs no /proc, but is slower.
    const { header } = /** @type {{ header: object }} */ (process.report.getReport());
    return 'glibcVersionRuntime' in header ? 'glibc' : 'musl';
  }
}

const platform = [process.platform, process.arch, ...(process.platform === 'linux' ? [libc()] : [])].join('-');
const folder = path.dirname(__dirname);
const binaryPath = path.join(folder, `flux-vm.${platform}.node`);

/** The platforms that this copy of the package has a binary for. */
const packedPlatforms = () => fs.readdirSync(folder).flatMap((name) => /^flux-vm\.(.+)\.node$/.exec(name)?.[1] ?? []);

/** Whether this script has been moved out of the package. */
const isBundled = () => !fs.existsSync(path.join(folder, 'lib', 'platform.cjs'));

module.exports = { binaryPath, isBundled, packedPlatforms, platform };

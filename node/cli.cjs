#!/usr/bin/env node
// The flux-vm command.
'use strict';

process.exitCode = require('./lib/addon.cjs').runCommand(process.argv.slice(2));

'use strict';

const { Assembler } = require('./lib/assembler.cjs');
const { Constraint } = require('./lib/constraint.cjs');
const { Disassembler } = require('./lib/disassembler.cjs');
const { FluxVMException } = require('./lib/exception.cjs');
const { Fleet } = require('./lib/fleet.cjs');
const { Loader } = require('./lib/loader.cjs');
const { Program } = require('./lib/program.cjs');
const { FluxVM, VMState } = require('./lib/vm.cjs');

module.exports = { Assembler, Constraint, Disassembler, Fleet, FluxVM, FluxVMException, Loader, Program, VMState };

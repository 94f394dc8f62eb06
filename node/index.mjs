// The CommonJS module's own classes, so that `instanceof` holds in a program that uses both.
import flux from './index.cjs';

export const { Assembler, Constraint, Disassembler, Fleet, FluxVM, FluxVMException, Loader, Program, VMState } = flux;
export default flux;

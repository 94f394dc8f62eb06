// A typed use of the whole API. types.test.cjs compiles and runs it as CommonJS and as ESM.

import { deepStrictEqual, ok, throws } from 'node:assert';
import { Assembler, Constraint, Disassembler, Fleet, FluxVM, FluxVMException, Loader, Program, VMState } from 'flux-vm';
import type {
  AssemblerWarning, EngineName, ErrorName, FleetFunction, FleetReport, HostFunction, InputKind, Message, Regs,
  RunOptions, Stats, TracedMessage, Verdict, Wait,
} from 'flux-vm';

/** The declared type must admit the value that the real module gives. */
function is<T>(actual: T, expected: NoInfer<T>): void {
  deepStrictEqual(actual, expected);
}

const source = 'start: AAsk 1, RV\nRet\nwait: ABroadcast R0\nARecv any, R0 ; Halt';
const program: Program = Program.fromSource(source);
const [warning] = program.warnings;
ok(warning);
is<AssemblerWarning>(warning, { line: 4, column: warning.column, message: warning.message });
is(program.symbols, { start: 0, wait: 4 });
is(program.lineAt(3), 2);
is(program.lineAt(-1n), null);

const halt: Buffer = Assembler.assemble('Halt');
is(new Assembler().assemble(new TextEncoder().encode('Halt')), halt);
is(Program.fromBytes(halt).code, halt);
is(Loader.fromString(Loader.create(halt)), halt);
is(new Loader().fromString(new Loader().create(halt)), halt);
is([Loader.validate(''), new Loader().validate(Buffer.of())], [false, false]);
throws((): Buffer => Loader.load(''), FluxVMException);
throws((): Buffer => new Loader().load(''), FluxVMException);
throws((): Program => Program.fromFile(new URL('file:///')), FluxVMException);

// With the DOM's types, these take only arrays that cannot be in shared memory.
const verdicts = Constraint.compile('.inputs x').checkMany([[1]], null, true);
for (const bytes of [
  Assembler.assemble('Halt'), Loader.create(halt), Loader.fromString(program.toBytes()), program.code,
  program.toBytes(), new Fleet().snapshot(), new FluxVM().snapshot(), new FluxVM().getVector(0),
  new FluxVM().readMemory(0, 1), verdicts.ok, verdicts.value,
]) {
  is(new Blob([bytes]).size, bytes.byteLength);
  ok(new Response(bytes).body);
}

const disassembler = new Disassembler();
is(disassembler.disassembleOne(), null);
disassembler.load(halt);
is(disassembler.disassemble(), Disassembler.disassembleString(halt));
is(new Disassembler(halt).disassembleOne(), disassembler.disassembleString(halt));

const engine: EngineName = 'reference';
const vm = new FluxVM(64, engine);
const zeros = Array<number>(16).fill(0);
is(vm.getEngine(), engine);
is<Regs>(vm.regs(), { GP: zeros.with(11, 64), FP: zeros, PC: 0, SP: 64, FP_REG: 0, FLAGS: 0, STATE: VMState.Halted });
is<Stats>(vm.stats(), { cycles_used: 0, instructions: 0, state: 'halted', pc: 0, sp: 64, memory_size: 64 });
vm.setGP(0, 7n);
vm.setFP(0, 0.5);
vm.setVector(0, new Uint8Array(256));
vm.writeMemory(32, Uint8Array.of(1));
is([vm.getGP(0), vm.getFP(0), vm.getPC(), vm.getSP(), vm.getFlags()], [7, 0.5, 0, 64, 0]);
is([vm.getVector(0), vm.readMemory(32, 1)], [Buffer.alloc(256), Buffer.of(1)]);
is(vm.mem(32, 1), [1]);

const add: HostFunction = (value, sender, self) => value + sender + self.getGP(9);
vm.load(program);
vm.bind(1, add);
vm.bind(2, () => {});
vm.unbind(2);
is(vm.call('start', [3], Infinity, 10), 3);
vm.setPC(4);
vm.step();
vm.run(100n, null);
is<Message[]>(vm.takeMessages(), [{ to: null, kind: 'broadcast', value: 7 }]);
is<Wait | null>(vm.waitingOn(), { kind: 'recv', agent: null });
is<VMState>(vm.getState(), VMState.Yielded);
vm.deliver(1, 2);
vm.interrupt();
vm.halt();
vm.reset();
const saved: Buffer = vm.snapshot();
vm.restore(saved);
is(FluxVM.fromSnapshot(saved, 64, engine).regs(), vm.regs());
vm.load(halt);

const error = new FluxVMException(FluxVMException.BUSY, 'busy', 0, new Error());
const name: ErrorName = 'BUSY';
is(error.code, name);
is([error.errorCode, error.getErrorCode(), error.pc, error.sourceLine], [17, 17, null, null]);
const standard: FluxVMException[] = [
  FluxVMException.unknownOpcode(1),
  FluxVMException.invalidFormat(1),
  FluxVMException.divisionByZero(),
  FluxVMException.stackOverflow(),
  FluxVMException.stackUnderflow(),
  FluxVMException.memoryFault(1),
  FluxVMException.panic(),
  FluxVMException.invalidRegister(1),
  FluxVMException.invalidImmediate(1),
  FluxVMException.invalidBytecode('why'),
  FluxVMException.cycleBudgetExceeded(1),
];
ok(standard.every((made, index) => made.errorCode === index + 1));

// @ts-expect-error: source is not bytecode
throws(() => vm.load(source), TypeError);
// @ts-expect-error: nor is an object that only looks like a Program
throws(() => vm.load({ code: halt, symbols: {}, warnings: [], lineAt: () => null }), TypeError);
// @ts-expect-error: there is no such engine
throws(() => new FluxVM(64, 'turbo'), FluxVMException);
// @ts-expect-error: a Program comes from a factory
throws(() => new Program(), TypeError);
// @ts-expect-error: and it is read-only
throws(() => (program.code = halt), TypeError);
// @ts-expect-error: a bound function cannot be async
vm.bind(1, async () => 1);
vm.load(program);
throws(() => vm.run(), TypeError);

const rule = Constraint.compile('.inputs token:bytes, amount\nPUSH 10\nLT');
interface Order { token: string; amount: number }
const order: Order = { token: 'a', amount: 1 };
is<Record<string, InputKind>>(rule.inputs(), { token: 'bytes', amount: 'int' });
is([rule.maxSteps(), rule.maxDepth()], [2, 3]);
is<Verdict>(rule.check(order), { ok: true, trapped: false, value: 1 });
is(rule.check(new Map<string, string | boolean>([['token', ''], ['amount', true]])).value, 1);
const verdict = rule.check([Buffer.alloc(1), 10n], 0);
is<number>(verdict.ok ? 0 : verdict.line, 3);
is(rule.checkMany([['a', 'b'], Int32Array.of(1, 10)]), { ok: Uint8Array.of(1, 0) });
is<BigInt64Array>(rule.checkMany({ token: ['a'], amount: [1n] }, null, true).value, BigInt64Array.of(1n));
// @ts-expect-error A row's value is no column.
throws(() => rule.checkMany(order), TypeError);
// @ts-expect-error An input cannot be null.
throws(() => rule.check({ token: 'a', amount: null }), FluxVMException);

throws(() => new Fleet({ url: undefined, name: 'orders', lease: 0.5 }), FluxVMException);
const local = new Fleet({ mailboxSize: 8, threads: 2n, engine: 'auto' });
is<number | undefined>(local.run({ idleTimeout: 0 }).set_aside, local.run(null, null, 0).set_aside);
throws((): FluxVM => local.resume(1), FluxVMException);
local.close();

const fleet = new Fleet(8, 2n, 'auto');
const double: FleetFunction = (value, _sender, sender) => value * 2 + (sender?.getGP(0) ?? 0);
is<FluxVM | null>(fleet.spawn(1, halt, 64, 'idler'), fleet.getAgent(1));
fleet.bind(2, double, 'double');
fleet.expect(1, 'end');
fleet.setTraceLimit(1);
fleet.deliver(1, 0, 5);
is<TracedMessage[]>(fleet.getTrace(), [{ sender: 0, to: 1, kind: 'send', value: 5, dropped: false }]);
ok(fleet.toMermaid().includes('idler'));
is<FleetReport>(fleet.run(100, 60), { halted: [1], faulted: {}, waiting: {}, deadlocks: [], dropped: 0 });
is(fleet.ask(2, 4, 60, 100), 8);
fleet.restore(fleet.snapshot());
fleet.remove(1);
fleet.interrupt();
is(Fleet.fromSnapshot(fleet.snapshot(), 1024, 1, 'auto').getIds(), [2]);
void fleet.runAsync({ maxCycles: 100 }).then(async (report) => {
  is(report.dropped, 1);
  is(await fleet.askAsync(2, 1, { timeout: 60 }), 2);
  fleet.dispose();
});

const options: RunOptions = { maxCycles: 1000n, timeout: 60, signal: new AbortController().signal };
vm.load(halt);
void vm.runAsync(options).then(() => {
  vm.dispose();
  vm[Symbol.dispose]();
  console.log('done');
});

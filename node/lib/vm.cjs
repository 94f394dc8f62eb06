'use strict';

const addon = require('./addon.cjs');
const check = require('./check.cjs');
const { Job } = require('./job.cjs');
const { RunOptions } = require('./options.cjs');
const { loadable } = require('./program.cjs');
const { showAs } = require('./show.cjs');
const { BUSY, DISPOSED, makeDisposable } = require('./slot.cjs');

/** @import { Step } from '../index.js' */
/** @typedef {(step: Step, vm: FluxVM) => unknown} TraceFunction */
/** @typedef {(value: number, sender: number, vm: FluxVM) => unknown} HostFunction */
/** @typedef {{ isClosed: boolean }} Gate Closed while a fleet runs on another thread, but for its callbacks. */

const VMState = Object.freeze({ Running: 'running', Halted: 'halted', Panicked: 'panicked', Yielded: 'yielded' });

const fromFactory = Symbol('fromFactory');
const runAsyncOptions = new RunOptions('FluxVM.runAsync', ['maxCycles', 'timeout', 'signal']);

/**
 * What a fleet may do with its agents' objects.
 * @type {{
 *   create(gate: Gate, adopt: (owner: FluxVM) => number): FluxVM,
 *   dismiss(vm: FluxVM): void,
 *   isDisposed(vm: FluxVM): boolean,
 * }}
 */
let agents;

/**
 * @param {unknown} place
 * @returns {[label: string | null, address: number | string]}
 */
function labelOrAddress(place) {
  return typeof place === 'string' ? [place, 0] : [null, check.integer(place, 'place', 'a label or an address')];
}

class FluxVM {
  #ownSlot = DISPOSED;
  /** @type {Gate | undefined} */
  #gate;
  /**
   * The `runAsync` in progress, with the slot that it hides from all but its callbacks.
   * @type {{ job: Job, slot: number, isHalted: boolean } | undefined}
   */
  #async;
  /**
   * Here rather than in the addon, so that one that refers to its own VM is collected with it.
   * @type {Map<number, HostFunction> | undefined}
   */
  #bound;
  /** @type {TraceFunction | null | undefined} */
  #tracer;

  /**
   * @param {unknown} [memorySize]
   * @param {unknown} [engine]
   */
  constructor(memorySize = null, engine = null) {
    if (memorySize === fromFactory) return;
    const size = memorySize === null ? null : check.integer(memorySize, 'memorySize');
    this.#ownSlot = addon.createVm(this, size, check.engine(engine));
  }

  /**
   * @param {unknown} bytes
   * @param {unknown} [maxMemory]
   * @param {unknown} [engine]
   */
  static fromSnapshot(bytes, maxMemory = null, engine = null) {
    const limit = check.maxMemory(maxMemory);
    const vm = new FluxVM(fromFactory);
    vm.#ownSlot = addon.vmFromSnapshot(vm, check.bytes(bytes, 'bytes'), limit, check.engine(engine));
    return vm;
  }

  get #slot() {
    return this.#gate?.isClosed && this.#ownSlot !== DISPOSED ? BUSY : this.#ownSlot;
  }

  snapshot() {
    return addon.snapshot(this.#slot);
  }

  /** @param {unknown} bytes */
  restore(bytes) {
    addon.restore(this.#slot, check.bytes(bytes, 'bytes'));
  }

  dispose() {
    if (this.#slot === DISPOSED) return;
    if (this.#async) addon.interrupt(this.#async.slot);
    addon.release(this.#async?.slot ?? this.#ownSlot);
    this.#ownSlot = DISPOSED;
    this.#bound = this.#tracer = undefined;
    try {
      if (this.#async) addon.checkVm(DISPOSED);
    } catch (error) {
      this.#async?.job.cancel(error);
    }
  }

  /** @param {unknown} bytecode */
  load(bytecode) {
    const code = loadable(bytecode, 'bytecode');
    if (typeof code === 'number') addon.loadProgram(this.#slot, code);
    else addon.load(this.#slot, code);
  }

  reset() {
    addon.reset(this.#slot);
  }

  /**
   * @param {unknown} [maxCycles]
   * @param {unknown} [timeout]
   */
  run(maxCycles, timeout) {
    addon.run(this.#slot, this, this.#dispatch, check.maxCycles(maxCycles), check.timeout(timeout));
  }

  /**
   * @param {unknown} [options]
   * @param {unknown[]} surplus
   */
  runAsync(options, ...surplus) {
    try {
      const { maxCycles, timeout, signal } = runAsyncOptions.read(options, surplus);
      const [budget, seconds] = [check.maxCycles(maxCycles), check.timeout(timeout)];
      const job = new Job({
        signal: check.signal(signal),
        start: (owner, wake) => {
          const isNested = this.#async && this.#slot !== DISPOSED;
          return addon.startRun(owner, wake, isNested ? BUSY : this.#slot, budget, seconds);
        },
        callback: (agent, value, sender) => {
          this.#expose(run.slot);
          try {
            return this.#dispatch(agent, value, sender);
          } finally {
            this.#expose(BUSY);
          }
        },
        end: () => {
          this.#async = undefined;
          this.#expose(run.slot);
          // The run may have begun after the request, and ended without looking for it.
          if (run.isHalted && this.#slot !== DISPOSED) addon.halt(run.slot);
        },
      });
      const run = { job, slot: this.#slot, isHalted: false };
      this.#async = run;
      this.#expose(BUSY);
      return job.promise;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** @param {number} slot */
  #expose(slot) {
    if (this.#slot !== DISPOSED) this.#ownSlot = slot;
  }

  step() {
    addon.step(this.#slot, this, this.#dispatch);
  }

  /**
   * @param {unknown} entry
   * @param {unknown} [args]
   * @param {unknown} [maxCycles]
   * @param {unknown} [timeout]
   */
  call(entry, args, maxCycles, timeout) {
    const label = typeof entry === 'string' ? entry : null;
    const address = label === null ? check.integer(entry, 'entry', 'a label or an address') : 0;
    const words = [];
    for (const arg of check.array(args ?? [], 'args')) words.push(check.integer(arg, 'args', 'an array of integers'));
    const budget = check.maxCycles(maxCycles);
    return addon.call(this.#slot, this, this.#dispatch, label, address, words, budget, check.timeout(timeout));
  }

  halt() {
    const run = this.#slot === DISPOSED ? undefined : this.#async;
    addon.halt(run?.slot ?? this.#ownSlot);
    if (!run) return;
    run.isHalted = true;
    run.job.halt();
  }

  interrupt() {
    const run = this.#slot === DISPOSED ? undefined : this.#async;
    addon.interrupt(run?.slot ?? this.#ownSlot);
    run?.job.interrupt();
  }

  getEngine() {
    return addon.getEngine(this.#slot);
  }

  getState() {
    return addon.getState(this.#slot);
  }

  /** @param {unknown} reg */
  getGP(reg) {
    return addon.getGp(this.#slot, check.integer(reg, 'reg'));
  }

  /**
   * @param {unknown} reg
   * @param {unknown} value
   */
  setGP(reg, value) {
    addon.setGp(this.#slot, check.integer(reg, 'reg'), check.integer(value, 'value'));
  }

  /** @param {unknown} reg */
  getFP(reg) {
    return addon.getFp(this.#slot, check.integer(reg, 'reg'));
  }

  /**
   * @param {unknown} reg
   * @param {unknown} value
   */
  setFP(reg, value) {
    addon.setFp(this.#slot, check.integer(reg, 'reg'), check.number(value, 'value'));
  }

  /** @param {unknown} reg */
  getVector(reg) {
    return addon.getVector(this.#slot, check.integer(reg, 'reg'));
  }

  /**
   * @param {unknown} reg
   * @param {unknown} bytes
   */
  setVector(reg, bytes) {
    addon.setVector(this.#slot, check.integer(reg, 'reg'), check.bytes(bytes, 'bytes'));
  }

  getPC() {
    return addon.getPc(this.#slot);
  }

  /** @param {unknown} pc */
  setPC(pc) {
    addon.setPc(this.#slot, check.integer(pc, 'pc'));
  }

  getSP() {
    return addon.getSp(this.#slot);
  }

  getFlags() {
    return addon.getFlags(this.#slot);
  }

  regs() {
    return addon.regs(this.#slot);
  }

  stats() {
    return addon.stats(this.#slot);
  }

  /**
   * @param {unknown} start
   * @param {unknown} len
   */
  mem(start, len) {
    return Array.from(addon.mem(this.#slot, check.integer(start, 'start'), check.integer(len, 'len')));
  }

  /**
   * @param {unknown} address
   * @param {unknown} length
   */
  readMemory(address, length) {
    return addon.readMemory(this.#slot, check.integer(address, 'address'), check.integer(length, 'length'));
  }

  /**
   * @param {unknown} address
   * @param {unknown} bytes
   */
  writeMemory(address, bytes) {
    addon.writeMemory(this.#slot, check.integer(address, 'address'), check.bytes(bytes, 'bytes'));
  }

  /**
   * @param {unknown} id
   * @param {HostFunction} fn
   */
  bind(id, fn) {
    const agent = check.integer(id, 'id');
    check.callback(fn, 'fn');
    (this.#bound ??= new Map()).set(addon.bind(this.#slot, agent), fn);
  }

  /** @param {unknown} id */
  unbind(id) {
    const agent = addon.unbind(this.#slot, check.integer(id, 'id'));
    this.#bound?.delete(agent);
  }

  /**
   * @param {unknown} sender
   * @param {unknown} value
   */
  deliver(sender, value) {
    addon.deliver(this.#slot, check.integer(sender, 'sender'), check.integer(value, 'value'));
  }

  takeMessages() {
    return addon.takeMessages(this.#slot);
  }

  waitingOn() {
    return addon.waitingOn(this.#slot);
  }

  /** @param {unknown} place */
  addBreakpoint(place) {
    return addon.addBreakpoint(this.#slot, ...labelOrAddress(place));
  }

  /** @param {unknown} place */
  removeBreakpoint(place) {
    return addon.removeBreakpoint(this.#slot, ...labelOrAddress(place));
  }

  getBreakpoints() {
    return addon.getBreakpoints(this.#slot);
  }

  /** @param {TraceFunction | null} fn */
  setTrace(fn) {
    const slot = this.#slot;
    if (fn !== null) check.callback(fn, 'fn');
    addon.setTracing(slot, fn !== null);
    this.#tracer = fn;
  }

  /**
   * @param {number | Step} agent The id that a message is for, or a step to trace.
   * @param {number} value
   * @param {number} sender
   */
  #dispatch(agent, value, sender) {
    let reply = null;
    if (typeof agent === 'number') reply = check.reply(this.#bound?.get(agent)?.(value, sender, this), agent);
    else this.#tracer?.call(undefined, agent, this);
    // Throws, to end a run whose callback has disposed of the VM.
    if (this.#slot === DISPOSED) addon.checkVm(DISPOSED);
    return reply;
  }

  static {
    agents = {
      create(gate, adopt) {
        const vm = new FluxVM(fromFactory);
        vm.#ownSlot = adopt(vm);
        vm.#gate = gate;
        return vm;
      },
      dismiss: (vm) => void (vm.#gate = undefined),
      isDisposed: (vm) => vm.#ownSlot === DISPOSED,
    };
    makeDisposable(FluxVM);
    showAs(FluxVM, (vm) => {
      if (!(#slot in vm)) return false;
      if (vm.#slot === DISPOSED) return { disposed: true };
      if (vm.#slot === BUSY) return { busy: true };
      const { state, pc, cycles_used: cycles, memory_size: memorySize } = vm.stats();
      return { state, pc, cycles, memorySize, engine: vm.getEngine(), GP: vm.regs().GP };
    });
  }
}

module.exports = { FluxVM, VMState, agents };

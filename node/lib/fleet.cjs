'use strict';

const addon = require('./addon.cjs');
const check = require('./check.cjs');
const { exceptionOf } = require('./exception.cjs');
const { Job } = require('./job.cjs');
const { loadable } = require('./program.cjs');
const { showAs } = require('./show.cjs');
const { BUSY, DISPOSED, makeDisposable } = require('./slot.cjs');
const { agents } = require('./vm.cjs');

/** @import { Integer, RawReport } from './addon-types.js' */
/** @typedef {ReturnType<typeof agents.create>} FluxVM */
/** @typedef {(value: number, sender: number, vm: FluxVM | null) => unknown} FleetFunction */

/** The host's own asks come from ids that start here. */
const FIRST_TEMPORARY_ID = 2 ** 30;

const fromFactory = Symbol('fromFactory');

/** @type {(value: unknown, name: string) => Integer | null} */
const integerOrNull = (value, name) => (value === null ? null : check.integer(value, name));
/** @param {unknown} name */
const nameOrNull = (name) => (name === null ? null : check.string(name, 'name'));

/** @param {RawReport} report */
function reportOf({ halted, faulted, waiting, deadlocks, dropped }) {
  const faults = faulted.map(([id, details]) => /** @type {const} */ ([id, exceptionOf(details)]));
  return { halted, faulted: Object.fromEntries(faults), waiting: Object.fromEntries(waiting), deadlocks, dropped };
}

class Fleet {
  #ownSlot = DISPOSED;
  /** Shared with the agents' objects, so that one write makes them all busy. */
  #gate = { isClosed: false };
  /** @type {Job | undefined} */
  #job;
  /**
   * Here rather than in the addon, so that one that refers to its own fleet is collected with it.
   * @type {Map<number, FleetFunction>}
   */
  #functions = new Map();
  /**
   * The objects made so far: a restored agent has none until it is needed.
   * @type {Map<number, FluxVM>}
   */
  #agents = new Map();

  /**
   * @param {unknown} [mailboxSize]
   * @param {unknown} [threads]
   * @param {unknown} [engine]
   */
  constructor(mailboxSize = null, threads = null, engine = null) {
    if (mailboxSize === fromFactory) return;
    const size = integerOrNull(mailboxSize, 'mailboxSize');
    this.#ownSlot = addon.createFleet(this, size, integerOrNull(threads, 'threads'), check.engine(engine));
  }

  /**
   * @param {unknown} bytes
   * @param {unknown} [maxMemory]
   * @param {unknown} [threads]
   * @param {unknown} [engine]
   */
  static fromSnapshot(bytes, maxMemory = null, threads = null, engine = null) {
    const [limit, count] = [check.maxMemory(maxMemory), integerOrNull(threads, 'threads')];
    const fleet = new Fleet(fromFactory);
    fleet.#ownSlot = addon.fleetFromSnapshot(fleet, check.bytes(bytes, 'bytes'), limit, count, check.engine(engine));
    return fleet;
  }

  get #slot() {
    return this.#gate.isClosed && this.#ownSlot !== DISPOSED ? BUSY : this.#ownSlot;
  }

  snapshot() {
    return addon.fleetSnapshot(this.#slot);
  }

  /** @param {unknown} bytes */
  restore(bytes) {
    addon.fleetRestore(this.#slot, check.bytes(bytes, 'bytes'));
    const ids = new Set(addon.fleetIds(this.#slot));
    for (const id of this.#agents.keys()) if (!addon.fleetHasVm(this.#slot, id)) this.#forget(id);
    for (const id of this.#functions.keys()) {
      if (!ids.has(id) || addon.fleetHasVm(this.#slot, id)) this.#functions.delete(id);
    }
  }

  dispose() {
    if (this.#ownSlot === DISPOSED) return;
    addon.fleetInterrupt(this.#ownSlot);
    addon.release(this.#ownSlot);
    this.#ownSlot = DISPOSED;
    this.#functions.clear();
    this.#agents.clear();
    try {
      if (this.#job) addon.checkFleet(DISPOSED);
    } catch (error) {
      this.#job?.cancel(error);
    }
  }

  /**
   * @param {unknown} id
   * @param {unknown} program
   * @param {unknown} [memorySize]
   * @param {unknown} [name]
   */
  spawn(id, program, memorySize = null, name = null) {
    const [agent, code] = [check.integer(id, 'id'), loadable(program, 'program')];
    const [size, text] = [integerOrNull(memorySize, 'memorySize'), nameOrNull(name)];
    return this.#adopt(agent, (owner) => addon.fleetSpawn(owner, this.#slot, agent, code, size, text));
  }

  /**
   * @param {unknown} id
   * @param {FleetFunction} fn
   * @param {unknown} [name]
   */
  bind(id, fn, name = null) {
    const agent = check.integer(id, 'id');
    check.callback(fn, 'fn');
    this.#functions.set(addon.fleetBind(this.#slot, agent, nameOrNull(name)), fn);
  }

  /** @param {unknown} id */
  remove(id) {
    const agent = addon.fleetRemove(this.#slot, check.integer(id, 'id'));
    this.#functions.delete(agent);
    this.#forget(agent);
  }

  /** @param {unknown} id */
  getAgent(id) {
    const agent = check.integer(id, 'id');
    addon.checkFleet(this.#slot);
    return this.#agent(agent);
  }

  getIds() {
    return addon.fleetIds(this.#slot);
  }

  /**
   * @param {unknown} to
   * @param {unknown} sender
   * @param {unknown} value
   */
  deliver(to, sender, value) {
    const receiver = check.integer(to, 'to');
    addon.fleetDeliver(this.#slot, receiver, check.integer(sender, 'sender'), check.integer(value, 'value'));
  }

  /**
   * @param {unknown} id
   * @param {unknown} text
   */
  expect(id, text) {
    addon.fleetExpect(this.#slot, check.integer(id, 'id'), check.string(text, 'text'));
  }

  /**
   * @param {unknown} [maxCycles]
   * @param {unknown} [timeout]
   */
  run(maxCycles, timeout) {
    const [budget, seconds] = [check.maxCycles(maxCycles), check.timeout(timeout)];
    return reportOf(addon.fleetRun(this.#slot, this, this.#dispatch, budget, seconds));
  }

  /**
   * @param {unknown} id
   * @param {unknown} value
   * @param {unknown} [timeout]
   * @param {unknown} [maxCycles]
   */
  ask(id, value, timeout, maxCycles) {
    const [agent, request] = [check.integer(id, 'id'), check.integer(value, 'value')];
    const [budget, seconds] = [check.maxCycles(maxCycles), check.timeout(timeout)];
    return addon.fleetAsk(this.#slot, this, this.#dispatch, agent, request, budget, seconds);
  }

  /** @param {unknown} [options] */
  async runAsync(options) {
    return reportOf(await this.#start(options, addon.startFleetRun));
  }

  /**
   * @param {unknown} id
   * @param {unknown} value
   * @param {unknown} [options]
   * @returns {Promise<number>}
   */
  async askAsync(id, value, options) {
    const [agent, request] = [check.integer(id, 'id'), check.integer(value, 'value')];
    return this.#start(options, (owner, wake, slot, ...limits) => {
      return addon.startFleetAsk(owner, wake, slot, agent, request, ...limits);
    });
  }

  interrupt() {
    addon.fleetInterrupt(this.#ownSlot);
    this.#job?.interrupt();
  }

  /** @param {unknown} limit */
  setTraceLimit(limit) {
    addon.fleetSetTraceLimit(this.#slot, check.integer(limit, 'limit'));
  }

  getTrace() {
    return addon.fleetTrace(this.#slot);
  }

  toMermaid() {
    return addon.fleetToMermaid(this.#slot);
  }

  /**
   * @param {unknown} options
   * @param {typeof addon.startFleetRun} start
   */
  #start(options, start) {
    const { maxCycles, timeout, signal } = check.options(options);
    const [budget, seconds, gate] = [check.maxCycles(maxCycles), check.timeout(timeout), this.#gate];
    this.#job = new Job({
      signal: check.signal(signal),
      start: (owner, wake) => {
        const isNested = this.#job && this.#ownSlot !== DISPOSED;
        return start(owner, wake, isNested ? BUSY : this.#ownSlot, budget, seconds);
      },
      callback: (agent, value, sender) => {
        gate.isClosed = false;
        try {
          return this.#dispatch(agent, value, sender);
        } finally {
          gate.isClosed = true;
        }
      },
      end: () => {
        this.#job = undefined;
        gate.isClosed = false;
      },
    });
    gate.isClosed = true;
    return this.#job.promise;
  }

  /**
   * @param {number} agent
   * @param {number} value
   * @param {number} sender
   */
  #dispatch(agent, value, sender) {
    const vm = sender < FIRST_TEMPORARY_ID ? this.#agent(sender) : null;
    const reply = check.reply(this.#functions.get(agent)?.(value, sender, vm), agent);
    // Throws, to end a run whose function has disposed of the fleet.
    if (this.#ownSlot === DISPOSED) addon.checkFleet(DISPOSED);
    return reply;
  }

  /** @param {Integer} id */
  #agent(id) {
    const known = this.#agents.get(Number(id));
    if (known && !agents.isDisposed(known)) return known;
    if (!addon.fleetHasVm(this.#slot, id)) return null;
    return this.#adopt(id, (owner) => addon.fleetAgent(owner, this.#slot, id));
  }

  /**
   * @param {Integer} id
   * @param {(owner: FluxVM) => number} create Gives the slot.
   */
  #adopt(id, create) {
    const vm = agents.create(this.#gate, create);
    this.#agents.set(Number(id), vm);
    return vm;
  }

  /** @param {number} id */
  #forget(id) {
    const vm = this.#agents.get(id);
    if (vm) agents.dismiss(vm);
    this.#agents.delete(id);
  }

  static {
    makeDisposable(Fleet);
    showAs(Fleet, (fleet) => {
      if (!(#slot in fleet)) return false;
      if (fleet.#slot === DISPOSED) return { disposed: true };
      return fleet.#slot === BUSY ? { busy: true } : { ids: fleet.getIds() };
    });
  }
}

module.exports = { Fleet };

'use strict';

const addon = require('./addon.cjs');
const check = require('./check.cjs');
const { exceptionOf } = require('./exception.cjs');
const fleetOptions = require('./fleet-options.cjs');
const { Job } = require('./job.cjs');
const { loadable } = require('./program.cjs');
const { showAs } = require('./show.cjs');
const { BUSY, DISPOSED, makeDisposable } = require('./slot.cjs');
const { agents } = require('./vm.cjs');

/** @import { FleetLimits, Integer, RawReport } from './addon-types.js' */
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
function reportOf({ halted, faulted, waiting, deadlocks, dropped, setAside }) {
  const faults = faulted.map(([id, details]) => /** @type {const} */ ([id, exceptionOf(details)]));
  const all = { halted, faulted: Object.fromEntries(faults), waiting: Object.fromEntries(waiting), deadlocks, dropped };
  return setAside === undefined ? all : { ...all, set_aside: setAside };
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
  /** @type {{ name: string, server: string } | undefined} */
  #joined;
  /** Whether to close when the job ends. */
  #isClosing = false;

  /**
   * @param {unknown} [mailboxSize] Or all options.
   * @param {unknown} [threads]
   * @param {unknown} [engine]
   */
  constructor(mailboxSize = null, threads = null, engine = null) {
    if (mailboxSize === fromFactory) return;
    const { url, name, lease, ...own } = fleetOptions.ofFleet(mailboxSize, threads, engine);
    this.#ownSlot = addon.createFleet(this, own.mailboxSize, own.threads, own.engine, url, name, lease);
    const joined = addon.fleetJoined(this.#ownSlot);
    if (!joined) return;
    this.#joined = { name: joined.name, server: joined.server };
    for (const warning of joined.warnings) process.emitWarning(warning, 'FluxVMWarning', Fleet);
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
    this.#forgetAbsent();
  }

  close() {
    if (!this.#joined || this.#ownSlot === DISPOSED) return;
    if (this.#job) {
      // The core cannot be asked yet: the job's thread may not have begun its run.
      this.#isClosing = true;
      this.#job.interrupt();
      return;
    }
    this.#attempt(() => addon.fleetClose(this.#ownSlot));
    this.#forgetAbsent();
  }

  dispose() {
    if (this.#ownSlot === DISPOSED) return;
    try {
      // A job's thread closes the fleet as it lets go.
      if (!this.#job) this.close();
    } finally {
      this.#free();
    }
  }

  #free() {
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
    return this.#adopt(agent, (owner) => (
      this.#attempt(() => addon.fleetSpawn(owner, this.#slot, agent, code, size, text))
    ));
  }

  /** @param {unknown} id */
  resume(id) {
    const agent = check.integer(id, 'id');
    if (!addon.fleetHasVm(this.#slot, agent)) this.#forget(Number(agent));
    this.#attempt(() => addon.fleetResume(this.#slot, agent));
    return this.#agent(agent);
  }

  /**
   * @param {unknown} id
   * @param {FleetFunction} fn
   * @param {unknown} [name]
   */
  bind(id, fn, name = null) {
    const agent = check.integer(id, 'id');
    check.callback(fn, 'fn');
    this.#functions.set(this.#attempt(() => addon.fleetBind(this.#slot, agent, nameOrNull(name))), fn);
  }

  /** @param {unknown} id */
  remove(id) {
    const agent = this.#attempt(() => addon.fleetRemove(this.#slot, check.integer(id, 'id')));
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
    const [receiver, from] = [check.integer(to, 'to'), check.integer(sender, 'sender')];
    this.#attempt(() => addon.fleetDeliver(this.#slot, receiver, from, check.integer(value, 'value')));
  }

  /**
   * @param {unknown} id
   * @param {unknown} text
   */
  expect(id, text) {
    this.#attempt(() => addon.fleetExpect(this.#slot, check.integer(id, 'id'), check.string(text, 'text')));
  }

  /**
   * @param {unknown} [maxCycles] Or all options.
   * @param {unknown} [timeout]
   * @param {unknown} [idleTimeout]
   */
  run(maxCycles, timeout, idleTimeout) {
    const limits = fleetOptions.ofRun(maxCycles, timeout, idleTimeout);
    return reportOf(this.#attempt(() => addon.fleetRun(this.#slot, this, this.#dispatch, ...limits)));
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
    return this.#attempt(() => addon.fleetAsk(this.#slot, this, this.#dispatch, agent, request, budget, seconds));
  }

  /**
   * @param {unknown} [options]
   * @param {unknown[]} surplus
   */
  async runAsync(options, ...surplus) {
    return reportOf(await this.#start(fleetOptions.runAsyncOptions.read(options, surplus), addon.startFleetRun));
  }

  /**
   * @param {unknown} id
   * @param {unknown} value
   * @param {unknown} [options]
   * @param {unknown[]} surplus
   * @returns {Promise<number>}
   */
  async askAsync(id, value, options, ...surplus) {
    const [agent, request] = [check.integer(id, 'id'), check.integer(value, 'value')];
    return this.#start(fleetOptions.askAsyncOptions.read(options, surplus), (owner, wake, slot, budget, seconds) => {
      return addon.startFleetAsk(owner, wake, slot, agent, request, budget, seconds);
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
   * @param {Record<string, unknown>} given
   * @param {(owner: object, wake: () => void, slot: number, ...limits: FleetLimits) => number} start
   */
  #start(given, start) {
    const [limits, gate] = [fleetOptions.limits(given), this.#gate];
    this.#job = new Job({
      signal: check.signal(given.signal),
      start: (owner, wake) => {
        const isNested = this.#job && this.#ownSlot !== DISPOSED;
        return start(owner, wake, isNested ? BUSY : this.#ownSlot, ...limits);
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
        if (!this.#isClosing) return;
        this.#isClosing = false;
        this.close();
      },
    });
    gate.isClosed = true;
    return this.#job.promise.catch((error) => {
      this.#forgetLost();
      throw error;
    });
  }

  /**
   * For what may reach a server, and fail having lost agents.
   * @template T
   * @param {() => T} work
   */
  #attempt(work) {
    try {
      return work();
    } catch (error) {
      this.#forgetLost();
      throw error;
    }
  }

  #forgetLost() {
    if (this.#joined && this.#slot !== DISPOSED && this.#slot !== BUSY) this.#forgetAbsent();
  }

  #forgetAbsent() {
    const ids = new Set(addon.fleetIds(this.#slot));
    for (const id of this.#agents.keys()) if (!addon.fleetHasVm(this.#slot, id)) this.#forget(id);
    for (const id of this.#functions.keys()) {
      if (!ids.has(id) || addon.fleetHasVm(this.#slot, id)) this.#functions.delete(id);
    }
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
    if (this.#joined && !addon.fleetHasVm(this.#slot, id)) return null;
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
      return { ...fleet.#joined, ...(fleet.#slot === BUSY ? { busy: true } : { ids: fleet.getIds() }) };
    });
  }
}

module.exports = { Fleet };

// The event loop's half of a job: a long call of the core on another thread. See bindings/node/src/job.rs.
'use strict';

const { AsyncResource } = require('node:async_hooks');
const events = require('node:events');
const { performance } = require('node:perf_hooks');
const { setImmediate } = require('node:timers');
const addon = require('./addon.cjs');
const { FluxVMException } = require('./exception.cjs');

const [INTERRUPT, HALT, CANCEL] = [1, 2, 4];
/** Milliseconds of callbacks after which the rest of the loop has its turn. */
const TURN = 1;

/** @typedef {{ value: unknown } | { error: unknown }} Outcome */

/**
 * @typedef {object} Plan
 * @property {(owner: Job, wake: () => void) => number} start Calls the addon, and gives the job's slot.
 * @property {(...args: any[]) => number | null} callback What it throws ends the job, and rejects unchanged.
 * @property {() => void} end Called just before the promise settles, when the other thread has let go.
 *   What it throws rejects.
 * @property {AbortSignal | null} signal
 */

/** @param {unknown} error */
const isInterruption = (error) => error instanceof FluxVMException && error.code === 'INTERRUPTED';

class Job {
  #slot;
  #plan;
  /** @type {(outcome: Outcome) => void} */
  #settle = () => {};
  /** @type {Outcome | undefined} */
  #failure;

  /**
   * Throws if the job cannot start. Nothing of the plan but `start` is called before the loop turns.
   * @param {Plan} plan
   */
  constructor(plan) {
    const { signal } = plan;
    if (signal?.aborted) throw signal.reason;
    this.#plan = plan;
    // From Node 24, a waking has no async context, so callbacks would not see the caller's `AsyncLocalStorage`.
    const caller = new AsyncResource('FluxVMRun');
    // Node delivers up to a thousand wakings in a row, so serving in one could starve the loop.
    this.#slot = plan.start(this, () => void caller.runInAsyncScope(setImmediate, null, this.#serve));
    /** @type {Promise<any>} */
    this.promise = new Promise((resolve, reject) => {
      this.#settle = (outcome) => ('error' in outcome ? reject(outcome.error) : resolve(outcome.value));
    });
    // From Node 20.5, in a way that the signal's other listeners cannot stop.
    if (signal && events.addAbortListener) events.addAbortListener(signal, this.interrupt);
    else signal?.addEventListener('abort', this.interrupt);
  }

  interrupt = () => addon.requestOfJob(this.#slot, INTERRUPT);

  halt() {
    addon.requestOfJob(this.#slot, HALT);
  }

  /**
   * Ends the job with no more callbacks. It rejects with the first error given.
   * @param {unknown} error
   */
  cancel(error) {
    this.#failure ??= { error };
    addon.requestOfJob(this.#slot, CANCEL);
  }

  /** @param {unknown[]} args */
  #call = (...args) => {
    if (this.#failure) return null;
    try {
      return this.#plan.callback(...args);
    } catch (error) {
      // Even if the callback cancelled the job first: its error would otherwise be lost.
      this.#failure = undefined;
      this.cancel(error);
      return null;
    }
  };

  #serve = () => {
    const end = performance.now() + TURN;
    let served;
    try {
      do served = addon.serveJob(this.#slot, this.#call);
      while (served === true && performance.now() < end);
    } catch (error) {
      this.#finish({ error });
      return;
    }
    if (served === true) setImmediate(this.#serve);
    else if (served) this.#finish({ value: served[0] });
  };

  /** @param {Outcome} outcome */
  #finish(outcome) {
    const { signal, end } = this.#plan;
    signal?.removeEventListener('abort', this.interrupt);
    addon.release(this.#slot);
    try {
      end();
    } catch (error) {
      this.#failure ??= { error };
    }
    // An abort does not hide a fault.
    const isFault = 'error' in outcome && !isInterruption(outcome.error);
    this.#settle(this.#failure ?? (signal?.aborted && !isFault ? { error: signal.reason } : outcome));
  }
}

module.exports = { Job };

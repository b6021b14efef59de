/** Sizes submissions by measured time. A driver resets a device that spends about 2 s on one. */

/** How long a submission should take, with its wait behind the one before. */
const TARGET_MILLISECONDS = 100;

/**
 * Work counts in estimated nanoseconds of a CPU core. The first submission has a millisecond of it, which is safe
 * on a device a thousand times slower. Less than `least` is not worth timing.
 */
const WORK = { first: 1e6, least: 2e4 };

/** Estimates are rough, so a submission is at most this many times larger than one that was timed. */
const GROWTH = 4;

/** With two submissions on their way, the device has one to run while the host encodes the next. */
const IN_FLIGHT = 2;

export class Pacer {
  /** The most work in the next submission. */
  budget = WORK.first;
  private readonly inFlight: Promise<void>[] = [];

  /** Resolves when the device can take another submission. */
  async ready(): Promise<void> {
    if (this.inFlight.length >= IN_FLIGHT) await this.inFlight.shift();
  }

  /**
   * Times the work that has just been submitted. A busy host or queue only makes it seem slower, which is safe.
   * @param idle Resolves when the work is done.
   */
  time(work: number, idle: () => Promise<unknown>): void {
    if (work < WORK.least / 2) return;
    const started = performance.now();
    this.inFlight.push(idle().then(() => this.learn(work, performance.now() - started)));
  }

  private learn(work: number, milliseconds: number): void {
    const fitting = work * Math.min(GROWTH, TARGET_MILLISECONDS / milliseconds);
    // A short submission is mostly latency, so it is no reason to shrink the next.
    const choose = milliseconds > TARGET_MILLISECONDS ? Math.min : Math.max;
    this.budget = Math.max(WORK.least, choose(this.budget, fitting));
  }
}

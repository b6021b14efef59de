/**
 * Sleeping on the pipe and waking again takes longer than a small model's whole step. In a closed loop nefc therefore
 * spins for a moment. Node cannot ask whether a pipe has bytes, so the client also counts the frames of its
 * steps in a shared file. That is only a hint: the frames themselves go through the pipe.
 */

import { readSync } from "node:fs";

const SPIN_MILLISECONDS = 0.1;
/** A spin that times out costs this much credit, and one that succeeds earns 1. With none, spins are rare. */
const COST_OF_A_MISS = 8;
const MOST_CREDIT = 64;
const RETRY_EVERY = 64;

export class Doorbell {
  private readonly counter = new Uint32Array(1);
  private credit = MOST_CREDIT;

  constructor(private readonly descriptor: number) {}

  /** A wrapper around nefc may have closed the file. The spin then times out. */
  private read(): void {
    try {
      readSync(this.descriptor, this.counter, 0, this.counter.byteLength, 0);
    } catch {
      this.credit = 0;
    }
  }

  /** Returns once the client has sent more than `received` step frames, or the spin times out. */
  await(received: number): void {
    if (this.credit <= 0 && received % RETRY_EVERY !== 0) return;
    const { counter } = this;
    const end = performance.now() + SPIN_MILLISECONDS;
    do {
      this.read();
      // The count wraps at 32 bits.
      if (((counter[0] - received) | 0) > 0) {
        this.credit = Math.min(MOST_CREDIT, this.credit + 1);
        return;
      }
    } while (performance.now() < end);
    this.credit = Math.max(0, this.credit - COST_OF_A_MISS);
  }
}

/**
 * Sleeping on the pipe and waking again takes longer than a small model's whole step. In a closed loop nefc therefore
 * waits awake for a moment. Node cannot ask whether a pipe has bytes, so the program also counts the frames of its
 * steps in a shared file. That is only a hint: the frames themselves go through the pipe.
 */

import { readSync } from "node:fs";

const PATIENCE_MILLISECONDS = 0.1;
/** Each wait in vain costs this much credit, and each that succeeds earns 1. With none, it is tried only now and then. */
const COST_OF_A_MISS = 8;
const MOST_CREDIT = 64;
const RETRY_EVERY = 64;

export class Doorbell {
  private readonly rung = new Uint32Array(1);
  private credit = MOST_CREDIT;

  constructor(private readonly descriptor: number) {}

  /** A wrapper around nefc may have closed the file. The program then seems to be in no hurry. */
  private read(): void {
    try {
      readSync(this.descriptor, this.rung, 0, this.rung.byteLength, 0);
    } catch {
      this.credit = 0;
    }
  }

  /** Returns once the program has sent more than `received` frames of steps, or seems to be in no hurry. */
  await(received: number): void {
    if (this.credit <= 0 && received % RETRY_EVERY !== 0) return;
    const { rung } = this;
    const end = performance.now() + PATIENCE_MILLISECONDS;
    do {
      this.read();
      // The count wraps at 32 bits.
      if (((rung[0] - received) | 0) > 0) {
        this.credit = Math.min(MOST_CREDIT, this.credit + 1);
        return;
      }
    } while (performance.now() < end);
    this.credit = Math.max(0, this.credit - COST_OF_A_MISS);
  }
}

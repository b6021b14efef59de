/** The memory of a model, planned before any of it is allocated. */

import { paddedLanes } from "../../../ir/plan/effects.ts";
import { CONTROL_BYTES } from "../../../support/threads/control.ts";
import { WORD } from "../../../support/wasm/code.ts";
import { Arena, type Heap } from "../../../support/wasm/memory.ts";

/** Work is cut into this many parts of about equal cost. A thread's slice is a run of parts. */
export const PARTS = 256;

/** Records of any length, laid end to end. A kernel walks through them, and a slice is a run of them. */
export interface Records {
  readonly count: number;
  words(record: number): number;
  /** The record's cost. The default is its length. */
  weight?(record: number): number;
  /** `at` counts words. */
  write(heap: Heap, record: number, at: number): void;
}

export class Image extends Arena {
  /** `loaders` write the constants, once. `resetters` write the state, at every reset. */
  readonly loaders: ((heap: Heap) => void)[] = [];
  readonly resetters: ((heap: Heap, trial: number) => void)[] = [];

  /** Reserves `words` words, which `load` fills, and gives their address. */
  constant(words: number, load: (heap: Heap, at: number) => void): number {
    const address = this.reserve(words * WORD);
    this.loaders.push((heap) => load(heap, address / WORD));
    return address;
  }

  /** Reserves words that every reset sets to zero, and gives their address. */
  zeroed(words: number): number {
    const address = this.reserve(paddedLanes(words) * WORD);
    this.resetters.push((heap) => heap.i32.fill(0, address / WORD, address / WORD + paddedLanes(words)));
    return address;
  }

  /** Gives the address of a table of PARTS + 1 addresses, which cut the records into parts. */
  records(records: Records): number {
    const weight = records.weight ?? records.words;
    let words = 0;
    let whole = 0;
    for (let k = 0; k < records.count; k++) {
      words += records.words(k);
      whole += weight(k);
    }
    const start = this.reserve(words * WORD) / WORD;
    return this.constant(PARTS + 1, (heap, cuts) => {
      let at = start;
      let done = 0;
      let part = 0;
      for (let k = 0; k < records.count; k++) {
        while (part * whole <= (done + weight(k) / 2) * PARTS) heap.i32[cuts + part++] = at * WORD;
        records.write(heap, k, at);
        at += records.words(k);
        done += weight(k);
      }
      heap.i32.fill(at * WORD, cuts + part, cuts + PARTS + 1);
    });
  }
}

/** Slots come first after the threads' control words. */
export const slotAddress = (slot: number): number => CONTROL_BYTES + slot * WORD;

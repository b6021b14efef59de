/** The words at the start of a shared memory, by which its threads agree on their work. */

import { CACHE_LINE } from "../wasm/memory.ts";

export const MOST_THREADS = 64;
/** Each job is cut into this many slices per thread. */
export const OWN_SLICES = 4;
/** The kind of job that makes the workers return from `serve`. */
export const STOP = -1;

/** Byte addresses. Words that different threads write are on different cache lines, and so is each slice's claim. */
export const CONTROL = {
  job: 0,
  kind: 4,
  a: 8,
  b: 12,
  sleepers: 2 * CACHE_LINE,
  leaderAsleep: 2 * CACHE_LINE + 4,
  threads: 2 * CACHE_LINE + 8,
  done: 4 * CACHE_LINE,
  claims: 6 * CACHE_LINE,
} as const;

export const CONTROL_BYTES = CONTROL.claims + MOST_THREADS * OWN_SLICES * CACHE_LINE;

/** What a module with the protocol exports. `join` and `wait` give whether the posted job is done. */
export interface Protocol {
  post(kind: number, a: number, b: number): void;
  join(): number;
  wait(): number;
  serve(thread: number): void;
}

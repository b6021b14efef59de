/** Rounds floats to 16-bit integers, four lanes at a time. */

import { type Code, f32, f32x4, i16x8, i32x4, type Local, set, v128 } from "../../../support/wasm/code.ts";
import type { Locals } from "../../../support/wasm/module.ts";

/** Adding this to a float below 2^22 rounds it to a whole number, which is left in its low bits. */
const ROUNDER = 1.5 * 2 ** 23;

export const shifted = (frame: Locals, value: Code): Code => f32x4.add(value, frame.constant(f32x4.all(ROUNDER)));
export const unshifted = (frame: Locals, value: Code): Code => f32x4.sub(value, frame.constant(f32x4.all(ROUNDER)));

/** Eight 16-bit integers, from two vectors that have been `shifted`. */
export const packed = (frame: Locals, halves: readonly Code[]): Code =>
  i16x8.narrow(...halves.map((half) => i32x4.sub(half, frame.constant(f32x4.all(ROUNDER)))));

/** Keeps the largest magnitude in each lane. Compared as integers, a NaN is the largest of all, and so is never lost. */
export const keepLargest = (frame: Locals, largest: Local, value: Code): Code =>
  set(largest, i32x4.max(largest, v128.and(value, frame.constant(i32x4.all(0x7fffffff)))));

/** The largest of the lanes of a local that are not negative. It overwrites the local. */
export const largestLane = (local: Local): Code => [
  set(local, i32x4.max(local, v128.shuffle(local, local, [2, 3, 0, 1]))),
  f32x4.extract(0, i32x4.max(local, v128.shuffle(local, local, [1, 0, 3, 2]))),
];

/** Magnitudes below this count as 0, since their inverses would overflow. */
const FAINTEST = 1e-30;

/** The unit in which `largest` is `limit`. */
export const unitFor = (largest: Code, limit: number): Code =>
  f32.div(f32.max(largest, f32.constant(FAINTEST)), f32.constant(limit));

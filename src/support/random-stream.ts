/**
 * Counter-based random streams. A draw is a hash of a key and a position, so no draw depends on any other,
 * and only 32-bit integer arithmetic is needed.
 */

import { GOLDEN, mix } from "./hash.ts";

/** The key of the stream that `name` picks out within `parent`. */
export function subKey(parent: StreamKey, name: string | number): StreamKey {
  const text = `${name}`;
  let [a, b] = parent;
  for (let k = 0; k <= text.length; k++) {
    // The end of the name counts as a character, so that ("ab", "c") and ("a", "bc") differ.
    a = mix((a + GOLDEN + (k < text.length ? text.charCodeAt(k) : -1)) ^ b);
    b = mix((b + a + GOLDEN) | 0);
  }
  return [a, b];
}

export const seedKey = (seed: number): StreamKey => subKey([0, 0], seed);

/** Draw number `index`: uniform between 0 and 1, and never either. */
export const uniformAt = (key: StreamKey, index: number): number =>
  ((mix((mix(index ^ key[0]) + key[1]) | 0) >>> 0) + 0.5) / 2 ** 32;

/** Draw number `index` from the standard Gaussian, by the Box-Muller transform. */
export function gaussianAt(key: StreamKey, index: number): number {
  const radius = Math.sqrt(-2 * Math.log(uniformAt(key, 2 * index)));
  return radius * Math.cos(2 * Math.PI * uniformAt(key, 2 * index + 1));
}

export function uniforms(key: StreamKey, count: number): Float64Array {
  const draws = new Float64Array(count);
  for (let k = 0; k < count; k++) draws[k] = uniformAt(key, k);
  return draws;
}

/** The key of a random stream: two 32-bit words. */
export type StreamKey = readonly [number, number];

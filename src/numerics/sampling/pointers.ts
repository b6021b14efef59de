/** Semantic pointers: random unit vectors with a bound on their similarity to each other. */

import { type StreamKey, subKey } from "../../support/random-stream.ts";
import { dotOfRows } from "../solvers/gram.ts";
import { gaussianVectors, normaliseRows } from "./sphere.ts";

/**
 * The nearest vector whose Fourier coefficients all have size 1. Binding with it keeps lengths, and can be undone exactly.
 * @param smooth Makes the real coefficients +1, since -1 has no real root.
 */
function madeUnitary(vector: Float64Array, smooth: boolean): Float64Array {
  const size = vector.length;
  const [cosines, sines] = [Math.cos, Math.sin].map((wave) => vector.map((_, k) => wave((2 * Math.PI * k) / size)));
  const result = new Float64Array(size);
  for (let frequency = 0; frequency < size; frequency++) {
    const along = (wave: Float64Array): number =>
      vector.reduce((sum, value, j) => sum + value * wave[(frequency * j) % size], 0);
    const phase = smooth && (2 * frequency) % size === 0 ? 0 : Math.atan2(along(sines), along(cosines));
    const real = Math.cos(phase) / size;
    const imaginary = Math.sin(phase) / size;
    for (let j = 0; j < size; j++)
      result[j] += real * cosines[(frequency * j) % size] + imaginary * sines[(frequency * j) % size];
  }
  return result;
}

const ATTEMPTS = 20;
const NUDGES = 50;

/**
 * A vector whose dot product with each earlier one is within ±`bound`, if one can be found. A draw that is too like
 * another is nudged away from it, which succeeds far more often than drawing again.
 */
export function drawPointer(
  key: StreamKey,
  size: number,
  unitary: boolean | "smooth",
  earlier: readonly Float64Array[],
  bound: number,
): Float64Array | undefined {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    let vector = gaussianVectors(subKey(key, attempt), size, 1);
    for (let nudge = 0; nudge < NUDGES; nudge++) {
      vector = unitary ? madeUnitary(vector, unitary === "smooth") : normaliseRows(vector, size);
      let apart = true;
      for (const other of earlier) {
        const similarity = dotOfRows(vector, 0, other, 0, size);
        if (Math.abs(similarity) <= bound + 1e-12) continue;
        const excess = similarity - (Math.sign(similarity) * bound) / 2;
        vector = vector.map((value, k) => value - excess * other[k]);
        apart = false;
      }
      if (apart) return vector;
    }
  }
  return undefined;
}

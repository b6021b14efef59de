import { range } from "../../ir/matrix.ts";
import { type StreamKey, uniformAt } from "../../support/random-stream.ts";

const BASES = [2, 3, 5, 7, 11, 13];

/** values[to + k] = factor · values[k] + shift. V8 optimises a function this small within a few calls. */
export function mapLinearly(
  values: Float64Array,
  to: number,
  count: number,
  factor: number,
  shift: number,
): Float64Array {
  for (let k = 0; k < count; k++) values[to + k] = factor * values[k] + shift;
  return values;
}

/**
 * One axis of a scrambled Halton sequence: the index's digits, each put through a random permutation of its own,
 * are mirrored about the point. Any run of consecutive values covers (0, 1) evenly, on all axes at once.
 */
export function halton(
  key: StreamKey,
  axis: number,
  count: number,
  values: Float64Array = new Float64Array(count),
): Float64Array {
  const base = BASES[axis];
  values[0] = 0;
  const digits = range(base);
  let draws = axis << 16;
  let weight = 1;
  // The first `filled` values are complete. One more digit makes `base` shifted copies of them.
  for (let filled = 1; filled < count; filled *= base) {
    for (let k = base - 1; k > 0; k--) {
      const other = Math.floor(uniformAt(key, draws++) * (k + 1));
      const swapped = digits[other];
      digits[other] = digits[k];
      digits[k] = swapped;
    }
    weight /= base;
    for (let digit = base - 1; digit >= 0; digit--) {
      const start = digit * filled;
      mapLinearly(values, start, Math.min(filled, count - start), 1, digits[digit] * weight);
    }
  }
  // The margin keeps the sum off 0 and 1 after rounding.
  const rest = (0.001 + 0.998 * uniformAt(key, draws)) * weight;
  return mapLinearly(values, 0, count, 1, rest);
}

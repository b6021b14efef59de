/** Linear maps of sums. Each folds into the summands' transforms, so it costs no neurons. */

import { multiply, range, type Table } from "../../ir/matrix.ts";
import { total } from "../../support/collections.ts";
import type { SignalOperand, SignalSum, Summand } from "./routing.ts";

const zeros = (size: number): number[] => new Array<number>(size).fill(0);
const lengthOf = (values: Iterable<number>): number => Math.sqrt(total([...values], (value) => value * value));

export const constantSum = (values: ArrayLike<number>): SignalSum => ({
  size: values.length,
  summands: [],
  constant: Array.from(values),
});

export const sumOf = (operand: SignalOperand): SignalSum => ({
  size: operand.size,
  summands: [{ operand, gain: 1 }],
  constant: zeros(operand.size),
});

export const isConstant = ({ summands }: SignalSum): boolean => summands.length === 0;

export const tabulate = (rows: number, columns: number, entry: (i: number, j: number) => number): Table => ({
  rows,
  columns,
  values: new Float64Array(rows * columns).map((_, at) => entry(Math.floor(at / columns), at % columns)),
});

export const scaled = ({ size, summands, constant }: SignalSum, factor: number): SignalSum => ({
  size,
  summands: factor === 0 ? [] : summands.map((each) => ({ ...each, gain: factor * each.gain })),
  constant: constant.map((value) => factor * value),
});

/** Summands that differ only in their gain become one, so that `a + a` is known to be twice as long as `a`. */
export function added(a: SignalSum, b: SignalSum): SignalSum {
  const summands = [...a.summands];
  for (const each of b.summands) {
    const at = summands.findIndex(
      ({ operand, pick, matrix }) => operand === each.operand && pick === each.pick && matrix === each.matrix,
    );
    if (at < 0) summands.push(each);
    else summands[at] = { ...each, gain: summands[at].gain + each.gain };
  }
  const constant = a.constant.map((value, k) => value + b.constant[k]);
  return { size: a.size, summands: summands.filter(({ gain }) => gain !== 0), constant };
}

/** The listed elements, which may repeat. */
export function picked({ summands, constant }: SignalSum, list: readonly number[]): SignalSum {
  const pickFrom = (summand: Summand): Summand => {
    const { pick, matrix } = summand;
    if (!matrix) return { ...summand, pick: pick ? list.map((k) => pick[k]) : list };
    const { columns, values } = matrix;
    return { ...summand, matrix: tabulate(list.length, columns, (i, j) => values[list[i] * columns + j]) };
  };
  return { size: list.length, summands: summands.map(pickFrom), constant: list.map((k) => constant[k]) };
}

/** A scalar, repeated. Any other sum stays as it is. */
export const broadcast = (sum: SignalSum, size: number): SignalSum =>
  sum.size === 1 && size > 1 ? picked(sum, zeros(size)) : sum;

export function transformed({ size, summands, constant }: SignalSum, left: Table): SignalSum {
  return {
    size: left.rows,
    summands: summands.map((each) => ({ ...each, matrix: each.matrix ? multiply(left, each.matrix) : left })),
    constant: [...multiply(left, { rows: size, columns: 1, values: Float64Array.from(constant) }).values],
  };
}

/**
 * The factor by which a summand stretches its operand. It is the most that it can be for a scalar, and the typical one for a
 * vector, but never less than that of a single row, which an operand may well be aligned with.
 */
function stretchOf({ operand, gain, pick, matrix }: Summand): number {
  const repeats = Math.sqrt(Math.max(1, (pick?.length ?? 0) / operand.size));
  if (!matrix) return Math.abs(gain) * repeats;
  const { rows, columns, values } = matrix;
  const lengths = range(rows).map((i) => lengthOf(values.subarray(i * columns, (i + 1) * columns)));
  const longest = lengths.reduce((a, b) => Math.max(a, b));
  return Math.abs(gain) * repeats * Math.max(longest, lengthOf(lengths) / Math.sqrt(columns));
}

/** The length that a sum is expected to reach. Scalars may have one sign, while vectors are taken to be orthogonal. */
export function magnitudeOf({ size, summands, constant }: SignalSum): number {
  const lengths = [lengthOf(constant), ...summands.map((each) => stretchOf(each) * each.operand.magnitude)];
  return (size === 1 ? total(lengths, Math.abs) : lengthOf(lengths)) || 1;
}

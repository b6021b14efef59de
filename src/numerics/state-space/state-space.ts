/** Linear systems with one input and one output: z' = A z + B u, and y = C z + D u. */

import { range } from "../../ir/matrix.ts";

export type Square = readonly (readonly number[])[];

export const identitySquare = (size: number): Square => range(size).map((i) => range(size).map((j) => +(i === j)));

export interface StateSpace {
  readonly A: Square;
  readonly B: readonly number[];
  readonly C: readonly number[];
  readonly D: number;
  /** A z + B u is the next state, and not a rate of change. */
  readonly discrete?: boolean;
}

/** Over a step with a constant input, z changes by `change` · z + `input` · u. The output is then C z + D u. */
export interface Stepped extends Pick<StateSpace, "C" | "D"> {
  readonly change: Square;
  readonly input: readonly number[];
}

export const dot = (a: readonly number[], b: readonly number[]): number =>
  a.reduce((sum, value, k) => sum + value * b[k], 0);

function times(a: Square, b: Square): number[][] {
  return a.map((row) => {
    const sums = row.map(() => 0);
    for (const [k, weight] of row.entries()) {
      const other = b[k];
      if (weight !== 0) for (let j = 0; j < sums.length; j++) sums[j] += weight * other[j];
    }
    return sums;
  });
}

const norm = (a: Square): number =>
  Math.max(0, ...a.map((row) => row.reduce((sum, value) => sum + Math.abs(value), 0)));

/** (I + change)² - I */
const squared = (change: Square): number[][] =>
  times(change, change).map((row, i) => row.map((value, j) => value + 2 * change[i][j]));

/** exp(m) - I, by Taylor's series on a scaled matrix and repeated squaring. Leaving out I keeps a small result accurate. */
export function expMinusIdentity(m: Square): Square {
  const squarings = Math.max(0, Math.ceil(Math.log2(norm(m))) + 2);
  const small = m.map((row) => row.map((value) => value / 2 ** squarings));
  let result: Square = small.map((row) => row.map(() => 0));
  for (let n = 14; n >= 1; n--) {
    result = times(small, result).map((row, i) => row.map((value, j) => (value + small[i][j]) / n));
  }
  for (let k = 0; k < squarings && Number.isFinite(squarings); k++) result = squared(result);
  return result;
}

/** Over the time h with a constant u, the state of z' = A z + B u changes by `change` · z + `input` · u. */
export function holdOver(A: Square, B: Square, h: number): { change: Square; input: Square } {
  const order = A.length;
  const inputs = B[0]?.length ?? 0;
  const augmented = [
    ...A.map((row, i) => [...row, ...B[i]].map((value) => value * h)),
    ...range(inputs).map(() => new Array<number>(order + inputs).fill(0)),
  ];
  const rows = expMinusIdentity(augmented).slice(0, order);
  return { change: rows.map((row) => row.slice(0, order)), input: rows.map((row) => row.slice(order)) };
}

/** Zero-order hold, in the system's own states. */
export function zeroOrderHold({ A, B, C, D, discrete }: StateSpace, dt: number): Stepped {
  if (discrete) return { change: A.map((row, i) => row.map((value, j) => value - +(i === j))), input: B, C, D };
  const { change, input } = holdOver(
    A,
    B.map((value) => [value]),
    dt,
  );
  return { change, input: input.flat(), C, D };
}

/** Whether every state dies away, if only over 2^40 steps. */
export function isStable({ change }: Stepped): boolean {
  for (let k = 0; k < 40; k++) change = squared(change);
  return norm(change.map((row, i) => row.map((value, j) => value + +(i === j)))) < 1e-6;
}

/**
 * The controllable canonical form of numerator / denominator, highest power first, with the numerator no longer than
 * the denominator. State k is the k-th derivative over ω^k, where ω is the poles' size, so all states are of similar size.
 */
export function fromTransferFunction(
  numerator: readonly number[],
  denominator: readonly number[],
  discrete?: true,
): StateSpace {
  const order = denominator.length - 1;
  // Both by rising power, over the denominator's leading coefficient.
  const [b, a] = [numerator, denominator].map((list) =>
    range(order + 1).map((k) => (list[list.length - 1 - k] ?? 0) / denominator[0]),
  );
  const lowest = a.findIndex((value) => value !== 0);
  const omega = lowest < order && !discrete ? Math.abs(a[lowest]) ** (1 / (order - lowest)) : 1;
  const scaled = (value: number, k: number): number => value / omega ** (order - k);
  return {
    A: range(order).map((i) => range(order).map((j) => omega * (i === order - 1 ? -scaled(a[j], j) : +(j === i + 1)))),
    B: range(order).map((i) => (i === order - 1 ? omega : 0)),
    C: range(order).map((k) => scaled(b[k] - b[order] * a[k], k)),
    D: b[order],
    discrete,
  };
}

/** A state that the system can rest in while its output is 1, if there is one. */
export function restingState(form: Stepped): number[] | undefined {
  const { C, D } = form;
  if (C.length === 1 && D === 0) return C[0] === 0 ? undefined : [1 / C[0]];
  if (!isStable(form)) return undefined;
  const state = stepStates(form, 40)[40];
  const gain = dot(C, state) + D;
  return Math.abs(gain) > 1e-9 ? state.map((value) => value / gain) : undefined;
}

/** The states after 1, 2, 4, ... 2^doublings steps of an input of 1. */
export function stepStates({ change, input }: Stepped, doublings: number): (readonly number[])[] {
  const states = [input];
  for (let power = change; states.length <= doublings; power = squared(power)) {
    const last = states[states.length - 1];
    states.push(power.map((row, i) => 2 * last[i] + dot(row, last)));
  }
  return states;
}

/** Chooses a state-space realisation of a linear filter whose response stays accurate in 32 bits. */

import { range } from "../../ir/matrix.ts";
import { mix } from "../../support/hash.ts";
import * as wide from "./fixed-point.ts";
import { dot, isStable, type Square, type StateSpace, type Stepped, stepStates, zeroOrderHold } from "./state-space.ts";

export interface Realisation extends Stepped {
  /** Its states are `basis` times those of the system. Absent if they are the system's own. */
  readonly basis?: Square;
  /** The error that 32 bits cause in the response, as a share of the response's peak. */
  readonly error: number;
}

/** The system keeps its own states if their error is at most this. */
const GOOD_ERROR = 2e-5;
/** A response is followed for 2^this steps. One that never dies away drifts in any form, so it is followed less far. */
const STABLE_DOUBLINGS = 30;
const UNSTABLE_DOUBLINGS = 14;
const TRIAL_STEPS = 512;
/** A response that has grown to this size is followed no further. */
const OVERFLOWING = 1e25;

/** Rounds as a 32-bit state does, which is flushed to zero before it turns subnormal. */
const single = (value: number): number => (Math.abs(value) < 1e-30 ? 0 : Math.fround(value));

const mapCoefficients = ({ change, input, C, D }: Stepped, alter: (value: number) => number): Stepped => ({
  change: change.map((row) => row.map(alter)),
  input: input.map(alter),
  C: C.map(alter),
  D: alter(D),
});

/** Rounding a product acts as a small change of its coefficient, even of one that 32 bits hold exactly. */
function jittered(form: Stepped): Stepped {
  let count = 0;
  return mapCoefficients(form, (value) => value * (1 + mix(++count) / 2 ** 56));
}

/** The response to a unit step after 1, 2, 4, ... steps. */
const stepResponse = (form: Stepped, doublings: number): number[] =>
  stepStates(form, doublings).map((state) => dot(form.C, state) + form.D);

/** The response to a noisy step, with every operation rounded by `round`, apart from the states' compensated sums. */
function trialResponse({ change, input, C, D }: Stepped, round: (value: number) => number): number[] {
  const sum = (weights: readonly number[], values: readonly number[], first: number): number =>
    weights.reduce((total, weight, k) => round(total + round(weight * round(values[k]))), round(first));
  let state = input.map(() => 0);
  return range(TRIAL_STEPS).map((step) => {
    const u = Math.fround(1 + mix(step + 1) / 2 ** 32);
    const before = state;
    state = change.map((row, i) => before[i] + sum(row, before, input[i] * u));
    return sum(C, state, D * u);
  });
}

/** @param expected The true `stepResponse`. */
function errorOf(form: Stepped, expected: readonly number[]): number {
  const coarse = mapCoefficients(form, Math.fround);
  const pairs = [
    [expected, stepResponse(coarse, expected.length - 1)],
    [expected, stepResponse(jittered(form), expected.length - 1)],
    [trialResponse(form, (value) => value), trialResponse(coarse, single)],
  ];
  let peak = Math.abs(form.D);
  let error = 0;
  for (const [right, got] of pairs) {
    for (let k = 0; k < right.length && (k === 0 || !(Math.abs(right[k]) > OVERFLOWING)); k++) {
      peak = Math.max(peak, Math.abs(right[k]));
      error = Math.max(error, Math.abs(got[k] - right[k]));
    }
  }
  if (error === 0) return 0;
  return Number.isNaN(error / peak) ? Number.POSITIVE_INFINITY : error / peak;
}

/** z becomes A z + B u in each step. B is a column, and C a row. */
interface WideSystem {
  readonly A: wide.Wide;
  readonly B: wide.Wide;
  readonly C: wide.Wide;
}

function discretise({ A, B, C, discrete }: StateSpace, dt: number): WideSystem {
  const order = B.length;
  const given = A.map((row, i) => [...row, B[i]].map(wide.widen));
  const span = wide.widen(dt);
  const rows = discrete
    ? given
    : wide
        .exponential([...wide.mapEntries(given, (value) => wide.product(value, span)), given[0].map(() => 0n)])
        .slice(0, order);
  return { A: rows.map((row) => row.slice(0, order)), B: rows.map((row) => [row[order]]), C: [C.map(wide.widen)] };
}

/** The observability Gramian Σ (C A^k)' C A^k, and the true `stepResponse`, both by doubling the number of steps. */
function observe({ A, B, C }: WideSystem, D: number): { gramian: wide.Wide; response: number[] } {
  let gramian = wide.times(wide.transposed(C), C);
  let early = gramian;
  let power = A;
  let state = B;
  const response: number[] = [];
  for (let k = 0; k <= STABLE_DOUBLINGS; k++) {
    response.push(wide.narrow(wide.times(C, state)[0][0]) + D);
    if (k <= UNSTABLE_DOUBLINGS && Math.abs(response[k]) < OVERFLOWING) early = gramian;
    const size = wide.largest(power);
    if (size < wide.ONE >> (k < STABLE_DOUBLINGS ? 200n : 10n)) return { gramian, response };
    if (size > wide.ONE << 600n) break;
    gramian = wide.plus(gramian, wide.times(wide.transposed(power), wide.times(gramian, power)));
    state = wide.plus(state, wide.times(power, state));
    power = wide.times(power, power);
  }
  return { gramian: early, response: response.slice(0, UNSTABLE_DOUBLINGS + 1) };
}

/** The output and its differences, C (A - I)^k. In these states slow poles and integrators stay apart from fast ones. */
function differences({ A, C }: WideSystem): wide.Wide {
  const change = wide.plusIdentity(A, -wide.ONE);
  const rows = [C[0]];
  while (rows.length < A.length) rows.push(wide.times(rows.slice(-1), change)[0]);
  return rows;
}

/**
 * The output-normal form, whose Gramian is a multiple of I: a triangular change from the states `start` · z.
 * An error in any of its states does the same harm to the output, and no step makes one larger.
 */
function outputNormal(
  system: WideSystem,
  gramian: wide.Wide,
  start: wide.Wide,
): Omit<Realisation, "error" | "D"> | undefined {
  const back = wide.inverse(start);
  const factor = back && wide.cholesky(wide.times(wide.transposed(back), wide.times(gramian, back)));
  const basis = factor && wide.times(factor, start);
  const undo = basis && wide.inverse(basis);
  if (!basis || !undo) return undefined;
  const C = wide.times(system.C, undo)[0].map(wide.narrow);
  // A power of two gives the states the size of the output.
  const scale = 2 ** Math.round(Math.log2(Math.hypot(...C) || 1));
  const change = wide.times(basis, wide.times(wide.plusIdentity(system.A, -wide.ONE), undo));
  // Entries that stand for 0 would be subnormal in 32 bits.
  const entry = (value: number): number => (single(value) === 0 ? 0 : value);
  return {
    change: change.map((row) => row.map((value) => entry(wide.narrow(value)))),
    input: wide.times(basis, system.B).map(([value]) => entry(wide.narrow(value) * scale)),
    C: C.map((value) => entry(value / scale)),
    basis: basis.map((row) => row.map((value) => wide.narrow(value) * scale)),
  };
}

/** The system's own form if that is good, and otherwise the best that is found. The choice depends only on the system and dt. */
export function realise(system: StateSpace, dt: number): Realisation {
  const own = zeroOrderHold(system, dt);
  const ownError = errorOf(own, stepResponse(own, isStable(own) ? STABLE_DOUBLINGS : UNSTABLE_DOUBLINGS));
  const { A, B, C, D } = system;
  if (ownError <= GOOD_ERROR || B.length === 0 || ![...A.flat(), ...B, ...C].every(Number.isFinite))
    return { ...own, error: ownError };
  // A system that overflows in one step has no form, and its exponential would fill the memory.
  if (!own.change.flat().every(Number.isFinite)) return { ...own, error: ownError };
  const exact = discretise(system, dt);
  const { gramian, response } = observe(exact, D);
  let best: Realisation = { ...own, error: errorOf(own, response) };
  for (const start of [differences(exact), wide.plusIdentity(wide.mapEntries(exact.A, () => 0n))]) {
    const form = best.error > GOOD_ERROR && outputNormal(exact, gramian, start);
    if (!form) continue;
    const error = errorOf({ ...form, D }, response);
    if (error < best.error / 2) best = { ...form, D, error };
  }
  return best;
}

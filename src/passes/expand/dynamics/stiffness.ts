/** Warns of a system that is too fast for the Runge-Kutta method's step. */

import { evaluate } from "../../../ir/expr/evaluate.ts";
import { type Expr, elementName } from "../../../ir/expr/expr.ts";
import { linearise, variablesOf } from "../../../ir/expr/program.ts";
import { multiply, range } from "../../../ir/matrix.ts";
import type { NodeDynamics } from "../../../ir/model/dynamical-system.ts";
import { systemMatrix } from "../../../nef/dynamics.ts";
import { brief } from "../../../support/diagnostics/format.ts";
import type { Problems } from "../../../support/diagnostics/problems.ts";

/** At this rate times dt, a step of decay is 2 % off. At 2.8, decay turns into growth. */
const MOST_RATE_TIMES_STEP = 1;
const ITERATIONS = 64;
const NUDGE = 1e-6;

/** The Jacobian's transpose at t = 0 and u = 0, by central differences. An entry across a jump is left at 0. */
function jacobianAt(derivative: readonly Expr[], state: readonly number[]): Float64Array {
  const size = state.length;
  const program = linearise(derivative);
  const offsets = [-1, 1, -2, 2];
  const nudges = state.map((value) => NUDGE * Math.max(1, Math.abs(value)));
  const rows = range(offsets.length * size);
  const columns = Object.fromEntries([
    ...variablesOf(program).map((name) => [name, 0] as const),
    ...state.map((value, k) => {
      const nudged = (row: number): number =>
        value + (row % size === k ? offsets[Math.floor(row / size)] * nudges[k] : 0);
      return [elementName(k), Float64Array.from(rows, nudged)] as const;
    }),
  ]);
  const slopes = evaluate(program, columns, rows.length);
  return new Float64Array(size * size).map((_, at) => {
    const [a, b, c, d] = offsets.map((_, k) => slopes[k * size * size + at]);
    const nudge = nudges[Math.floor(at / size)];
    const [near, far] = [(b - a) / (2 * nudge), (d - c) / (4 * nudge)];
    return Math.abs(near - far) <= 0.1 * Math.abs(near) ? near : 0;
  });
}

/** The largest magnitude of an eigenvalue, as the mean growth in the later half of a power iteration. */
function spectralRadius(values: Float64Array, size: number): number {
  let vector: Float64Array = new Float64Array(size).map((_, k) => Math.sin(k + 1));
  let logGrowth = 0;
  for (const step of range(2 * ITERATIONS)) {
    const next = multiply({ rows: size, columns: size, values }, { rows: size, columns: 1, values: vector }).values;
    const length = Math.hypot(...next);
    if (length === 0) return 0;
    if (step >= ITERATIONS) logGrowth += Math.log(length);
    vector = Float64Array.from(next, (value) => value / length);
  }
  return Math.exp(logGrowth / ITERATIONS);
}

export function warnIfStiff({ derivative, initial, place }: NodeDynamics, dt: number, problems: Problems): void {
  if (systemMatrix(derivative)) return;
  const rate = spectralRadius(jacobianAt(derivative, initial), initial.length);
  if (rate * dt > MOST_RATE_TIMES_STEP)
    problems.warn(
      place,
      `the system starts with a time constant of ${brief(1 / rate)} s, so steps of ${brief(dt)} s will not follow it`,
      "make dt several times smaller than that",
    );
}

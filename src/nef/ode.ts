/** A spiking neuron made of differential equations, a spike condition and a reset. */

import { mapValues } from "../ir/collections.ts";
import { type Distribution, fixed } from "../ir/distribution.ts";
import {
  add,
  and,
  constant,
  type Expr,
  eq,
  flushTiny,
  le,
  max,
  mul,
  ne,
  or,
  select,
  sub,
  substituter,
  variable,
} from "../ir/expr.ts";
import type { Dynamics } from "../ir/model.ts";
import { subSteps } from "./neuron-type.ts";

type State = Readonly<Record<string, Expr>>;

export interface Equations {
  /** Each state's first value and its rate of change per second, by the name of its variable. */
  readonly initial: Readonly<Record<string, Distribution>>;
  readonly derivatives: State;
  /** The neuron fires when this turns true. */
  readonly spike: Expr;
  readonly reset: State;
  readonly minInterval: number;
  readonly integrator: "rk4" | "euler";
  readonly observables: State;
}

const at = (state: State, exprs: State): State => mapValues(exprs, substituter(state));
export const eulerStep = (slopes: State, h: number): State =>
  mapValues(slopes, (slope, name) => add(variable(name), mul(h, slope)));

/** The states at which the classical Runge-Kutta method takes its later slopes, and where it ends. */
function rungeKutta(derivatives: State, h: number): { stages: State[]; end: State } {
  const [slopes, stages] = [[derivatives], [] as State[]];
  for (const length of [h / 2, h / 2, h]) {
    stages.push(eulerStep(slopes[slopes.length - 1], length));
    slopes.push(at(stages[stages.length - 1], derivatives));
  }
  const [k1, k2, k3, k4] = slopes;
  return {
    stages,
    end: eulerStep(
      mapValues(k1, (first, name) => add(add(first, k4[name]), mul(2, add(k2[name], k3[name])))),
      h / 6,
    ),
  };
}

function integrate({ derivatives, integrator, spike, reset }: Equations, h: number): State {
  const euler = eulerStep(derivatives, h);
  if (integrator === "euler") return euler;
  const { stages, end } = rungeKutta(derivatives, h);
  if (Object.keys(reset).length === 0) return end;
  // Past the threshold, the equations of a neuron with a reset may blow up. A step that looks there is Euler's.
  const overshoots = stages.map((stage) => substituter(stage)(spike)).reduce(or);
  return mapValues(end, (value, name) => select(overshoots, euler[name], value));
}

export function odeDynamics(equations: Equations, dt: number, maxStep: number): Dynamics {
  const { initial, spike, reset, minInterval, observables } = equations;
  const [output, wasTrue, wait] = ["output", "was_true", "wait"].map(variable);
  const repeat = subSteps(dt, maxStep);
  const next = integrate(equations, dt / repeat);
  const isTrue = ne(substituter(next)(spike), 0);
  // `wait` counts the sub-steps until it may fire again.
  const rested = minInterval > 0 ? le(wait, 1) : constant(1);
  const fired = and(and(isTrue, eq(wasTrue, 0)), rested);
  const afterReset = at(next, reset);
  const settled = mapValues(next, (value, name) => (name in reset ? select(fired, afterReset[name], value) : value));
  // A reset that min_interval holds back is still owed, or the neuron would stay above its threshold for good.
  const stillTrue =
    Object.keys(reset).length > 0 ? and(ne(substituter(settled)(spike), 0), or(fired, wasTrue)) : isTrue;
  const waiting: State =
    minInterval > 0 ? { wait: select(fired, subSteps(minInterval, dt / repeat), max(sub(wait, 1), 0)) } : {};
  return {
    output: "spikes",
    fragile: true,
    states: { ...initial, was_true: fixed(0), ...mapValues(waiting, () => fixed(0)) },
    step: [
      { assign: { output: constant(0) } },
      { repeat, assign: { ...settled, ...waiting, was_true: stillTrue, output: add(output, fired) } },
      { assign: mapValues(initial, (_, name) => flushTiny(variable(name))) },
    ],
    observables,
  };
}

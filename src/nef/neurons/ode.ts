/** A spiking neuron made of differential equations, a spike condition and a reset. */

import { type Distribution, fixed } from "../../ir/distribution.ts";
import {
  add,
  and,
  constant,
  type Expr,
  eq,
  flushTiny,
  le,
  max,
  ne,
  or,
  select,
  sub,
  substituter,
  variable,
} from "../../ir/expr/expr.ts";
import { slopeIn } from "../../ir/expr/slopes.ts";
import { carryOf, type Dynamics } from "../../ir/model/neuron.ts";
import { mapValues } from "../../support/collections.ts";
import { accumulated, carriesOf, compensatedSum, isSlow } from "../accumulate.ts";
import { at, movedBy, rungeKutta, type State, scaled } from "../runge-kutta.ts";
import { subSteps } from "./neuron-type.ts";

interface Equations {
  /** Each state's initial value and its rate of change per second, by the name of its variable. */
  readonly initial: Readonly<Record<string, Distribution>>;
  readonly derivatives: State;
  /** The states that need a carry. */
  readonly slow: readonly string[];
  /** The neuron fires when this turns true. */
  readonly spike: Expr;
  readonly reset: State;
  readonly minInterval: number;
  readonly integrator: "rk4" | "euler";
  readonly observables: State;
}

/** All states need a carry, except constants and those with x' = -x / tau + terms without x, for a short tau. */
export function slowStates(
  derivatives: State,
  parameters: Readonly<Record<string, Distribution>>,
  h: number,
): string[] {
  const known = Object.entries(parameters).flatMap(([name, each]) =>
    each.kind === "constant" ? [[name, constant(each.value)] as const] : [],
  );
  return Object.entries(at(Object.fromEntries(known), derivatives))
    .filter(([, slope]) => slope.op !== "const" || slope.value !== 0)
    .filter(([name, slope]) => isSlow(1 / Math.abs(slopeIn(slope, name)), h))
    .map(([name]) => name);
}

/** One step of Euler's method, for the states and their carries. */
export const eulerStep = (derivatives: State, slow: readonly string[], h: number): State =>
  Object.assign(
    {},
    ...Object.entries(scaled(derivatives, h)).map(([name, change]) => accumulated(name, change, slow.includes(name))),
  );

function changesOver({ derivatives, integrator, spike, reset }: Equations, h: number): State {
  const euler = scaled(derivatives, h);
  if (integrator === "euler") return euler;
  const { stages, changes } = rungeKutta(derivatives, h);
  if (Object.keys(reset).length === 0) return changes;
  // Past the threshold, a neuron with a reset may blow up. Use Euler's step if any Runge-Kutta stage lands there.
  const overshoots = stages.map((stage) => substituter(stage)(spike)).reduce(or);
  return mapValues(changes, (change, name) => select(overshoots, euler[name], change));
}

function withCarry(name: string, change: Expr): State {
  const { moved, lost } = compensatedSum(variable(name), variable(carryOf(name)), change);
  return { [name]: moved, [carryOf(name)]: lost };
}

function integrate(equations: Equations, h: number): State {
  const changes = changesOver(equations, h);
  return Object.assign(movedBy(changes), ...equations.slow.map((name) => withCarry(name, changes[name])));
}

/** A reset that adds to a slow state is one more change to it. Any other clears its carry. */
function resetWithCarries({ reset, slow }: Equations): State {
  const ofSlow = slow
    .filter((name) => name in reset)
    .map((name) =>
      slopeIn(reset[name], name) === 1
        ? withCarry(name, substituter({ [name]: 0 })(reset[name]))
        : { [carryOf(name)]: constant(0) },
    );
  return Object.assign({}, reset, ...ofSlow);
}

export function odeDynamics(equations: Equations, dt: number, maxStep: number): Dynamics {
  const { spike, minInterval, observables } = equations;
  const initial = { ...equations.initial, ...carriesOf(equations.slow) };
  const reset = resetWithCarries(equations);
  const [output, wasTrue, wait] = ["output", "was_true", "wait"].map(variable);
  const repeat = subSteps(dt, maxStep);
  const next = integrate(equations, dt / repeat);
  const isTrue = ne(substituter(next)(spike), 0);
  // `wait` counts the sub-steps until it may fire again.
  const rested = minInterval > 0 ? le(wait, 1) : constant(1);
  const fired = and(and(isTrue, eq(wasTrue, 0)), rested);
  const afterReset = at(next, reset);
  const settled = mapValues(next, (value, name) => (name in reset ? select(fired, afterReset[name], value) : value));
  // A spike that min_interval delays must still happen, or the neuron would stay above its threshold for ever.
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

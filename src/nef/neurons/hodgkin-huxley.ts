/** The squid axon of Hodgkin and Huxley (1952): V in mV above rest, J in µA/cm², and rates per ms. */

import { fixed } from "../../ir/distribution.ts";
import {
  abs,
  add,
  div,
  type Expr,
  exp,
  gt,
  lt,
  max,
  mul,
  pow,
  select,
  sub,
  sum,
  variable,
} from "../../ir/expr/expr.ts";
import { mapValues } from "../../support/collections.ts";
import { isSlow } from "../accumulate.ts";
import { J, type NeuronType, subSteps } from "./neuron-type.ts";
import { odeDynamics } from "./ode.ts";
import { measuredBehaviour } from "./rate-table.ts";

const [V, m, h, n] = ["V", "m", "h", "n"].map(variable);
/** Below this, the gates turn too stiff for the integrator. */
const LEAST_CURRENT = -5;
/** The longest time constant, in seconds: that of h near rest. */
const SLOWEST_GATE = 0.009;

/** x / (exp(x) - 1) at x = (half - V) / 10, by its series near the singularity. */
function opening(half: number): Expr {
  const x = mul(0.1, sub(half, V));
  return select(lt(abs(x), 0.1), add(1, mul(x, sub(mul(x, 1 / 12), 0.5))), div(x, sub(exp(x), 1)));
}

const falling = (atRest: number, scale: number): Expr => mul(atRest, exp(mul(V, -1 / scale)));
const gate = (z: Expr, opens: Expr, closes: Expr): Expr => sub(mul(opens, sub(1, z)), mul(closes, z));

const perMillisecond = {
  V: sum([
    mul(mul(120, mul(pow(m, 3), h)), sub(115, V)),
    mul(mul(36, pow(n, 4)), sub(-12, V)),
    mul(0.3, sub(10.613, V)),
    max(J, LEAST_CURRENT),
  ]),
  m: gate(m, opening(25), falling(4, 18)),
  h: gate(h, falling(0.07, 20), div(1, add(exp(mul(0.1, sub(30, V))), 1))),
  n: gate(n, mul(0.1, opening(10)), falling(0.125, 80)),
};

const equations = {
  initial: mapValues({ V: 0, m: 0.0529, h: 0.5961, n: 0.3177 }, fixed),
  derivatives: mapValues(perMillisecond, (slope) => mul(1000, slope)),
  spike: gt(V, 30),
  reset: {},
  minInterval: 0.002,
  integrator: "rk4" as const,
  observables: { voltage: V, m, h, n },
};

export const hodgkinHuxley: NeuronType = {
  parameters: {},
  initial: {},
  maxStep: 0.00005,
  // Its rate collapses above about 100 µA/cm².
  build(dt, _, maxStep) {
    const slow = isSlow(SLOWEST_GATE, dt / subSteps(dt, maxStep)) ? Object.keys(equations.initial) : [];
    return measuredBehaviour(odeDynamics({ ...equations, slow }, dt, maxStep), { range: [LEAST_CURRENT, 160] });
  },
};

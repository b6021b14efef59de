/** Generates regular, stochastic or Poisson spikes from any neuron's rate. A negative rate gives negative spikes. */

import { type Distribution, uniform } from "../../ir/distribution.ts";
import {
  abs,
  add,
  constant,
  div,
  type Expr,
  exp,
  floor,
  gt,
  log,
  lt,
  max,
  min,
  mul,
  neg,
  select,
  sqrt,
  sub,
  variable,
} from "../../ir/expr/expr.ts";
import type { Assignments, NeuronModel } from "../../ir/model/neuron.ts";
import { drawsAt, KEYS } from "../noise.ts";
import { charging } from "./charge.ts";

const [rate, charge, left, chance, spikes] = ["rate_out", "charge", "left", "chance", "count"].map(variable);

/** Up to this mean, a Poisson count is found spike by spike. */
const LARGEST_COUNTED_MEAN = 8;
/** At that mean, a higher count has a chance of 1e-8, which is below the resolution of a draw. */
const MOST_COUNTED = 28;

const polynomial = (x: Expr, coefficients: readonly number[]): Expr =>
  coefficients.map(constant).reduceRight((rest, coefficient) => add(coefficient, mul(x, rest)));

/** The Gaussian quantile, to 4.5e-4 (Abramowitz and Stegun, 26.2.23). Unlike `normalQuantile`, it runs in SIMD. */
function roughQuantile(draw: Expr): Expr {
  const s = sqrt(mul(-2, log(min(draw, sub(1, draw)))));
  const numerator = polynomial(s, [2.515517, 0.802853, 0.010328]);
  const size = sub(s, div(numerator, polynomial(s, [1, 1.432788, 0.189269, 0.001308])));
  return select(lt(draw, 0.5), neg(size), size);
}

/** The Poisson quantile for a large mean, by the Cornish-Fisher expansion. Its error falls as 1 / mean. */
function largeCount(mean: Expr, draw: Expr): Expr {
  const z = roughQuantile(draw);
  const sd = sqrt(mean);
  const square = mul(z, z);
  const skew = sub(polynomial(square, [1 / 3, 1 / 6]), div(mul(z, polynomial(square, [1 / 36, 1 / 72])), sd));
  return max(floor(add(mean, add(mul(sd, z), skew))), 0);
}

const KEY = { distribution: uniform(0, KEYS), limits: {} };
const signed = (size: Expr): Expr => select(lt(rate, 0), neg(size), size);

/** Each random method turns a step's mean count, and a uniform draw between 0 and 1, into spikes. */
const SPIKE_GENERATORS = {
  /** The mean, rounded up or down at random. */
  stochastic: (mean: Expr, draw: Expr): Assignments[] => [{ assign: { output: signed(floor(add(abs(mean), draw))) } }],
  /** Inverse transform sampling: subtract the probabilities of 0, 1, 2, ... spikes from the draw in turn. */
  poisson: (mean: Expr, draw: Expr): Assignments[] => {
    const more = gt(left, chance);
    return [
      { assign: { left: draw, chance: exp(neg(abs(mean))), count: constant(0) } },
      {
        repeat: MOST_COUNTED,
        assign: {
          count: add(spikes, more),
          left: select(more, sub(left, chance), 0),
          chance: select(more, div(mul(chance, abs(mean)), add(spikes, 1)), 1),
        },
      },
      { assign: { output: signed(select(gt(abs(mean), LARGEST_COUNTED_MEAN), largeCount(abs(mean), draw), spikes)) } },
    ];
  },
};

export function spikingFromRates(
  neuron: NeuronModel,
  method: keyof typeof SPIKE_GENERATORS | "regular",
  firstCharge: Distribution,
  dt: number,
): NeuronModel {
  const base = neuron.rate;
  const regular = method === "regular";
  const draw = drawsAt(1 / dt, dt, floor(variable("spike_key")), floor(variable("other_spike_key"))).uniform();
  const mean = mul(rate, dt);
  const { states, step } =
    method === "regular"
      ? charging("charge", firstCharge, mean, dt)
      : { states: {}, step: SPIKE_GENERATORS[method](mean, draw) };
  return {
    ...neuron,
    parameters: { ...neuron.parameters, ...(!regular && { spike_key: KEY, other_spike_key: KEY }) },
    spike: {
      output: "spikes",
      steady: regular && base.steady,
      states: { ...base.states, ...states },
      step: [...base.step, { assign: { rate_out: variable("output") } }, ...step],
      observables: { ...base.observables, rate, ...(regular && { voltage: charge }) },
    },
  };
}

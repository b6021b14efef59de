import type { Distribution } from "../ir/distribution.ts";
import { uniform } from "../ir/distribution.ts";
import type { Expr } from "../ir/expr.ts";
import { abs, add, constant, div, exp, floor, gt, lt, mul, neg, select, sub, variable } from "../ir/expr.ts";
import type { Assignments, NeuronModel } from "../ir/model.ts";
import { charging } from "./charge.ts";
import { drawsAt, KEYS } from "./noise.ts";

/** Makes spikes of any neuron's rate. A negative rate gives negative spikes. */

const [rate, charge, left, chance, spikes] = ["rate_out", "charge", "left", "chance", "count"].map(variable);

/** A Poisson count stops here. That is 4 standard deviations above a mean of 16 spikes in a step. */
const MOST_SPIKES = 32;

const KEY = { distribution: uniform(0, KEYS), limits: {} };
const signed = (size: Expr): Expr => select(lt(rate, 0), neg(size), size);

/** What each random way does with the mean count of a step, and a draw between 0 and 1. */
const WAYS = {
  /** The mean, rounded up or down at random. */
  stochastic: (mean: Expr, draw: Expr): Assignments[] => [{ assign: { output: signed(floor(add(abs(mean), draw))) } }],
  /** By inversion: the draw uses up the chances of 0, 1, 2, ... spikes in turn. */
  poisson: (mean: Expr, draw: Expr): Assignments[] => {
    const more = gt(left, chance);
    return [
      { assign: { left: draw, chance: exp(neg(abs(mean))), count: constant(0) } },
      {
        repeat: MOST_SPIKES,
        assign: {
          count: add(spikes, more),
          left: select(more, sub(left, chance), 0),
          chance: select(more, div(mul(chance, abs(mean)), add(spikes, 1)), 1),
        },
      },
      { assign: { output: signed(spikes) } },
    ];
  },
};

export function spikingFromRates(
  neuron: NeuronModel,
  way: keyof typeof WAYS | "regular",
  firstCharge: Distribution,
  dt: number,
): NeuronModel {
  const [base, regular] = [neuron.rate, way === "regular"];
  const draw = drawsAt(1 / dt, dt, floor(variable("spike_key")), floor(variable("other_spike_key"))).uniform();
  const mean = mul(rate, dt);
  const { states, step } =
    way === "regular" ? charging("charge", firstCharge, mean, dt) : { states: {}, step: WAYS[way](mean, draw) };
  return {
    ...neuron,
    parameters: { ...neuron.parameters, ...(!regular && { spike_key: KEY, other_spike_key: KEY }) },
    spike: {
      output: "spikes",
      states: { ...base.states, ...states },
      step: [...base.step, { assign: { rate_out: variable("output") } }, ...step],
      observables: { ...base.observables, rate, ...(regular && { voltage: charge }) },
    },
  };
}

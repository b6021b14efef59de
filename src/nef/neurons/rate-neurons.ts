/** Neurons that are a function of their current alone. They give a rate in spike mode too. */

import { fixed } from "../../ir/distribution.ts";
import {
  add,
  apply,
  constant,
  div,
  log,
  sigmoid as logistic,
  max,
  mul,
  neg,
  sub,
  variable,
} from "../../ir/expr/expr.ts";
import type { RateCurve } from "../../ir/model/neuron.ts";
import { J, type NeuronType, RATE, steadyRate } from "./neuron-type.ts";

const rateNeuron = (curve: RateCurve, parameters: NeuronType["parameters"] = {}): NeuronType => ({
  parameters,
  initial: {},
  build: () => ({ curve, spike: steadyRate(curve), rate: steadyRate(curve) }),
});

const zero = constant(0);

export const rectifier: RateCurve = {
  rate: [max(J, 0)],
  tuning: { kind: "closed", exprs: [zero, RATE, zero, constant(Number.POSITIVE_INFINITY)] },
};

export const relu = rateNeuron(rectifier);

// Both curves level off at 1 / tau_ref, and their intercept is where they are steepest.
const saturating = { tau_ref: { default: fixed(0.0025), limits: { above: 0 } } };
const limit = div(1, variable("tau_ref"));
const share = mul(RATE, variable("tau_ref"));

export const sigmoid = rateNeuron(
  {
    rate: [mul(limit, logistic(J))],
    tuning: { kind: "closed", soft: true, exprs: [zero, neg(log(sub(div(1, share), 1))), div(limit, 2), limit] },
  },
  saturating,
);

export const tanh = rateNeuron(
  {
    rate: [mul(limit, apply("tanh", J))],
    tuning: { kind: "closed", soft: true, exprs: [zero, div(log(div(add(1, share), sub(1, share))), 2), zero, limit] },
  },
  saturating,
);

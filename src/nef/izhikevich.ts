/** Izhikevich (2003), in ms and mV: v' = 0.04 v² + 5 v + 140 - u + J and u' = a (b v - u); at v ≥ 30, v = c and u += d. */

import { fixed } from "../ir/distribution.ts";
import { add, constant, ge, max, mul, select, sub, variable } from "../ir/expr.ts";
import { J, type NeuronType, subSteps } from "./neuron-type.ts";
import { measuredBehaviour } from "./rate-table.ts";

const [a, b, c, d, v, u, lag, output] = ["a", "b", "c", "d", "v", "u", "lag", "output"].map(variable);
const PEAK = 30;
/** Below this, Euler's method turns unstable. */
const LEAST_CURRENT = -30;

export const izhikevich: NeuronType = {
  parameters: {
    a: { default: fixed(0.02), limits: { above: 0 } },
    b: { default: fixed(0.2), limits: {} },
    c: { default: fixed(-65), limits: { below: PEAK } },
    d: { default: fixed(2), limits: {} },
  },
  initial: {
    initial_voltage: { default: fixed(-65), limits: { below: PEAK } },
    recovery_offset: { default: fixed(0), limits: {} },
  },
  presets: {
    default: {},
    regular_spiking: { d: 8 },
    intrinsically_bursting: { c: -55, d: 4 },
    chattering: { c: -50 },
    fast_spiking: { a: 0.1 },
    resonator: { a: 0.1, b: 0.26 },
    low_threshold_spiking: { b: 0.25 },
    thalamo_cortical: { b: 0.25, d: 0.05 },
  },
  maxStep: 0.00025,
  build(dt, settings, maxStep) {
    const repeat = subSteps(dt, maxStep);
    const h = (1000 * dt) / repeat;
    const drive = add(max(J, LEAST_CURRENT), 140);
    const risen = add(v, mul(h, add(mul(v, add(mul(0.04, v), 5)), sub(drive, u))));
    const fired = ge(risen, PEAK);
    const voltage = select(fired, c, risen);
    const recovery = add(add(u, mul(mul(h, a), sub(mul(b, voltage), u))), select(fired, d, 0));
    // Between steps u is kept as lag = u - b v, which starts at recovery_offset whatever v and b are drawn to be.
    return measuredBehaviour({
      output: "spikes",
      fragile: true,
      states: { v: settings.initial_voltage, lag: settings.recovery_offset },
      step: [
        { assign: { u: add(lag, mul(b, v)), output: constant(0) } },
        { repeat, assign: { v: voltage, u: recovery, output: add(output, fired) } },
        { assign: { lag: sub(u, mul(b, v)) } },
      ],
      observables: { voltage: v, recovery: u },
    });
  },
};

/** Izhikevich (2003), in ms and mV: v' = 0.04 v² + 5 v + 140 - u + J and u' = a (b v - u); at v ≥ 30, v = c and u += d. */

import { boundsOf, fixed } from "../../ir/distribution.ts";
import { add, constant, ge, max, mul, select, sub, variable } from "../../ir/expr/expr.ts";
import { carryOf } from "../../ir/model/neuron.ts";
import { carriesOf, compensatedSum, isSlow } from "../accumulate.ts";
import { J, type NeuronType, subSteps } from "./neuron-type.ts";
import { measuredBehaviour } from "./rate-table.ts";

const [a, b, c, d, v, u, lag, output] = ["a", "b", "c", "d", "v", "u", "lag", "output"].map(variable);
const [lostV, lostU] = ["v", "u"].map(carryOf).map(variable);
const PEAK = 30;
/** About the longest time constant of v. */
const MEMBRANE_MS = 10;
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
    const slowV = isSlow(MEMBRANE_MS, h);
    const slowU = isSlow(1 / boundsOf(settings.a)[0], h);
    const climb = mul(h, add(mul(v, add(mul(0.04, v), 5)), sub(drive, u)));
    const ofV = compensatedSum(v, lostV, climb);
    const risen = slowV ? ofV.moved : add(v, climb);
    const fired = ge(risen, PEAK);
    const voltage = select(fired, c, risen);
    const drift = mul(mul(h, a), sub(mul(b, voltage), u));
    const jump = select(fired, d, 0);
    const ofU = compensatedSum(u, lostU, add(drift, jump));
    const assign = {
      v: voltage,
      u: slowU ? ofU.moved : add(add(u, drift), jump),
      output: add(output, fired),
      ...(slowV && { [carryOf("v")]: select(fired, 0, ofV.lost) }),
      ...(slowU && { [carryOf("u")]: ofU.lost }),
    };
    // Between steps u is kept as lag = u - b v, which starts at recovery_offset whatever v and b are drawn to be.
    // The rounding error of converting to lag and back is added to the carry.
    const nextLag = sub(u, mul(b, v));
    const lostInLag = sub(u, add(nextLag, mul(b, v)));
    return measuredBehaviour({
      output: "spikes",
      fragile: true,
      states: {
        v: settings.initial_voltage,
        lag: settings.recovery_offset,
        ...carriesOf([...(slowV ? ["v"] : []), ...(slowU ? ["u"] : [])]),
      },
      step: [
        { assign: { u: add(lag, mul(b, v)), output: constant(0) } },
        { repeat, assign },
        { assign: { lag: nextLag, ...(slowU && { [carryOf("u")]: add(lostU, lostInLag) }) } },
      ],
      observables: { voltage: v, recovery: u },
    });
  },
};

/** Small specs whose parameters are drawn log-uniformly, each with its closed form where it has one. */

import { range } from "./simulate.ts";

/** Long enough for plain 32-bit addition to drift by a part in a thousand. */
const STEPS = 20_000;
const SAMPLES = 10;

/**
 * The schema accepts any positive double, and nearly all of those are absurd. So a draw spans 3 decades to either side
 * of the usual value, or 12, or every decade that there is.
 */
export function logUniform(random) {
  return (usual) => {
    const tier = random();
    const decades = tier < 0.65 ? 3 : tier < 0.92 ? 12 : 300;
    return usual * 10 ** (decades * (2 * random() - 1));
  };
}

const timed = (dt, target, steps = STEPS) => ({
  dt,
  time: steps * dt,
  probes: { out: { target, synapse: 0, interval: (steps / SAMPLES) * dt } },
});

/** The values of a function of the step's number, at the steps that are sampled. */
const sampled = (valueAt, steps = STEPS) => range(SAMPLES).map((k) => valueAt(((k + 1) * steps) / SAMPLES));

function lif(draw) {
  const rate = draw(100);
  // A LIF neuron cannot fire faster than 1 / tau_ref, which is thus drawn as a share of the period.
  const neuron = { tau_rc: draw(0.02), tau_ref: 1 / rate / (1 + draw(5)) };
  return { neuron, max_rate: rate, radius: draw(1) };
}

/** One neuron that is held at its radius, where it fires at its max_rate. */
const atRadius = (ensemble) => ({
  inputs: { u: ensemble.radius },
  ensembles: { a: { neurons: 1, encoders: [[1]], intercept: 0, eval_points: [[1]], ...ensemble } },
  connections: [{ pre: "u", post: "a", synapse: 0 }],
});

/** `slack` is an absolute allowance, beside the share of the signal that every family has. */
export const FAMILIES = {
  "a low-pass filter"(draw) {
    const dt = draw(0.001);
    const tau = draw(1);
    const level = draw(1);
    return {
      spec: {
        ...timed(dt, "n"),
        inputs: { u: level },
        nodes: { n: {} },
        connections: [{ pre: "u", post: "n", synapse: tau, initial: level / 2 }],
      },
      // A synapse shows the input of the step before.
      exact: sampled((step) => level * (1 - Math.exp((-(step - 1) * dt) / tau) / 2)),
    };
  },

  "a LIF rate"(draw) {
    const ensemble = lif(draw);
    return {
      spec: { ...timed(draw(0.001), "a.neurons", SAMPLES), ...atRadius({ ...ensemble, mode: "rate" }) },
      exact: sampled(() => ensemble.max_rate),
    };
  },

  "a count of LIF spikes"(draw) {
    const ensemble = lif(draw);
    // There is at most one spike in a step, so the step is drawn as a share of the period.
    const dt = 1 / ensemble.max_rate / (1 + draw(10));
    const time = STEPS * dt;
    return {
      spec: { dt, time, ...atRadius(ensemble), probes: { out: { target: "a.spikes", interval: time } } },
      exact: [ensemble.max_rate * time],
      slack: 1,
    };
  },

  "a decoded value"(draw) {
    const { max_rate, ...ensemble } = lif(draw);
    const dt = draw(0.001);
    return {
      spec: {
        ...timed(dt, "a", SAMPLES),
        inputs: { u: `${ensemble.radius} * sin(t / ${dt})` },
        ensembles: {
          a: { ...ensemble, neurons: 12, max_rate: [max_rate / 2, max_rate], eval_points: 40, mode: "rate" },
        },
        connections: [{ pre: "u", post: "a", synapse: 0 }],
      },
    };
  },

  "adaptation that decays"(draw) {
    const dt = draw(0.001);
    const neuron = { type: "alif", tau_n: draw(1), initial_adaptation: draw(1) };
    return {
      spec: { ...timed(dt, "a.adaptation"), ensembles: { a: { neurons: 1, gain: 1, bias: 0, neuron } } },
      exact: sampled((step) => neuron.initial_adaptation * Math.exp((-step * dt) / neuron.tau_n)),
      slack: 1e-6 * neuron.initial_adaptation,
    };
  },

  "a state of stp that grows steadily"(draw) {
    const dt = draw(0.001);
    const tau = draw(100);
    // It takes sub-steps of at most 1 ms, and those are what is counted.
    const steps = SAMPLES * Math.ceil(STEPS / SAMPLES / Math.ceil(dt / 0.001));
    const stp = { state: { s: 1 }, derivatives: { s: 1 / tau }, output: "s" };
    return {
      spec: {
        ...timed(dt, "a.o.s", steps),
        ensembles: { a: { neurons: 1, gain: 1, bias: 2, mode: "rate", origins: { o: { decoders: [[1]], stp } } } },
      },
      exact: sampled((step) => 1 + (step * dt) / tau, steps),
    };
  },

  "PES with a steady error"(draw) {
    const dt = draw(0.001);
    const rate = draw(1e-6);
    const activity = draw(100);
    const origins = { o: { decoders: [[1 / activity]] } };
    return {
      spec: {
        ...timed(dt, "n"),
        inputs: { error: -1 },
        ensembles: { a: { neurons: 1, neuron: "relu", gain: 1, bias: activity, mode: "rate", origins } },
        nodes: { n: {} },
        connections: [
          { pre: "a.o", post: "n", synapse: 0, learn: { rule: "pes", rate, error: "error", pre_synapse: 0 } },
        ],
      },
      // Each step adds rate * dt * activity to the decoder, which the next step uses.
      exact: sampled((step) => 1 + rate * dt * activity * activity * (step - 1)),
    };
  },
};

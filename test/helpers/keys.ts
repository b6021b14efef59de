/** A value for every key of an ensemble, an origin and a connection, and a small spec in which to try it. */

/** The values to try for each key. */
export const VALUES = {
  ensemble: {
    neurons: [7],
    dimensions: [2],
    length: [3],
    radius: [1.5],
    neuron: [{ tau_rc: 0.005 }],
    max_rate: [[250, 300]],
    intercept: [[-0.9, -0.5]],
    gain: [3],
    bias: [6],
    tuning: ["auto"],
    encoders: [[[1]]],
    eval_points: [17],
    decoder_noise: [0.3],
    solver: [{ type: "gradient_descent", max_iterations: 3 }],
    mode: ["rate", "direct", "express"],
    seed: [5],
    decoder_sign: [1],
    noise: [5],
    noise_frequency: [100],
    kill: [0.5],
    dynamics: [{ derivative: "-20*x", synapse: 0.01 }],
  },
  origin: {
    function: ["x^3 + 0.2"],
    decoders: [{ entries: "0.002" }],
    solver: [{ type: "svd", singular_values: 1 }],
    decoder_noise: [0.5],
    mode: ["direct", "express"],
    decoder_sign: [1],
    scale: [2],
    source: ["current"],
    noise: [{ sd: 0.1 }],
    stp: [{ state: { s: 1 }, derivatives: { s: "-0.2*a*s" }, output: "s" }],
    express: [{ distortion: 0.1 }],
    fit: [{ method: "time", function: "0.3 + cos(300*t)" }],
  },
  connection: {
    pre: ["a.neurons"],
    post: ["b.neurons"],
    function: ["x^3 - 1"],
    transform: [{ entries: "1 + random()" }],
    weight: [0.5],
    index_pre: [[1]],
    index_post: [[1]],
    synapse: [0.004, { delay: 0.002 }],
    seed: [3],
    members: [[1, 2]],
    bias: [0.3],
    initial: [0.4],
    scale_by: ["gate"],
    modulatory: [true],
    weights: [{ function: "w + 1e-3" }],
    dale: [{ sign: "excitatory", interneurons: 12, optimize: false }],
    learn: [
      { rule: "oja", rate: 1e-5 },
      { rule: "real", function: "10" },
    ],
  },
};

/** What a key is set with, since it means nothing alone. */
const NEEDS = {
  "ensemble.gain": { gain: 1, bias: 4 },
  "ensemble.bias": { gain: 1, bias: 4 },
  "ensemble.noise_frequency": { noise: 3 },
  "origin.source": { decoders: { entries: "0.001*(1 + j^2)" } },
};

/** Keys that are not meant to change a result. */
export const INERT = {
  "ensemble.description": "it is free text",
  "origin.description": "it is free text",
  "connection.description": "it is free text",
  "ensemble.origins": "it holds the keys of origins, which are tried one by one",
  "ensemble.saturates": "it only turns a warning off",
  "ensemble.headroom": "it only moves a warning",
  "connection.value": "it stands in place of pre, and is expanded into plain connections",
  "connection.radius": "it only goes with value",
  "ensemble.device": "it only says where the ensemble runs",
  "connection.name": "it only lets others refer to the connection",
  "connection.start_from": "it only fits the neurons of its checkpoint, and is tried in start-from.test.ts",
  "connection.mutable": "it only lets a program change the connection",
};

export const settings = Object.entries(VALUES).flatMap(([kind, keys]) =>
  Object.entries(keys).flatMap(([key, values]) =>
    values.map((value) => {
      const path = `${kind}.${key}`;
      return { kind, key, value, path, name: typeof value === "string" && key === "mode" ? `${path}=${value}` : path };
    }),
  ),
);

/** The ensemble a, its origin o and the connection c have the settings, and all that `present` needs. Only c leads to the probe. */
export function specWith(present, applied) {
  const parts = {
    ensemble: { neurons: 6, length: 2, eval_points: 12 },
    origin: {},
    connection: { name: "c", post: "b", transform: { entries: "0.5 + random()" } },
  };
  for (const { kind, path } of present) Object.assign(parts[kind], NEEDS[path]);
  for (const { kind, key, value } of applied) parts[kind][key] = value;
  const hasOrigin = Object.keys(parts.origin).length > 0;
  return {
    time: 0.02,
    inputs: { u: "0.4 + 10*t" },
    ensembles: {
      a: { ...parts.ensemble, origins: hasOrigin ? { o: parts.origin } : undefined },
      b: { neurons: 2, length: 3, gain: 1, bias: 3, mode: "rate" },
    },
    connections: [
      { pre: "u", post: "a", transform: { entries: "1/(1 + i)" }, synapse: 0 },
      { name: "gate", pre: "u", post: "b", modulatory: true, synapse: 0 },
      { pre: hasOrigin ? "a.o" : "a", ...parts.connection },
    ],
    probes: { out: "b.current" },
  };
}

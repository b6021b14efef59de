import { readFileSync } from "node:fs";
import { load } from "js-yaml";
import { compile } from "../../src/index.ts";

/** The run on Mesa is for its shader compiler, which only one backend uses. */
export const backends = process.env.MODE === "mesa" ? ["webgpu"] : ["cpu", "webgpu", "reference"];

/** Runs a spec, given as an object or as YAML text, and gives its traces. */
export async function simulate(spec, { trial, limits, gpu, ...options } = {}) {
  const model = await compile(typeof spec === "string" ? load(spec) : spec, options);
  const simulator = await model.start({ trial, limits, gpu });
  try {
    return await simulator.run();
  } finally {
    await simulator.close();
  }
}

export const column = ({ data, dimensions }, k = 0) => [...data].filter((_, at) => at % dimensions === k);
export const lastRow = ({ data, dimensions }) => [...data.slice(-dimensions)];
export const sum = (values) => [...values].reduce((a, b) => a + b, 0);
export const mean = (values) => sum(values) / values.length;
export const rms = (values) => Math.sqrt(mean([...values].map((value) => value * value)));
export const range = (count) => Array.from({ length: count }, (_, k) => k);

function differences(a, b) {
  if (a.length !== b.length || a.length === 0) throw new Error(`cannot compare ${a.length} values with ${b.length}`);
  return [...a].map((value, k) => value - b[k]);
}

export const rmse = (a, b) => rms(differences(a, b));
export const largest = (values) => [...values].reduce((most, value) => Math.max(most, Math.abs(value)), 0);
export const maxError = (a, b) => largest(differences(a, b));

export const fixtureText = (path) => readFileSync(new URL(`../fixtures/${path}`, import.meta.url), "utf8");
export const fixture = (path) => JSON.parse(fixtureText(path));

/** Unconnected neurons, each held at one of the currents, with a probe `out` on the given state. */
export const atCurrents = (currents, neuron, state, time, rest = {}) => ({
  time,
  ensembles: { a: { neurons: currents.length, gain: 1, bias: { values: currents }, neuron, ...rest } },
  probes: { out: { target: `a.${state}`, interval: state === "spikes" ? time : undefined } },
});

import { expect, test } from "vitest";
import { compile } from "../../../src/index.ts";
import { lastRow, maxError, simulate } from "../../helpers/simulate.ts";
import { dot, meanRow, norm, plus, times } from "../../helpers/vectors.ts";

const stateSpec = (given, until = 1) => ({
  time: 0.5,
  vocabularies: { words: { dimensions: given.D, names: ["A"] } },
  inputs: { word: "A", shown: { value: "A", zero_after_time: until } },
  networks: { state: { use: "std/state", with: given } },
  connections: [{ pre: "shown", post: "state.input", synapse: given.feedback ? 0.1 : 0.01 }],
  probes: { word: "word", out: "state.output" },
});

test.each([{ D: 2 }, { D: 16 }, { D: 64 }, { D: 20, subdimensions: 3 }, { D: 37, subdimensions: 16 }])(
  "std/state with %j represents a unit vector",
  async (given) => {
    const { word, out } = await simulate(stateSpec(given));
    // A vector of length 1 lies at the edge of the radius, where decoders fall short by up to a tenth.
    expect(norm(plus(meanRow(out, 0.1), times(-1, lastRow(word))))).toBeLessThan(0.1);
  },
);

test("std/state has N neurons for each dimension", async () => {
  expect((await compile(stateSpec({ D: 32, N: 20, subdimensions: 4 }))).neurons).toBe(640);
});

test.each([1, 0.8])("with a feedback of %d, std/state follows tau dx/dt = (feedback - 1) x + u", async (feedback) => {
  const { word, out } = await simulate(stateSpec({ D: 21, feedback }, 0.1), { mode: "direct" });
  const rate = (1 - feedback) / 0.1;
  // The probe's synapse lags by 10 ms.
  const length = rate === 0 ? 1 : ((1 - Math.exp(-0.1 * rate)) / (1 - feedback)) * Math.exp(-0.39 * rate);
  expect(maxError(lastRow(out), times(length, lastRow(word)))).toBeLessThan(0.01);
});

test("in spiking neurons, std/state holds a vector for 0.4 s", async () => {
  const { word, out } = await simulate(stateSpec({ D: 64, feedback: 1 }, 0.1));
  const held = meanRow(out, 0.45);
  expect(dot(held, lastRow(word))).toBeGreaterThan(0.8);
  expect(dot(held, lastRow(word)) / norm(held)).toBeGreaterThan(0.95);
});

test.each([
  ["A", 1],
  ["B", 0],
  ["0.8*B - 0.6*A", -0.6],
])("std/compare gives the dot product of A and %s", async (b, expected) => {
  const { out } = await simulate({
    time: 0.2,
    vocabularies: { words: { dimensions: 32, names: ["A", "B"], max_similarity: 0 } },
    inputs: { a: "A", b },
    networks: { compare: { use: "std/compare", with: { D: 32 } } },
    connections: ["a", "b"].map((name) => ({ pre: name, post: `compare.${name}` })),
    probes: { out: "compare.output" },
  });
  expect(Math.abs(meanRow(out, 0.1)[0] - expected)).toBeLessThan(0.05);
});

test.each([
  [1, 1],
  [2, 0],
])("at 1.5 radii, a headroom of %d gives %d warnings of saturation", async (headroom, warnings) => {
  const spec = { inputs: { u: 1.5 }, ensembles: { a: { neurons: 20, headroom } }, probes: { a: "a" } };
  const simulator = await (await compile({ ...spec, connections: [{ pre: "u", post: "a" }] })).start();
  await simulator.run();
  expect(simulator.saturation).toHaveLength(warnings);
  await simulator.close();
});

test("a network's name alone is its input as a post, and its output as a pre or a probe", async () => {
  const spec = (input, output) => `
time: 0.05
inputs: { u: { value: [0.6, -0.4] } }
networks: { a: { use: std/state, with: { D: 2 } }, b: { use: std/integrator, with: { D: 2 } } }
connections: [{ pre: u, post: a${input} }, { pre: a${output}, post: b${input} }]
probes: { a: a${output}, b: { target: b${output}, synapse: 0.01 } }`;
  expect(await simulate(spec("", ""))).toEqual(await simulate(spec(".input", ".output")));
});

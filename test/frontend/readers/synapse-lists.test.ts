import { load } from "js-yaml";
import { expect, test } from "vitest";
import { compile } from "../../../src/index.ts";
import { problemsOf, workspace } from "../../helpers/files.ts";
import { backends, column, maxError, range, simulate } from "../../helpers/simulate.ts";

const specOf = (keys, probe = "synapse: none") => `time: 0.05
params: {taus: [0.005, 0.1, 0.005]}
inputs: {s: [1, 2, 3]}
nodes: {n: {dimensions: 3}}
connections: [{name: c, pre: s, post: n, ${keys}}]
probes: {n: {target: n, ${probe}}, c: c.output}`;

// Responses to a unit step, after k whole steps.
const lowpass = (tau) => (k) => 1 - Math.exp(-k / 1000 / tau);
const alpha = (tau) => (k) => 1 - (1 + k / 1000 / tau) * Math.exp(-k / 1000 / tau);
const delay = (steps) => (k) => +(k >= steps);

/** Values up to 6 are rounded to 32 bits in each of 50 steps. */
function expectResponses(trace, responses, heights = [1, 2, 3]) {
  for (const [k, response] of responses.entries())
    expect(
      maxError(
        column(trace, k),
        range(50).map((step) => heights[k] * response(step)),
      ),
    ).toBeLessThan(1e-5);
}

const CASES = [
  ["[0.005, none, 0.1]", [lowpass(0.005), delay(0), lowpass(0.1)]],
  ["taus", [0.005, 0.1, 0.005].map(lowpass)],
  ["{alpha: [0.01, 0.02, 0.01]}", [0.01, 0.02, 0.01].map(alpha)],
  ["{delay: [0.02, 0, 0.003]}", [20, 0, 3].map(delay)],
];

test.each(backends.flatMap((backend) => CASES.map((each) => [backend, ...each])))(
  "on %s, each dimension goes through its own of %s",
  async (backend, synapse, responses) => {
    const { n, c } = await simulate(specOf(`synapse: ${synapse}`), { backend });
    expectResponses(n, responses);
    expectResponses(c, responses);
    expectResponses((await simulate(specOf("synapse: none", `synapse: ${synapse}`), { backend })).n, responses);
  },
);

test("the list follows the outputs, after the transform and in the order of index_post", async () => {
  const { n } = await simulate(specOf("transform: [[1, 1, 1], [0, 1, 0]], index_post: [2, 0], synapse: [0.005, 0.1]"));
  expectResponses(n, [lowpass(0.1), delay(0), lowpass(0.005)], [2, 0, 6]);
});

test("initial starts each dimension's own synapse", async () => {
  const { n } = await simulate(specOf("synapse: [0.01, 0, 0.02], initial: [1, 0, 6]"));
  expectResponses(n, [delay(0), delay(0), (k) => 2 - lowpass(0.02)(k)]);
});

test.each(CASES)("a checkpoint keeps the states of %s", async (synapse, responses) => {
  const file = workspace().path("half.ckpt");
  const model = await compile(load(specOf(`synapse: ${synapse}`)));
  const [first, second] = [await model.start(), await model.start()];
  const before = await first.run(0.01);
  await first.save(file);
  await second.resume(file);
  expectResponses({ data: [...before.n.data, ...(await second.run(0.04)).n.data], dimensions: 3 }, responses);
  await Promise.all([first.close(), second.close()]);
});

test("between ensembles, a list gives what a connection for each dimension does", async () => {
  const run = (connections, mode, probes = "") =>
    simulate(
      `time: 0.1
inputs: {s: [0.5, -0.3]}
ensembles: {a: {neurons: 60, dimensions: 2, mode: rate}, b: {neurons: 60, dimensions: 2, mode: rate}}
connections: [{pre: s, post: a}, ${connections}]
probes: {b: b${probes}}`,
      { mode },
    );
  const apart = [0.005, 0.1].map((tau, k) => `{pre: a, post: b, index_pre: ${k}, index_post: ${k}, synapse: ${tau}}`);
  for (const mode of [undefined, "direct"]) {
    const { b } = await run("{name: c, pre: a, post: b, synapse: [0.005, 0.1]}", mode, ", d: c.decoders");
    // Sums in another order round differently.
    expect(maxError(b.data, (await run(apart, mode)).b.data)).toBeLessThan(1e-5);
  }
});

test("neurons that are inhibited through different synapses are no gate in the ideal model", async () => {
  const spec = `time: 0.05
inputs: {s: 0.6, stop: 1}
ensembles: {a: {neurons: 4, mode: rate}}
connections: [{pre: s, post: a}, {pre: stop, post: a.neurons, weight: -1, synapse: [0.01, 0.02, 0.02, 0.01]}]
probes: {a: a}`;
  expect((await simulate(spec, { mode: "direct" })).a.data).toEqual((await simulate(spec)).a.data);
});

test.each([
  ["synapse: [0.1, 0.2]", /synapse has 2 values, but the output of connection "c" has 3 dimensions/],
  ["synapse: []", /synapse is empty/],
  ["synapse: [0.1, -1, 0.1]", /synapse must be at least 0/],
  ["synapse: {delay: [0.001, 0.0024, 0]}", /the delay of dimension 1 is not a whole number of steps/],
  ["synapse: [0.1, 0, 0.1], initial: [1, 1, 1]", /dimension 1 has no synapse/],
  ["synapse: taus, mutable: true", /"mutable" needs one synapse for the whole connection/],
  ["synapse: taus, learn: {rule: pes, error: n}", /"learn" needs one synapse for the whole connection/],
])("%s gets a message", async (keys, message) => {
  expect(await problemsOf(specOf(keys))).toEqual([expect.stringMatching(message)]);
});

import { expect, test } from "vitest";
import { compile } from "../../../src/index.ts";
import { problemsOf, workspace } from "../../helpers/files.ts";

const json = JSON.stringify;

/** The last sample of each probe. */
async function lastOf(text, files = {}, options = {}) {
  const { path } = workspace({ "spec.yaml": text, ...files });
  const probes = await (await (await compile(path("spec.yaml"), options)).start()).run();
  return (name, size) => [...probes[name].data.slice(-size)];
}

// Members draw from one stream under fixed_seed, and must not be taken for copies of each other.
test.each(["", "fixed_seed: 1"])("each member has its own gains, biases and decoders (%s)", async (seed) => {
  const last = await lastOf(
    `${seed}
time: 0.002
inputs: { u: [1, 1] }
ensembles:
  a:
    length: 2
    neurons: 3
    neuron: relu
    mode: rate
    encoders: [1]
    gain: { members: [[1, 2, 3], [4, 5, 6]] }
    bias: { members: { file: bias.csv } }
    origins: { y: { decoders: { file: d.json } } }
connections: [{ pre: u, post: a, synapse: 0 }]
probes: { rates: a.neurons, y: { target: a.y, synapse: 0 } }`,
    { "bias.csv": "10\n20", "d.json": json([[[1, 0, 0]], [[0, 1, 1]]]) },
    { seed: 0 },
  );
  // A rectified linear neuron's rate is gain · x + bias.
  expect(last("rates", 6)).toEqual([11, 12, 13, 24, 25, 26]);
  expect(last("y", 2)).toEqual([11, 51]);
});

test("each member has its own first voltages and time constants", async () => {
  const last = await lastOf(`time: 0.001
ensembles:
  a:
    length: 2
    neurons: 2
    gain: 1
    bias: 0
    neuron: { initial_voltage: { members: [[0.1, 0.2], [0.3, 0.4]] }, tau_rc: { members: [0.01, 0.02] } }
probes: { v: a.voltage }`);
  const wanted = [0.1, 0.2, 0.3, 0.4].map((first, n) => first * Math.exp(-0.001 / (n < 2 ? 0.01 : 0.02)));
  // Voltages are in 32 bits.
  expect(last("v", 4)).toEqual(wanted.map((value) => expect.closeTo(value, 5)));
});

// The first member has points on [0, 1] and the function 2x. The second has points on [-1, 0] and the function x².
const along = Array.from({ length: 101 }, (_, k) => k / 100);
const TABLES = {
  "points.json": json([along.map((x) => [x]), along.map((x) => [-x])]),
  "table.json": json([along.map((x) => [2 * x]), along.map((x) => [x * x])]),
};
const tabled = (keys, top = "") => `${top}
time: 0.3
inputs: { u: [0.4, -0.7] }
ensembles: { a: { neurons: 200, eval_points: { file: points.json }, ${keys} } }
connections: [{ pre: u, post: a, synapse: 0 }]
probes: { y: { target: a, function: { table: { file: table.json } }, synapse: 0.02 } }`;

// Rate neurons decode these functions to within 1 % of their range, and express mode adds the noise of spikes.
test.each([
  ["direct", "", 1e-5],
  ["rate", "", 0.02],
  ["rate", "fixed_seed: 1", 0.02],
  ["express", "", 0.06],
])("each member has its own points and table in %s mode (%s)", async (mode, top, tolerance) => {
  const [first, second] = (await lastOf(tabled(`length: 2, mode: ${mode}`, top), TABLES))("y", 2);
  expect(Math.abs(first - 0.8)).toBeLessThan(tolerance);
  expect(Math.abs(second - 0.49)).toBeLessThan(tolerance);
});

test.each([
  [tabled("length: 3"), /matrices for 2 members, but the ensemble has 3/],
  ["ensembles: { a: { neurons: 2, length: 3, intercept: { members: [0, 0.5] } } }", /has 2 rows, but .* has 3 members/],
  ["ensembles: { a: { neurons: 2, length: 2, intercept: { members: [[0], [0, 0.5]] } } }", /^1:70 this row's length/],
  ["ensembles: { a: { neurons: 2, length: 2, intercept: { members: [0, 2] } } }", /must be below 1/],
  ["ensembles: { a: { neurons: 2, length: 2, intercept: { members: { file: table.json } } } }", /has 3 axes/],
])("values that do not fit the members are refused (%#)", async (text, wanted) => {
  expect(await problemsOf(text, {}, TABLES)).toEqual([expect.stringMatching(wanted)]);
});

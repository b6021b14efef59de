import { join } from "node:path";
import { expect, test } from "vitest";
import { compile, inspect } from "../../../src/index.ts";
import { root } from "../../helpers/files.ts";
import { backends, lastRow, maxError, range, simulate } from "../../helpers/simulate.ts";

const GAINS = [1, 2, 3, 4];
const TAU = 0.01;
const STEPS = 20;

/** Two members of four neurons with no bias, so each neuron's current is its gain times its drive. */
const driven = (...connections) => ({
  time: STEPS / 1000,
  inputs: { u: { value: [0.5, -2] } },
  ensembles: { a: { neurons: 4, length: 2, gain: { values: GAINS }, bias: 0 } },
  connections: connections.map((connection) => ({ pre: "u", post: "a.neurons", synapse: TAU, ...connection })),
  probes: { current: "a.current" },
});

const filteredLanes = async (spec) =>
  (await inspect(spec)).operations.filter((op) => op.startsWith("map")).map((op) => Number(/\d+/.exec(op)[0]));

const rows = (entries) => ({ transform: range(8).map(entries) });
const firstInput = { index_pre: [0], transform: range(4).map(() => [1]) };

// Each case has the steady drive of neuron i, and how many values are filtered.
const cases = [
  ["equal rows", [rows(() => [1, 1])], () => -1.5, 2],
  ["a row for each member", [rows((i) => (i < 4 ? [1, 0] : [0, 3]))], (i) => (i < 4 ? 0.5 : -6), 2],
  ["one member, backwards", [{ ...firstInput, index_post: [7, 6, 5, 4] }], (i) => (i < 4 ? 0 : 0.5), 1],
  ["two connections", [rows(() => [1, 0]), rows(() => [0, 1])], () => -1.5, 2],
  ["one odd row", [rows((i) => [i === 7 ? 2 : 1, 0])], (i) => (i === 7 ? 1 : 0.5), 8],
  ["a run across two members", [{ ...firstInput, index_post: [2, 3, 4, 5] }], (i) => (i > 1 && i < 6 ? 0.5 : 0), 4],
  ["a neuron listed twice", [{ ...firstInput, index_post: [0, 1, 1, 3] }], (i) => [0.5, 1, 0, 0.5][i] ?? 0, 3],
  [
    "equal weights on other inputs",
    [{ index_pre: [0, 0, 0, 1], index_post: "0:4" }],
    (i) => [0.5, 0.5, 0.5, -2][i] ?? 0,
    4,
  ],
  ["a synapse shared with unequal rows", [rows(() => [1, 0]), rows((i) => [0, i + 1])], (i) => -1.5 - 2 * i, 8],
] as const;

test.each(cases)("the drive of %s is a low-pass of each neuron's row", async (_, connections, drive, lanes) => {
  const spec = driven(...connections);
  // A synapse shows the input of the step before.
  const wanted = range(8).map((i) => GAINS[i % 4] * drive(i) * (1 - Math.exp((-(STEPS - 1) * 0.001) / TAU)));
  for (const options of [...backends.map((backend) => ({ backend })), { optimize: false }]) {
    // Currents reach 50, and are rounded to 32 bits in each step.
    expect(maxError(lastRow((await simulate(spec, options)).current), wanted)).toBeLessThan(1e-4);
  }
  expect(await filteredLanes(spec)).toEqual([lanes]);
});

const stored = (name) => join(root, "test", "fixtures", "stored", name);
const OFF = { disablePasses: ["narrow-drives"] };

/** The currents in the second half of a run. Its first half is simulated, or taken from a checkpoint. */
async function secondHalf(options, checkpoint?) {
  const sim = await (await compile(stored("inhibited.json"), options)).start();
  await (checkpoint ? sim.resume(checkpoint) : sim.run());
  const saved = await sim.save();
  const { a, b } = await sim.run();
  await sim.close();
  return { saved, currents: [...a.data, ...b.data] };
}

test("a checkpoint goes on alike, whether or not the drives of either side were narrowed", async () => {
  const narrow = await secondHalf({});
  const wide = await secondHalf(OFF);
  expect((await secondHalf({}, narrow.saved)).currents).toEqual(narrow.currents);
  // The stored checkpoint is from a release that had no such pass.
  for (const [options, checkpoint] of [
    [{}, stored("inhibited-1.ckpt")],
    [{}, wide.saved],
    [{ disablePasses: ["merge-synapses"] }, wide.saved],
    [OFF, narrow.saved],
  ]) {
    // Currents reach the hundreds, in 32 bits.
    expect(maxError((await secondHalf(options, checkpoint)).currents, wide.currents)).toBeLessThan(1e-3);
  }
});

import { expect, test } from "vitest";
import { check, compile } from "../src/index.ts";
import { example } from "./helpers/files.ts";
import { column, fixture, lastRow, maxError, range, simulate } from "./helpers/simulate.ts";

const cases = fixture("std/cases.json");

// Each spec's limit is the mean error of the counterpart in nengo.networks, over ten seeds.
test.each(cases)("std/$name is no worse than Nengo's, with as many neurons", async ({ spec, neurons }) => {
  expect((await compile(spec)).neurons).toBe(neurons);
  const [{ value, limit }] = (await check(spec, { seeds: 10, lock: false })).checks;
  expect(value).toBeLessThanOrEqual(limit);
});

const using = (name, params, inputs, time, probe = {}) => ({
  time,
  inputs,
  networks: { part: { use: `std/${name}`, with: params } },
  connections: Object.keys(inputs).map((port) => ({ pre: port, post: `part.${port}`, synapse: "none" })),
  probes: { out: { target: "part.output", synapse: "none", ...probe } },
});

test.each(
  cases.filter(({ name }) =>
    ["circular_convolution", "basal_ganglia", "thalamus", "associative_memory"].includes(name),
  ),
)("std/$name is its mathematics in direct mode", async ({ spec }) => {
  // Rounding in 32 bits.
  expect((await check(spec, { mode: "direct" })).checks[0].value).toBeLessThan(1e-5);
});

test("std/circular_convolution works for an odd size, and inverts a", async () => {
  const { out } = await simulate(
    using("circular_convolution", { D: 3, invert_a: 1 }, { a: [1, 2, 3], b: [0, 1, 0] }, 0.001),
    { mode: "direct" },
  );
  // The inverse of a is [1, 3, 2], and b shifts it by one.
  expect(maxError(out.data, [2, 1, 3])).toBeLessThan(1e-5);
});

test("std/legendre_memory delays a signal", async () => {
  for (const delay of [0.5, 0.2]) {
    const spec = using("legendre_memory", { theta: 0.5, delay }, { input: "0.7*sin(5*t)" }, 3, { synapse: 0.02 });
    const checks = { c: { probe: "out", expect: `0.7*sin(5*(t - ${delay} - 0.021))`, from: 1, rmse: 1 } };
    // Direct mode is off only by the steps' own small delays.
    expect((await check({ ...spec, checks }, { mode: "direct" })).checks[0].value).toBeLessThan(0.01);
    expect((await check({ ...spec, checks }, { seeds: 10, lock: false })).checks[0].value).toBeLessThan(0.04);
  }
});

test("std/gated_memory is emptied by reset", async () => {
  const { out } = await simulate(
    using("gated_memory", {}, { input: 0.8, gate: "t > 0.5", reset: "0.6 < t < 1.1" }, 1.3, { synapse: 0.02 }),
  );
  expect(out.data[590]).toBeGreaterThan(0.7);
  expect(Math.abs(lastRow(out)[0])).toBeLessThan(0.1);
});

test("the question-answering example passes on each of ten seeds", async () => {
  for (const { values, limit } of (await check(example("questions"), { seeds: 10, lock: false })).checks)
    expect(Math.max(...values)).toBeLessThan(limit);
});

test("the sequence example goes through its states in order", async () => {
  const { similarity } = await (await (await compile(example("sequence"))).start()).run();
  const columns = range(4).map((k) => column(similarity, k));
  const leaders = range(780).map((step) =>
    columns.reduce((best, own, k) => (own[step + 20] > columns[best][step + 20] ? k : best), 0),
  );
  expect(leaders.filter((leader, step) => leader !== leaders[step - 1])).toEqual([0, 1, 2, 3]);
});

import { expect, test } from "vitest";
import { lastRow, maxError, simulate } from "../../helpers/simulate.ts";

const drivenBy = (x, a, probes, rest = {}) => ({
  time: 0.01,
  inputs: { x },
  ensembles: { a },
  connections: [{ pre: "x", post: "a", synapse: 0 }, ...(rest.connections ?? [])],
  probes,
});
const raw = (target, rest = {}) => ({ target, synapse: 0, ...rest });

test("a direct ensemble is exact for each member, and does not saturate", async () => {
  const a = { neurons: 5, dimensions: 2, length: 2, mode: "direct", origins: { f: { function: ["x0*x1", "x0"] } } };
  const { value, f } = await simulate(drivenBy([2, 3, -4, 5], a, { value: raw("a"), f: raw("a.f") }));
  expect([lastRow(value), lastRow(f)]).toEqual([
    [2, 3, -4, 5],
    [6, 2, -20, -4],
  ]);
});

test("a direct origin is exact while the others decode", async () => {
  const a = { neurons: 50, mode: "rate", origins: { f: { function: "x^2", mode: "direct" } } };
  const { value, f } = await simulate(drivenBy(3, a, { value: raw("a"), f: raw("a.f") }));
  expect(lastRow(f)).toEqual([9]);
  expect(lastRow(value)[0]).toBeLessThan(2);
});

test("a table in a direct ensemble gives the row of the nearest point", async () => {
  const a = {
    neurons: 5,
    radius: 10,
    mode: "direct",
    eval_points: [-1, 0, 1],
    origins: { f: { function: { table: [7, 8, 9] } } },
  };
  for (const [x, row] of [
    [-6, 7],
    [4, 8],
    [6, 9],
  ])
    expect(lastRow((await simulate(drivenBy(x, a, { f: raw("a.f") }))).f)).toEqual([row]);
});

test("under --mode direct, an ensemble whose neurons are driven unevenly runs in rate mode", async () => {
  const spec = drivenBy(
    0.5,
    { neurons: 50 },
    { value: raw("a") },
    { connections: [{ pre: "x", post: "a.neurons", index_post: "0:5", weight: -0.2, synapse: 0 }] },
  );
  expect(await simulate(spec, { mode: "direct" })).toEqual(await simulate(spec, { mode: "rate" }));
});

test("under --mode direct, a probe of spikes leaves the value exact", async () => {
  const { value, spikes } = await simulate(drivenBy(0.5, { neurons: 50 }, { value: raw("a"), spikes: "a.spikes" }), {
    mode: "direct",
  });
  expect(lastRow(value)).toEqual([0.5]);
  expect(new Set(spikes.data)).toEqual(new Set([0, 1]));
});

test("given decoders are used as they are", async () => {
  const a = {
    neurons: 2,
    mode: "rate",
    gain: 1,
    bias: { values: [2, 10] },
    origins: {
      f: {
        decoders: [
          [1, 0],
          [0.5, -1],
        ],
      },
    },
  };
  const { f } = await simulate(drivenBy(0, a, { f: raw("a.f") }));
  // The closed-form rates at those currents, to their three decimals.
  expect(maxError(lastRow(f), [63.04, 0.5 * 63.04 - 243.474])).toBeLessThan(1e-3);
});

test("input to the neurons of a direct ensemble has no effect", async () => {
  const spec = drivenBy(
    0.5,
    { neurons: 5, mode: "direct" },
    { value: raw("a") },
    { connections: [{ pre: "x", post: "a.neurons", weight: -9 }] },
  );
  expect(lastRow((await simulate(spec)).value)).toEqual([0.5]);
});

import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { compile } from "../../../src/index.ts";
import { parseCsv, root } from "../../helpers/files.ts";
import { backends, fixture, fixtureText, largest, maxError, range, simulate } from "../../helpers/simulate.ts";

const through = (input, synapse, time, rest = {}) => ({
  time,
  inputs: { input },
  nodes: { n: {} },
  connections: [{ pre: "input", post: "n", synapse, ...rest }],
  probes: { out: { target: "n", synapse: "none" } },
});

// Every 20th step of the response to a step, by a matrix exponential or recursion in 200 digits (Python's decimal).
const FILTERS = fixture("filters.json");
// The compiler accepts a form that is this good, as a share of the peak, with room for what its trial does not show.
const SHARE = 1e-4;

describe.each(Object.keys(FILTERS))("%s", (name) => {
  const { synapse, response } = FILTERS[name];
  test.each(name === "digital Butterworth 4" ? backends : ["cpu"])("has its step response on %s", async (backend) => {
    const spec = through(1, synapse, 2);
    const { out } = await simulate({ ...spec, probes: { out: { ...spec.probes.out, interval: 0.02 } } }, { backend });
    expect(maxError(out.data, response)).toBeLessThan(SHARE * largest(response));
  });
});

test("a filter in another form starts at rest", async () => {
  const { out } = await simulate(through(0.5, FILTERS["digital Butterworth 4"].synapse, 0.3, { initial: 0.5 }));
  expect(maxError(out.data, Array(300).fill(0.5))).toBeLessThan(SHARE);
});

test("initial gives the states as they were written, whatever the form", async () => {
  const { synapse } = fixture("stored/steep.json").connections[0];
  const initial = [3e5, 3e5, 3e5, 3e5];
  const { out } = await simulate(through(0, synapse, 0.3, { initial }));
  const dot = (a, b) => a.reduce((sum, value, k) => sum + value * b[k], 0);
  let state = initial;
  const right = range(300).map(() => {
    const before = state;
    state = synapse.A.map((row) => dot(row, before));
    return dot(synapse.C, before);
  });
  expect(maxError(out.data, right)).toBeLessThan(SHARE * largest(right));
});

test("a checkpoint with a filter's former states goes on as it did in 64 bits in its release", async () => {
  const stored = (name) => join(root, "test", "fixtures", "stored", name);
  const sim = await (await compile(stored("steep.json"))).start();
  await sim.resume(stored("steep-1.ckpt"));
  const got = await sim.run();
  await sim.close();
  for (const name of ["out", "learned"]) {
    const wanted = parseCsv(fixtureText("stored/steep-resumed.csv")).column(name);
    expect(maxError(got[name].data, wanted)).toBeLessThan(SHARE * largest(wanted));
  }
});

test("a resonance too sharp for 32 bits gets a warning", async () => {
  const { warnings } = await compile(through(1, { num: [1e6], den: [1, 1e-4, 1e6] }, 1));
  expect(warnings.map(({ message }) => message).join()).toContain("32 bits cannot hold this filter");
});

describe.each(backends)("a filter with no feedback on %s", (backend) => {
  const taps = range(40).map((k) => Math.sin(k + 1) / 4);
  const synapse = { num: taps, den: [1, ...taps.slice(1).fill(0)], discrete: true };

  test("answers an impulse with its taps, one step late", async () => {
    const { out } = await simulate(through("t == 0.001", synapse, 0.1), { backend });
    expect(
      maxError(
        out.data,
        range(100).map((k) => taps[k - 1] ?? 0),
      ),
    ).toBeLessThan(1e-7);
  });

  test("starts at rest", async () => {
    const mean = { num: [1, 2, 1], den: [4, 0, 0, 0, 0], discrete: true };
    const { out } = await simulate(through(2, mean, 0.006, { initial: 2 }), { backend });
    expect([...out.data]).toEqual(Array(6).fill(2));
  });
});

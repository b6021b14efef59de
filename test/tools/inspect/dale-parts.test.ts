import { expect, test } from "vitest";
import { attributeError } from "../../../src/tools/inspect/attribute.ts";
import { lagOf } from "../../../src/tools/inspect/lag.ts";
import { workspace } from "../../helpers/files.ts";
import { range, rmse, simulate } from "../../helpers/simulate.ts";

const options = { threads: 1 };
const channel = (dale, every = 0.001) => ({
  time: 10,
  inputs: { wave: "0.8*sin(4*pi*t)" },
  ensembles: { a: { neurons: 100 }, b: { neurons: 100 }, apart: { neurons: 20 } },
  connections: [
    { pre: "wave", post: "a" },
    { name: "ab", pre: "a", post: "b", dale },
    { name: "unread", pre: "a", post: "apart", dale: "inhibitory" },
  ],
  probes: { out: { target: "b", interval: every } },
});
const SLOW = { sign: "excitatory", optimize: false, bias_synapse: 0.03 };

test.each([0, 0.3, 7.6, -12.25])("waves that are %f samples late have that lag", (late) => {
  const waves = (shift) => range(1000).flatMap((k) => [Math.sin((k - shift) / 30), 3 * Math.cos((k - shift) / 50)]);
  // Linear interpolation is off by about (1/30)² / 8 of a sample.
  expect(lagOf(waves(late), waves(0), 2)).toBeCloseTo(late, 2);
});

test("a constant has no lag", () => {
  expect(lagOf(range(20), new Array(20).fill(1), 1)).toBeUndefined();
});

test.each([0.001, 0.002])("dale's distortion and lag are those between two runs, sampled every %f s", async (every) => {
  const [signed, plain] = await Promise.all(
    [SLOW, "none"].map(async (dale) => (await simulate(channel(dale, every), { ...options, mode: "rate" })).out.data),
  );
  const { dale, ensembles } = await attributeError(channel(SLOW, every), "out", options);
  expect(dale.map(({ path }) => path)).toEqual(["ab"]);
  // The plans differ, and so does their rounding in 32 bits.
  expect(dale[0].distortion).toBeCloseTo(rmse(signed, plain), 5);
  expect([...dale, ...ensembles].reduce((sum, { share }) => sum + share, 0)).toBeCloseTo(1, 9);
  // The cross-correlation of two sines peaks at their difference in phase. It is taken over the last two periods.
  const omega = 4 * Math.PI;
  const phase = (data) => {
    const last = [...data.slice(-Math.round(1 / every))];
    const along = (wave) => last.reduce((sum, y, k) => sum + y * wave(omega * k * every), 0);
    return Math.atan2(along(Math.sin), along(Math.cos));
  };
  const expected = (phase(signed) - phase(plain)) / omega;
  expect(Math.abs(expected)).toBeGreaterThan(0.001);
  // The whole run also has the onset, which is worth about 0.4 s of it.
  expect(Math.abs(dale[0].lag / expected - 1)).toBeLessThan(0.06);
});

test("on a loop, dale's part is what the whole error loses without it", async () => {
  const memory = (dale) => ({
    time: 1,
    inputs: { kick: { piecewise: { 0: 1, 0.5: 0 } } },
    ensembles: { m: { neurons: 100 } },
    connections: [
      { pre: "kick", post: "m", weight: 0.1, synapse: 0.1 },
      { name: "loop", pre: "m", post: "m", synapse: 0.1, dale },
    ],
    probes: { out: "m" },
  });
  const [signed, plain, ideal] = await Promise.all(
    [["excitatory"], ["none"], ["none", "direct"]].map(
      async ([dale, mode]) => (await simulate(memory(dale), { ...options, mode })).out.data,
    ),
  );
  const { dale, combined } = await attributeError(memory("excitatory"), "out", options);
  expect(dale[0].rmse).toBeCloseTo(Math.sqrt(rmse(signed, ideal) ** 2 - rmse(plain, ideal) ** 2), 3);
  expect(combined).toBeCloseTo(rmse(signed, ideal), 3);
});

test("under tuning: auto, the error is that of the neurons that all the probes chose", async () => {
  const spec = {
    time: 0.3,
    inputs: { wave: "0.8*sin(20*t)" },
    ensembles: { a: { neurons: 40, tuning: "auto" } },
    connections: [{ pre: "wave", post: "a" }],
    probes: { out: "a", step: { target: "a", function: "x > 0.5" } },
  };
  const [spike, direct] = await Promise.all(
    ["spike", "direct"].map(async (mode) => (await simulate(spec, { ...options, mode })).out.data),
  );
  expect((await attributeError(spec, "out", options)).rmse).toBeCloseTo(rmse(spike, direct), 5);
});

test("the command blames a slow bias synapse, in text and JSON", () => {
  const { nefc } = workspace({ "m.json": JSON.stringify(channel(SLOW)) });
  const args = ["inspect", "m.json", "--error", "out", "--threads", "1"];
  expect(nefc(...args).stdout).toMatch(
    /dale on +share +rmse +distortion +spike noise +lag\nab .* ms\n[\s\S]*that of dale on "ab"/,
  );
  expect(JSON.parse(nefc(...args, "--json").stdout).dale).toMatchObject([{ path: "ab", lag: expect.any(Number) }]);
});

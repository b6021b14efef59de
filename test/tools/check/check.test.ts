import { expect, test } from "vitest";
import { check } from "../../../src/index.ts";
import { example } from "../../helpers/files.ts";
import { mean, rmse, simulate } from "../../helpers/simulate.ts";

const ramp = (checks, rest = {}) => ({
  time: 0.005,
  inputs: { u: ["1000*t", 0], v: [3, 0] },
  probes: {
    u: { target: "u", synapse: 0 },
    v: { target: "v", synapse: 0 },
    sparse: { target: "u", synapse: 0, interval: 0.002 },
  },
  checks,
  ...rest,
});

test("errors are taken over samples and dimensions, with from and to inclusive", async () => {
  const { checks, passed } = await check(
    ramp({
      window: { probe: "u", expect: 0, from: 0.003, to: 0.004, rmse: 2.5 },
      signal: { probe: "u", expect: { value: ["1000*t", 1] }, max_error: 0.9 },
      other: { probe: "sparse", expect: { probe: "v" }, rmse: 1, max_error: 0.5 },
    }),
  );
  expect(checks).toMatchObject([
    { name: "window", value: Math.sqrt((9 + 16) / 4), limit: 2.5, passed: true },
    { name: "signal", measure: "max_error", value: 1, passed: false },
    {
      name: "other",
      measure: "max_error",
      passed: false,
      measures: [{ value: Math.SQRT1_2, passed: true }, { value: 1 }],
    },
  ]);
  expect(passed).toBe(false);
});

test("the ideal is the same spec in direct mode, even beside a probe of voltages", async () => {
  const spec = {
    time: 0.3,
    inputs: { u: "sin(9*t)" },
    ensembles: { a: { neurons: 30 } },
    connections: [{ pre: "u", post: "a" }],
    probes: { a: { target: "a", function: "x^2" }, v: "a.voltage" },
    checks: { c: { probe: "a", rmse: 1 } },
  };
  const wanted = rmse((await simulate(spec)).a.data, (await simulate(spec, { mode: "direct" })).a.data);
  expect((await check(spec)).checks[0].value).toBeCloseTo(wanted, 12);
  expect(wanted).toBeGreaterThan(0.01);
});

test("an origin's error is that of its decoders, on the outputs that index picks", async () => {
  const origins = { f: { function: ["x", "3 + 0*x"], decoders: [[0], [0]] } };
  const checks = { line: { origin: "a.f", index: 0, rmse: 9 }, level: { origin: "a.f", index: 1, rmse: 9 } };
  const [line, level] = (await check({ ensembles: { a: { neurons: 1, radius: 2, origins } }, checks })).checks;
  // x is uniform within the radius, and 500 Halton points integrate its square to about 1 in 500.
  expect(line.value).toBeCloseTo(2 / Math.sqrt(3), 2);
  expect(level.value).toBe(3);
});

test("with seeds, the value is the mean of each seed's", async () => {
  const [result] = (await check(example("integrator"), { seeds: 3, seed: 4, lock: false })).checks;
  expect(result.values[2]).toBe((await check(example("integrator"), { seed: 6, lock: false })).checks[0].value);
  expect(result.value).toBeCloseTo(mean(result.values), 15);
});

test("a spec with no checks is an error", async () => {
  await expect(check(ramp({}))).rejects.toThrow(/nothing was checked/);
});

import { expect, test } from "vitest";
import { attributeError } from "../../../src/tools/inspect/attribute.ts";
import { inspect } from "../../../src/tools/inspect/inspect.ts";
import { example, workspace } from "../../helpers/files.ts";
import { range, rmse, simulate } from "../../helpers/simulate.ts";

const options = { threads: 1 };
const chain = (length, at, weak) => ({
  time: 0.5,
  inputs: { wave: "0.8*sin(4*pi*t)" },
  ensembles: Object.fromEntries(range(length).map((k) => [`e${k}`, { neurons: 100, ...(k === at && weak) }])),
  connections: range(length).map((k) => ({ pre: k === 0 ? "wave" : `e${k - 1}`, post: `e${k}`, synapse: 0.005 })),
  probes: { out: `e${length - 1}` },
});

test.each([
  ["distortion", 2, { neurons: 6 }],
  ["saturation", 5, { radius: 0.4 }],
  ["noise", 8, { max_rate: [10, 20] }],
])("in a chain of ten, the ensemble with planted %s comes first", async (cause, at, weak) => {
  const { ensembles } = await attributeError(chain(10, at, weak), "out", options);
  const [first] = ensembles;
  expect(ensembles).toHaveLength(10);
  expect(first.path).toBe(`e${at}`);
  expect(first[cause]).toBe(Math.max(first.distortion, first.noise, first.saturation));
  expect(ensembles.reduce((sum, { share }) => sum + share, 0)).toBeCloseTo(1, 9);
  // Only rounding in 32 bits is left where the input stays within the radius.
  for (const other of ensembles.slice(1)) expect(other.saturation).toBeLessThan(1e-6);
});

test("the parts of a lone ensemble are the differences between its modes", async () => {
  const spec = chain(1, 0, { neurons: 30 });
  const [spike, rate, direct] = await Promise.all(
    ["spike", "rate", "direct"].map(async (mode) => (await simulate(spec, { ...options, mode })).out.data),
  );
  const { rmse: whole, ensembles } = await attributeError(spec, "out", options);
  // The plans differ, and so does their rounding in 32 bits.
  expect(whole).toBeCloseTo(rmse(spike, direct), 5);
  expect(ensembles[0].noise).toBeCloseTo(rmse(spike, rate), 5);
  expect(ensembles[0].distortion).toBeCloseTo(rmse(rate, direct), 5);
});

test("members of an array saturate alone, and ensembles that the probe does not read are left out", async () => {
  const spec = (index) => ({
    time: 0.2,
    inputs: { held: [0.5, 0, 0, 3] },
    ensembles: { array: { neurons: 60, dimensions: 2, length: 2, radius: [1, 2] }, apart: { neurons: 10 } },
    connections: [{ pre: "held", post: "array", synapse: "none" }],
    probes: { out: { target: "array", function: "x0 + x1", index } },
  });
  const inside = await attributeError(spec(0), "out", options);
  const outside = await attributeError(spec(1), "out", options);
  expect(inside.ensembles.map(({ path }) => path)).toEqual(["array"]);
  expect(inside.ensembles[0].saturation).toBeLessThan(1e-6);
  expect(outside.ensembles[0].distortion).toBeLessThan(1e-6);
  expect(outside.ensembles[0].saturation).toBeGreaterThan(0.2);
});

test("silent neurons are those that reach their intercept at no evaluation point", async () => {
  const { ensembles } = await inspect(
    {
      ensembles: {
        half: { neurons: 8, length: 2, encoders: [[1]], intercept: { values: [0, 0.9] }, eval_points: [[-0.5], [0.5]] },
        usual: { neurons: 20, intercept: [-0.9, 0.9] },
        exact: { neurons: 1, mode: "direct" },
      },
    },
    options,
  );
  expect(ensembles.map(({ silent }) => silent)).toEqual([0.5, 0, undefined]);
});

test("the command prints the ranking, as text or JSON, and refuses what has no ideal", () => {
  const { nefc } = workspace({ "states.yaml": "ensembles: {a: {neurons: 5}}\nprobes: {v: a.voltage}" });
  const args = ["inspect", example("channel"), "--time", "0.2", "--error"];
  expect(nefc(...args, "out").stdout).toMatch(/ensemble +share +rmse +distortion +spike noise +saturation\nb /);
  expect(JSON.parse(nefc(...args, "out", "--json").stdout).ensembles.map(({ path }) => path)).toEqual(["b", "a"]);
  expect(nefc(...args, "uot")).toMatchObject({ status: 2, stderr: expect.stringContaining('no probe "uot"') });
  expect(nefc("inspect", "states.yaml", "--error", "v")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("has no ideal"),
  });
});

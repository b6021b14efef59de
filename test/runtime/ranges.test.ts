import { expect, test } from "vitest";
import { compile } from "../../src/index.ts";
import { workspace } from "../helpers/files.ts";
import { backends } from "../helpers/simulate.ts";

const driven = (value, a = {}) => ({
  time: 2,
  inputs: { u: value },
  ensembles: { a: { neurons: 30, ...a } },
  connections: [{ pre: "u", post: "a", synapse: 0 }],
  probes: { a: "a" },
});

async function saturationOf(spec, backend) {
  const sim = await (await compile(spec)).start({ backend });
  await sim.run();
  return [sim.saturation, await sim.reset().then(() => sim.saturation), await sim.close()];
}

test.each(backends)("on %s, a sine of twice the radius is beyond it for two thirds of the time", async (backend) => {
  const [[found], afterReset] = await saturationOf(driven("3*sin(2*pi*t)", { radius: 1.5 }), backend);
  // 117 samples, with eight crossings.
  expect(Math.abs(found.share - 2 / 3)).toBeLessThan(0.03);
  expect([found.needed, afterReset]).toEqual([[3], []]);
});

test.each([
  [[0.9, 0.9], { dimensions: 2 }, [{ needed: [1.3, 1.3] }]],
  [[0.9, 0.9], { length: 2 }, []],
  [[0.5, -2], { length: 2 }, [{ member: 1, share: 1 }]],
  [[0.1, 5], { dimensions: 2, radius: [1, 10] }, []],
  [2, { saturates: true }, []],
  [-2, { encoders: [[1]] }, []],
  [2, { eval_points: [[-2], [0], [2]] }, []],
])("%j into %j gives %j", async (value, a, wanted) => {
  expect((await saturationOf(driven(value, a)))[0]).toMatchObject(wanted);
});

test("each of several ensembles is held to its own radius, whether or not they are fused", async () => {
  const ensembles = {
    a: { radius: 1 },
    b: { dimensions: 2, radius: [8, 2] },
    c: { radius: 5 },
    d: { dimensions: 2, radius: [1, 1] },
    e: { radius: 2 },
  };
  const spec = {
    time: 0.2,
    defaults: { ensemble: { neurons: 30 } },
    inputs: { one: 3, two: [4, 0] },
    ensembles,
    connections: Object.entries(ensembles).map(([post, { dimensions }]) => ({
      pre: dimensions ? "two" : "one",
      post,
      synapse: 0,
    })),
    probes: Object.fromEntries(Object.keys(ensembles).map((name) => [name, name])),
  };
  const [found] = await saturationOf(spec);
  expect(Object.fromEntries(found.map(({ ensemble, needed }) => [ensemble, needed]))).toEqual({
    a: [3],
    d: [4, 4],
    e: [3],
  });
});

test("the profile counts the time of the watch", async () => {
  const sim = await (await compile(driven(2))).start({ profile: true });
  await sim.run();
  expect(sim.profile.map(({ name }) => name)).toContain("watching the radii");
  await sim.close();
});

test.each(["run", "check"])("%s warns at the ensemble", (command) => {
  const { nefc } = workspace({
    "s.json": JSON.stringify({ ...driven(2, { radius: 1 }), checks: { c: { probe: "a", rmse: 9 } } }),
  });
  expect(nefc(command, "s.json")).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(
      /s.json:1:\d+: warning: ensemble "a" is driven beyond its radius of 1 for 100 % of the time.*radius: 2 would/s,
    ),
  });
});

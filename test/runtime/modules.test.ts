import { describe, expect, test } from "vitest";
import { compile } from "../../src/index.ts";
import { example, root, workspace } from "../helpers/files.ts";
import { backends, simulate } from "../helpers/simulate.ts";

const SPEC = `
time: 0.003
inputs: { u: 10 }
nodes: { n: { module: n.mjs, outputs: 2, with: { step: 2 } } }
connections: [{ pre: u, post: n, synapse: none }]
probes: { n: { target: n, synapse: none } }`;

describe.each(backends)("on %s", (backend) => {
  const start = async (code) =>
    (await compile(workspace({ "spec.yaml": SPEC, "n.mjs": code }).path("spec.yaml"), { allowModules: true })).start({
      backend,
    });

  test.each([
    "export default ({ params }) => { let sum = 0; return (t, x) => [1000*t, (sum += params.step*x[0])]; };",
    "export default class { sum = 0; step(t, x) { return [1000*t, (this.sum += 2*x[0])]; } }",
    "let sum = 0; export const step = (t, x) => [1000*t, (sum += 2*x[0])]; export function reset() { sum = 0; }",
  ])("a module is called once a step with no delay, keeps its state, and is reset: %s", async (code) => {
    const simulator = await start(code);
    expect([...(await simulator.run()).n.data]).toEqual([1, 20, 2, 40, 3, 60]);
    await simulator.reset();
    expect([...(await simulator.run(0.001)).n.data]).toEqual([1, 20]);
  });

  test.each([
    [
      'export default (t, x) => { if (t > 0.001) throw new Error("stuck"); return [0, 0]; };',
      /n.mjs, the module of node "n", failed at t = 0.002 s: stuck/,
    ],
    ["export default (t, x) => 1;", /must return 2 numbers at once, but gave 1 value/],
    ["export default async (t, x) => [1, 2];", /gave a promise/],
    ["export default (t, x) => [1, NaN];", /node "n" is not finite at t = 0.001 s/],
  ])("%s stops the run", async (code, message) => {
    await expect((await start(code)).run()).rejects.toThrow(message);
  });

  test("a module that does not load is named", async () => {
    await expect(start("export default (")).rejects.toThrow(/cannot load .*n.mjs for node "n"/);
  });
});

test("with no --allow-modules nothing is loaded, from a spec or from a compiled folder", () => {
  const { nefc, node } = workspace({
    "spec.yaml": SPEC,
    "n.mjs": 'console.log("loaded"); export default (t, x) => [t, x[0]];',
  });
  nefc("compile", "spec.yaml", "-o", "m", "--allow-modules");
  for (const source of ["spec.yaml", "m"]) {
    expect(nefc("run", source)).toMatchObject({
      status: 2,
      stdout: "",
      stderr: expect.stringContaining("--allow-modules"),
    });
    expect(nefc("run", source, "--allow-modules", "-o", "-").stdout).toContain("0.003,0.003,10");
  }
  const program =
    'const { start } = await import("./m/model.js"); console.log((await (await start()).run()).n.data[1]);';
  expect(node("--input-type=module", "-e", program).stdout).toBe("loaded\n10\n");
});

test("a module works beside threads, with the same bits", async () => {
  const spec = {
    time: 0.05,
    fixed_seed: 1,
    ensembles: { a: { neurons: 50, length: 400 } },
    nodes: { plant: { module: `${root}/examples/modules/pendulum.mjs`, outputs: 2 } },
    connections: [
      { pre: "a", post: "plant", index_post: 0, synapse: 0 },
      { pre: "plant", post: "a", index_pre: 1 },
    ],
    probes: { plant: "plant" },
  };
  expect(await simulate(spec, { allowModules: true, threads: 2 })).toEqual(
    await simulate(spec, { allowModules: true, threads: 1 }),
  );
});

test("the closed-loop example brings its pendulum to the goal", () => {
  const { stdout } = workspace().node(example("closed-loop").replace(".yaml", ".mjs"));
  expect(Number(/angle is ([\d.]+)/.exec(stdout)[1])).toBeCloseTo(0.6, 1);
});

import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Build } from "../../../src/api/build.ts";
import { arrange } from "../../../src/backends/webgpu/arrangement.ts";
import { bufferSizes } from "../../../src/backends/webgpu/layout/layout.ts";
import { compile, inspect } from "../../../src/index.ts";
import { openPage, serve } from "../../helpers/browser.ts";
import { cli, example, parseCsv, root, workspace } from "../../helpers/files.ts";
import { gpuWith, intercept } from "../../helpers/gpu.ts";
import { maxError, rmse, simulate } from "../../helpers/simulate.ts";

const WEBGPU = { backend: "webgpu" };

const chain = (b = {}, rest = {}) => ({
  time: 0.06,
  inputs: { wave: ["0.7*sin(30*t)", "0.5*cos(20*t)"] },
  defaults: { ensemble: { neurons: 90, dimensions: 2, mode: "rate", eval_points: 200 } },
  ensembles: { a: {}, b, c: { neurons: 180 } },
  connections: [
    { pre: "wave", post: "a" },
    { pre: "a", post: "b", synapse: "none" },
    { pre: "b", post: "c", function: "x0*x1", index_post: 1 },
  ],
  probes: { a: "a", b: { target: "b.spikes", interval: 0.007 }, c: "c" },
  ...rest,
});

function expectTraces(got, wanted, tolerance = 1e-4) {
  // Only the order of sums differs, and a LIF rate magnifies that rounding at its threshold.
  for (const name of Object.keys(wanted)) expect(rmse(got[name].data, wanted[name].data), name).toBeLessThan(tolerance);
}

test.each([
  [
    { device: "cpu" },
    undefined,
    [
      [0, ["a", "c"]],
      ["cpu", ["b"]],
    ],
    3,
    2,
  ],
  [
    {},
    [0, 0],
    [
      [expect.any(Number), ["c"]],
      [expect.any(Number), ["a", "b"]],
    ],
    2,
    1,
  ],
  [
    { device: 1 },
    [0, 0],
    [
      [0, ["c"]],
      [1, ["a", "b"]],
    ],
    2,
    1,
  ],
])(
  "with b: %j on devices %j, only decoded values cross, and the trace is that of one device",
  async (b, devices, sites, copied, exchanges) => {
    const found = await inspect(chain(b), { ...WEBGPU, devices });
    expect(found.placement.map(({ device, ensembles }) => [device, ensembles])).toEqual(expect.arrayContaining(sites));
    expect([found.values_copied_per_step, found.exchanges_per_step]).toEqual([copied, exchanges]);
    // The model is compiled for the CPU, so start must place it.
    const sim = await (await compile(chain(b))).start({ ...WEBGPU, devices, profile: true });
    expectTraces(await sim.run(), await simulate(chain(), WEBGPU));
    expect(sim.profile.some(({ name }) => name.includes("crossing values"))).toBe(true);
    await sim.close();
  },
);

test("a pin to a device that the run lacks is an error at the pin", async () => {
  await expect(compile(chain({ device: 1 }), WEBGPU)).rejects.toThrow(
    /ensembles.b.device.*pinned to device 1, but the run has 1 device/,
  );
  await expect(simulate(chain(), { ...WEBGPU, devices: [0, 7] })).rejects.toThrow("there is no adapter 7");
});

test.each([undefined, [0, 0]])(
  "on devices %j, a value that is not finite is named, and the steps before it are kept",
  async (devices) => {
    const spec = chain({}, { nodes: { root: { function: "sqrt(x + 1 - 2*(t > 0.0505))" } }, time: 0.55 });
    spec.connections.push(
      { pre: "c", index_pre: 0, post: "root" },
      { pre: "root", post: "a", index_post: 0, weight: 0.1 },
    );
    const sim = await (await compile(spec)).start({ ...WEBGPU, devices });
    await expect(sim.run()).rejects.toThrow('node "root" is not finite at t = 0.051 s: it turned NaN');
    expect(sim.steps).toBe(50);
    await sim.reset();
    expectTraces(await sim.run(0.05), await simulate(spec, { time: 0.05 }));
    await sim.close();
  },
);

test("lowered limits split every kind of work, and change no result", async () => {
  const spec = {
    time: 0.03,
    inputs: { wide: { value: "0.1*sin(40*t + i)", dimensions: 300 } },
    defaults: { ensemble: { eval_points: 100 } },
    ensembles: { a: { neurons: 4, length: 300 }, b: { neurons: 2100 }, c: { neurons: 2 } },
    connections: [
      { pre: "wide", post: "a", transform: { entries: "cos(i*j)/9" }, synapse: { delay: 0.02 } },
      { pre: "a", post: "b", index_post: 0, weight: 0.1 },
      { name: "w", pre: "c", post: "b", learn: { rule: "stdp", interval: 0.005, rate: 1e-4 } },
    ],
    probes: { a: "a", spikes: { target: "b.spikes", interval: 0.01 }, w: { target: "w.weights", interval: 0.01 } },
  };
  // A tile of the weights and its carries is never split. It takes 1,056 rows × 2 columns × 2 tables × 4 bytes.
  const limits = { bindingBytes: 17_000, workgroups: 4 };
  const plan = await (await Build.read(spec, {})).plan();
  const [whole] = arrange(plan).devices;
  const [split] = arrange(plan, limits).devices;
  expect(Math.max(...bufferSizes(split).slice(1))).toBeLessThanOrEqual(limits.bindingBytes);
  expect(Math.max(...split.phases.flat().map(({ jobs }) => jobs.length))).toBe(4);
  expect(Object.values(split.memory.pages).every(({ length }) => length > 2)).toBe(true);
  expect(split.phases.flat().length).toBeGreaterThan(3 * whole.phases.flat().length);
  const wanted = await simulate(spec, WEBGPU);
  expectTraces(await simulate(spec, { ...WEBGPU, limits }), wanted, 1e-6);
  // A few of 2,100 neurons may spike a step apart.
  expectTraces(wanted, await simulate(spec), 0.02);
});

test("tangle needs at most six dispatches a step", async () => {
  const spec = JSON.parse(execFileSync(process.execPath, [join(root, "bench/models/tangle.mjs"), "250"]).toString());
  expect((await inspect(spec, WEBGPU)).dispatches_per_step).toBeLessThanOrEqual(6);
});

test.each([
  [
    "the shader step.wgsl does not compile",
    "createShaderModule",
    (make, { code }) => make({ code: `${code} nonsense` }),
  ],
  ["the GPU refused a command", "createBuffer", (make, wanted) => make({ ...wanted, size: 2 ** 40 })],
  ["the GPU refused a command", "createBindGroup", (make, wanted) => make({ ...wanted, entries: [] })],
  ["the GPU is out of memory", "popErrorScope", async (pop) => (await pop()) ?? { message: "no room" }],
])("%s: a fault in %s is fatal", async (message, method, wrapper) => {
  const gpu = gpuWith((device) => intercept(device, method, wrapper));
  await expect(simulate(chain(), { ...WEBGPU, gpu })).rejects.toMatchObject({
    name: "RunError",
    message: expect.stringContaining(message),
  });
});

test("a lost device ends the run, and gives no zeros", async () => {
  const opened = [];
  const sim = await (await compile(chain())).start({ ...WEBGPU, gpu: gpuWith((device) => opened.push(device)) });
  await sim.run(0.01);
  opened[0].destroy();
  await expect(sim.run(0.01)).rejects.toMatchObject({
    name: "RunError",
    message: expect.stringContaining("the GPU was lost"),
  });
  await sim.close();
});

test("no user's name reaches a shader", () => {
  const neuron = {
    type: "ode",
    state: { zebra: 0 },
    derivatives: { zebra: "50*(J - zebra)" },
    spike: "zebra > 1",
    reset: { zebra: 0 },
  };
  const spec = { name: "zebra", ensembles: { zebra: { neurons: 5, neuron } }, probes: { zebra: "zebra" } };
  const { stdout } = workspace({ "s.json": JSON.stringify(spec) }).nefc(
    "compile",
    "s.json",
    "--emit",
    "code",
    "--backend",
    "webgpu",
  );
  expect([stdout.includes("fn population_0("), stdout.includes("zebra")]).toEqual([true, false]);
});

test("devices lists the adapter, and --profile times kernels and transfers on both backends", () => {
  const { nefc } = workspace();
  expect(JSON.parse(nefc("devices", "--json").stdout).devices[0]).toMatchObject({
    index: 0,
    limits: { maxBufferSize: expect.any(Number) },
  });
  for (const backend of ["cpu", "webgpu"]) {
    const { profile } = JSON.parse(
      nefc("run", example("integrator"), "--time", "0.6", "--backend", backend, "--profile", "--json").stdout,
    );
    expect(profile.find(({ name }) => name.includes("population"))).toMatchObject({
      kind: "kernel",
      calls: 600,
      seconds: expect.toSatisfy((seconds) => seconds > 0),
    });
    expect(profile.some(({ kind }) => kind === "transfer")).toBe(true);
  }
});

test("the CPU's profile times the watch for non-finite values apart, and the watch still stops the run", async () => {
  const spec = { inputs: { u: "0.0105 - t" }, nodes: { n: { function: "sqrt(x)" } }, probes: { n: "n" } };
  const model = await compile({ ...spec, connections: [{ pre: "u", post: "n", synapse: "none" }] });
  const sim = await model.start({ backend: "cpu", profile: true });
  await expect(sim.run(1)).rejects.toThrow("not finite at t = 0.011 s");
  expect(sim.profile.find(({ name }) => name.includes("non-finite"))).toMatchObject({ kind: "kernel", calls: 11 });
  await sim.close();
});

test("with no package or no adapter, the error says which; the CPU needs neither", () => {
  const { path, node, folder } = workspace();
  for (const name of ["dist", "package.json"]) cpSync(join(root, name), path(name), { recursive: true });
  mkdirSync(path("node_modules"));
  for (const name of readdirSync(join(root, "node_modules")).filter((name) => name !== "webgpu"))
    symlinkSync(join(root, "node_modules", name), path(`node_modules/${name}`), "junction");
  expect(node("dist/cli.js", "run", example("integrator")).status).toBe(0);
  expect(node("dist/cli.js", "run", example("integrator"), "--backend", "webgpu")).toMatchObject({
    status: 3,
    stderr: expect.stringMatching(/"webgpu" is not installed.*--backend cpu/s),
  });
  const env = { ...process.env, VK_ICD_FILENAMES: path("none.json") };
  const bare = spawnSync(process.execPath, [cli, "run", example("integrator"), "--backend", "webgpu"], {
    cwd: folder,
    env,
    encoding: "utf8",
  });
  // Only Vulkan's drivers can be hidden.
  expect(bare).toMatchObject(
    process.platform === "linux"
      ? { status: 3, stderr: expect.stringMatching(/no adapter.*--backend cpu/s) }
      : { status: 0 },
  );
});

test.each([[{}], [{ device: "cpu" }]])(
  "a compiled model with b: %j runs in Node, which then exits by itself, and in Chromium",
  async (b) => {
    const { nefc, node, path } = workspace({
      "s.json": JSON.stringify(chain(b)),
      "index.html": "<!doctype html>",
      "main.mjs":
        'import { start } from "./m/model.js"; console.log(JSON.stringify([...(await (await start()).run()).c.data]));',
    });
    nefc("compile", "s.json", "-o", "m", "--backend", "webgpu");
    const wanted = (await simulate(chain())).c.data;
    expect(
      maxError(
        parseCsv(nefc("run", "m", "-o", "-").stdout).column("c[1]"),
        wanted.filter((_, k) => k % 2),
      ),
    ).toBeLessThan(1e-4);
    mkdirSync(path("node_modules"));
    symlinkSync(join(root, "node_modules/webgpu"), path("node_modules/webgpu"), "junction");
    const { status, stdout } = node("main.mjs");
    expect([status, maxError(JSON.parse(stdout), wanted) < 1e-4]).toEqual([0, true]);

    const page = await openPage();
    await page.goto(`${await serve(path(""))}/index.html`);
    const inBrowser = await page.evaluate(
      'import("./m/model.js").then(async ({ start }) => [...(await (await start()).run()).c.data])',
    );
    expect(maxError(inBrowser, wanted)).toBeLessThan(1e-4);
  },
);

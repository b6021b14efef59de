import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { compile, UsageError } from "../../src/index.ts";
import { checksum } from "../../src/support/hash.ts";
import { forRandomSpecs } from "../helpers/compare.ts";
import { cli, example, parseCsv, readNpz, workspace } from "../helpers/files.ts";
import { maxError, rmse } from "../helpers/simulate.ts";

/** It has every kind of thing that lasts. */
const everything = (a = {}, weight = 0.5) => ({
  time: 0.1,
  inputs: { wave: "0.6*sin(40*t)", hiss: { noise: { sd: 0.1 } }, knob: 0 },
  defaults: { ensemble: { neurons: 21, eval_points: 100 } },
  ensembles: {
    a: {
      noise: 0.2,
      origins: { tired: { stp: { state: { r: 1 }, derivatives: { r: "(1 - r)/0.1 - 0.01*a*r" }, output: "r" } } },
      ...a,
    },
    b: { neuron: "alif", length: 3 },
    c: {},
    quick: { mode: "express" },
    unread: {},
  },
  nodes: { relay: {} },
  connections: [
    { pre: "wave", post: "a", synapse: { alpha: 0.004 } },
    { pre: "hiss", post: "a" },
    { pre: "knob", post: "a" },
    { pre: "a", post: "relay", weight },
    { pre: "relay", post: "b", index_post: 0, synapse: 0 },
    { pre: "a.tired", post: "b", index_post: 2, synapse: { delay: 0.007 } },
    { pre: "wave", post: "b", index_post: 2, synapse: { delay: 0.007 } },
    { name: "taught", pre: "a", post: "c", learn: { rule: "pes", error: "wave", rate: 1e-3 } },
    { name: "timed", pre: "a", post: "c", learn: { rule: "stdp", rate: 1e-5, interval: 0.01 } },
    { name: "open", pre: "wave", post: "quick", mutable: true },
    { pre: "a", post: "unread" },
  ],
  probes: {
    b: "b",
    c: "c",
    quick: "quick",
    counts: { target: "a.spikes", interval: 0.02 },
    w: { target: "timed.weights", interval: 0.05 },
  },
});

async function split(spec, first, second = first, prepare = () => {}) {
  const sim = await (await compile(spec, first)).start({ ...first, trial: 2 });
  prepare(sim);
  await sim.run(0.033);
  const saved = await sim.save();
  const wanted = await sim.run(0.067);
  const other = await (await compile(spec, second)).start(second);
  await other.resume(saved);
  const got = await other.run(0.067);
  await Promise.all([sim.close(), other.close()]);
  return [got, wanted];
}

const steer = (sim) => {
  sim.setInput("knob", 0.2);
  sim.set("open.transform", -1);
  sim.set("open.synapse", 0.02);
};

test.each([
  [{ threads: 1 }, { threads: 2, disablePasses: ["fuse", "find-diagonals"] }],
  [{ backend: "reference" }],
  [{ backend: "webgpu" }],
  [{ optimize: false }],
])("a split run equals an unbroken one bit for bit, from %j", async (first, second = first) => {
  const [got, wanted] = await split(everything(), first, second, steer);
  expect(got).toEqual(wanted);
});

test("random specs split anywhere", () =>
  forRandomSpecs(25, 8, async (spec) => {
    const [got, wanted] = await split(spec, {});
    expect(got).toEqual(wanted);
  }));

test.each([
  [{}, { backend: "webgpu", devices: [0, 0] }],
  [{ backend: "webgpu", devices: [0, 0] }, {}],
  [{}, { disablePasses: ["merge-synapses", "choose-forms", "fold-decoders"] }],
  [{ disablePasses: ["merge-synapses"] }, { backend: "reference" }],
])("a checkpoint moves from %j to %j", async (first, second) => {
  const [got, wanted] = await split(everything({ device: "cpu" }), first, second, (sim) =>
    sim.setLearning("taught", false),
  );
  // Sums are rounded in another order, which moves no spike in so short a run.
  for (const name of Object.keys(wanted)) expect(rmse(got[name].data, wanted[name].data), name).toBeLessThan(1e-5);
});

const checkpointOf = async (spec) => {
  const sim = await (await compile(spec)).start();
  await sim.run(0.01);
  return [sim, await sim.save()];
};

test.each([
  [everything({ neurons: 22 }), "there ensemble a has neurons: 21, and here 22"],
  [everything({ radius: 2 }), "there ensemble a has another radius"],
  [everything({ seed: 5 }), "there ensemble a has another set of neurons"],
  [everything({}, 0.6), /connection a.*relay.* has another transform/],
  [{ ...everything(), dt: 0.0005 }, "has dt: 0.001, and here 0.0005"],
  [{ ...everything(), probes: { ...everything().probes, more: "a" } }, "it has no probe more"],
])("a checkpoint of another model is refused with the reason (%#)", async (spec, reason) => {
  const [, saved] = await checkpointOf(everything());
  const [sim] = await checkpointOf(spec);
  await expect(sim.resume(saved)).rejects.toThrow(reason);
  expect(sim.time).toBe(0.01);
});

test("damage is refused, and even with a right checksum it gives a result or a diagnostic", async () => {
  const [sim, saved] = await checkpointOf(everything());
  await fc.assert(
    fc.asyncProperty(fc.nat(saved.length - 1), fc.integer({ min: 1, max: 255 }), async (at, flip) => {
      const changed = saved.with(at, saved[at] ^ flip);
      for (const bytes of [changed, saved.subarray(0, at)]) await expect(sim.resume(bytes)).rejects.toThrow(UsageError);
      new DataView(changed.buffer).setUint32(12, checksum(changed.subarray(16)), true);
      await sim.resume(changed).catch((error) => expect(error).toBeInstanceOf(UsageError));
    }),
    { numRuns: 200, seed: 1 },
  );
});

test("--save and --resume continue the rows, with a module's state, other passes or a compiled folder", () => {
  const { nefc, path } = workspace();
  const run = (source, ...flags) => nefc("run", source, "--allow-modules", "--quiet", ...flags);
  const spec = example("module");
  const whole = run(spec, "--time", "0.5", "-o", "-").stdout.split("\n");
  run(spec, "--time", "0.2", "--save", "a.ckpt");
  nefc("compile", spec, "--allow-modules", "-o", "m");
  for (const source of [spec, "m"])
    expect(run(source, "--time", "0.3", "--resume", "a.ckpt", "-o", "-").stdout.split("\n")).toEqual([
      whole[0],
      ...whole.slice(201),
    ]);
  expect(run(spec, "--time", "0.3", "--resume", "a.ckpt", "--no-optimize", "-o", "rest.npz").status).toBe(0);
  const [name] = whole[0].split(",")[1].split("[");
  expect(
    maxError(readNpz(path("rest.npz"))[`${name}.time`].data, parseCsv(whole.join("\n")).column("time").slice(200)),
  ).toBe(0);
});

test("a module that cannot save is refused before the run", () => {
  const { nefc, path } = workspace({
    "s.yaml": "nodes: { n: { module: m.mjs } }\nprobes: { n: n }",
    "m.mjs": "export default () => ({ step: () => 1 });",
  });
  expect(nefc("run", "s.yaml", "--allow-modules", "--save", "a.ckpt")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("give it save()"),
  });
  expect(readdirSync(path("")).sort()).toEqual(["m.mjs", "s.yaml"]);
});

test.each(["SIGINT", "SIGTERM", "SIGKILL"])("%s loses nothing", async (signal) => {
  const { nefc, path, folder, read } = workspace({
    "s.json": JSON.stringify({ ...everything(), probes: { c: { target: "c", interval: 0.01 } } }),
  });
  nefc("run", "s.json", "--save", "a.ckpt");
  const old = readFileSync(path("a.ckpt"));
  const child = spawn(
    process.execPath,
    [cli, "run", "s.json", "--time", "100000", "--save", "a.ckpt", "-o", "long.csv"],
    { cwd: folder },
  );
  while (!readdirSync(folder).some((name) => name.startsWith(".long.csv"))) await setTimeout(10);
  await setTimeout(100);
  child.kill(signal);
  await once(child, "exit");
  if (signal === "SIGKILL") {
    expect([readFileSync(path("a.ckpt")).equals(old), existsSync(path("long.csv"))]).toEqual([true, false]);
    return;
  }
  const rows =
    read("long.partial.csv") + nefc("run", "s.json", "--resume", "a.ckpt", "-o", "-").stdout.replace(/.*\n/, "");
  nefc("run", "s.json", "--time", `${parseCsv(rows).column("time").at(-1)}`, "-o", "whole.csv");
  expect(rows === read("whole.csv")).toBe(true);
});

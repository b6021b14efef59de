import { readFileSync } from "node:fs";
import { join } from "node:path";
import { dump } from "js-yaml";
import { describe, expect, test } from "vitest";
import { check, compile, inspect, load, sweep, tune, validate } from "../../../src/index.ts";
import { readNpz, root, workspace } from "../../helpers/files.ts";
import { backends, largest, lastRow, maxError, simulate } from "../../helpers/simulate.ts";

const TRAINING = 0.2;
const RULES = {
  pes: { rule: "pes", error: "teach", rate: 1e-3 },
  rls: { rule: "rls", error: "teach" },
  pes_classic: { rule: "pes_classic", error: "teach", rate: 1e-5 },
  bcm: { rule: "bcm", rate: 1e-9 },
  oja: { rule: "oja", rate: 1e-7 },
  stdp: { rule: "stdp", rate: 1e-3 },
  spike: { rule: "spike", on_pre: "1e-5" },
  voja: { rule: "voja", rate: 0.1 },
  real: { rule: "real", function: "-5*w" },
  "pes and voja": [
    { rule: "pes", error: "teach", rate: 1e-3 },
    { rule: "voja", rate: 0.1 },
  ],
};

/** A shader takes long to compile, so WebGPU gets one rule for each kind of matrix. */
const backendsFor = (name) => backends.filter((each) => each !== "webgpu" || ["pes and voja", "oja"].includes(name));

const specOf = (c, { a = {}, b = {}, ...rest } = {}) => ({
  time: TRAINING,
  inputs: { u: "0.8*sin(20*t)", teach: 0.5 },
  ensembles: { a: { neurons: 20, ...a }, b: { neurons: 12, ...b } },
  connections: [
    { pre: "u", post: "a" },
    { name: "c", pre: "a", post: "b", ...c },
  ],
  probes: { out: "b.current" },
  ...rest,
});

async function running(model, use) {
  const simulator = await (await model).start();
  try {
    return await use(simulator);
  } finally {
    await simulator.close();
  }
}

/** Trains, and then runs on with the weights frozen and the input held. */
const train = (spec, file, options) =>
  running(compile(spec, options), async (simulator) => {
    const traces = await simulator.run();
    await simulator.save(file);
    simulator.setLearning("c", false);
    simulator.setInput("u", 0.6);
    return { traces, held: await simulator.run(1) };
  });

const held = { inputs: { u: 0.6 }, time: 1 };
const probing = (part) => ({ probes: { out: "b.current", w: { target: `c.${part}`, interval: TRAINING } } });
const errorsOf = async (spec, options) =>
  (await validate(spec, options)).filter(({ severity }) => severity === "error").map(({ message }) => message);

describe.each(Object.entries(RULES))("%s", (name, learn) => {
  // A steady rate has no phase, so the outputs can be compared to rounding. The rules for spikes need spikes to train.
  const spiking = name === "stdp" || name === "spike";
  const options = spiking ? {} : { mode: "rate" };

  test("inspect and start_from give the weights that a probe recorded last", async () => {
    const file = workspace().path("c.ckpt");
    const spec = specOf({ learn }, probing("weights"));
    await train(spec, file, options);
    // A change shows from the next step on, so the probe records the saved weights once they are frozen.
    const { w } = await running(compile(spec, options), async (simulator) => {
      await simulator.resume(file);
      simulator.setLearning("c", false);
      return simulator.run();
    });
    const learned = lastRow(w);
    const model = await compile(spec, options);
    const rounding = 1e-5 * largest(learned);
    expect(maxError((await model.weights("c")).data, learned)).toBeGreaterThan(1000 * rounding);
    expect(maxError((await model.weights("c", { resume: file })).data, learned)).toBeLessThan(rounding);
    for (const c of [{}, { learn }, { mutable: true }]) {
      const loaded = await compile(specOf({ ...c, start_from: file }));
      expect(maxError((await loaded.weights("c")).data, learned)).toBeLessThan(rounding);
    }
  });

  test.each(spiking ? [] : backendsFor(name))("a spec with no rule gives the trained output on %s", async (backend) => {
    const file = workspace().path("c.ckpt");
    const expected = lastRow((await train(specOf({ learn }), file, options)).held.out);
    const output = async (c) => lastRow((await simulate(specOf(c, held), { ...options, backend })).out);
    expect(maxError(await output({ start_from: file }), expected)).toBeLessThan(1e-4 * largest(expected));
    expect(maxError(await output({}), expected)).toBeGreaterThan(1e-2 * largest(expected));
  });
});

test.each([
  ["arrays", { index_post: [1], transform: [[1, 0.5]] }, { a: { length: 2 }, b: { length: 3 } }, "bcm"],
  ["a bias", { bias: 0.2 }, {}, "pes"],
  ["neurons at both ends", { pre: "a.neurons", post: "b.neurons", transform: { entries: "1e-4" } }, {}, "oja"],
  ["a derivative", { post: "b.derivative" }, { b: { dynamics: "-30*x" } }, "pes"],
  ["tuning: auto", { function: "x^2" }, { a: { tuning: "auto" }, b: { tuning: "auto" } }, "pes"],
])("it gives the trained output with %s", async (name, c, ends, rule) => {
  const file = workspace().path("c.ckpt");
  const wired = (spec) => {
    if (name === "arrays") spec.connections[0].transform = [[1], [-0.5]];
    return spec;
  };
  const options = { mode: "rate" };
  const expected = lastRow((await train(wired(specOf({ ...c, learn: RULES[rule] }, ends)), file, options)).held.out);
  const probes = {
    out: "b.current",
    more: { target: "a", function: "abs(x)" },
    further: { target: "b", function: "x^3" },
  };
  const { out } = await simulate(wired(specOf({ ...c, start_from: file }, { ...ends, ...held, probes })), options);
  expect(maxError(lastRow(out), expected)).toBeLessThan(1e-4 * largest(expected));
});

test.each(backends)("a checkpoint of a loaded model passes the matrices on, from %s", async (backend) => {
  const { path } = workspace();
  await train(specOf({ learn: RULES["pes and voja"] }), path("1.ckpt"));
  const second = await compile(specOf({ start_from: path("1.ckpt") }), { backend });
  await running(second, (simulator) => simulator.save(path("2.ckpt")));
  const third = await compile(specOf({ start_from: path("2.ckpt") }));
  expect(await third.weights("c")).toEqual(await second.weights("c"));
  expect((await third.arrays("b")).encoders).not.toEqual((await (await compile(specOf({}))).arrays("b")).encoders);
});

test("a compiled folder needs no checkpoint, and does not overwrite it", async () => {
  const { path, write, nefc } = workspace({ "m.yaml": dump(specOf({ start_from: "c.ckpt" })) });
  await train(specOf({ learn: RULES.pes }), path("c.ckpt"));
  const model = await compile(specOf({ start_from: path("c.ckpt") }));
  await expect(running(model, (simulator) => simulator.save(path("c.ckpt")))).rejects.toThrow("one of the inputs");
  nefc("compile", "m.yaml", "-o", "compiled");
  write("c.ckpt", "");
  const run = (simulator) => simulator.run();
  expect(await running(load(path("compiled")), run)).toEqual(await running(model, run));
});

test("a checkpoint of release 0.1.0 loads", async () => {
  const stored = (name) => join(root, "test/fixtures/stored", name);
  const spec = JSON.parse(readFileSync(stored("trained.json"), "utf8"));
  const { learn, ...frozen } = spec.connections[1];
  const connections = [spec.connections[0], { ...frozen, start_from: stored("trained-1.ckpt") }];
  const checks = { squares: { probe: "out", expect: "0.25", from: 0.2, rmse: 0.06 } };
  expect((await check({ ...spec, time: 0.5, inputs: { u: -0.5 }, connections, checks })).passed).toBe(true);
});

test.each([
  [{ a: { neurons: 21 } }, 'there ensemble "a" has neurons: 20, and here 21'],
  [{ b: { radius: 2 } }, 'there ensemble "b" has another radius'],
  [{ b: { max_rate: [100, 120] } }, 'there ensemble "b" has other encoders, gains, biases or neuron parameters'],
  [{ seed: 3 }, 'there ensemble "a" was drawn with seed 0, and here the seed is 3'],
  [{ c: { pre: "b" } }, 'there ensemble "a" has neurons: 20, and here 12'],
  [{ c: { pre: "u" } }, "needs weights from neurons"],
  [{ c: { name: "d" } }, 'holds nothing that connection "d" learned; it has the matrices of c'],
  [{ c: { name: undefined } }, "knows a connection by its name"],
  [{ c: { dale: "excitatory" } }, 'cannot go with "dale"'],
  [{ c: { index_post: [0, 0], transform: [[1], [1]] } }, "which needs 2 x 20"],
  [{ c: { start_from: "missing.ckpt" } }, "cannot read missing.ckpt"],
  [{ c: { start_from: "package.json" } }, "this is not a checkpoint"],
])("%j is refused", async ({ c, ...rest }, reason) => {
  const file = workspace().path("c.ckpt");
  await train(specOf({ learn: RULES.pes }), file);
  expect(await errorsOf(specOf({ start_from: file, ...c }, rest))).toEqual([expect.stringContaining(reason)]);
});

describe("indices", () => {
  /** Both ends have two dimensions, whose inputs differ. */
  const planar = (c, rest) =>
    specOf(c, { a: { dimensions: 2 }, b: { dimensions: 2 }, inputs: { u: [0.6, -0.3], teach: 0.5 }, ...rest });
  const small = { transform: { entries: "1e-4" } };
  const ofNeurons = { pre: "a.neurons", index_pre: [0, 1], index_post: [0], ...small };
  const ontoNeurons = { post: "b.neurons", index_pre: [0], index_post: [0, 1], ...small };
  const first = { index_pre: [0], index_post: [0] };
  const trained = async (spec) => {
    const file = workspace().path("c.ckpt");
    await running(compile(spec), async (simulator) => {
      await simulator.run();
      await simulator.save(file);
    });
    return file;
  };

  test.each([
    ["pes", first, { index_pre: [1] }, "another index_pre"],
    ["oja", first, { index_pre: [1] }, "another index_pre"],
    ["oja", first, { index_post: [1] }, "another index_post"],
    ["oja", first, { index_pre: [0, 1], index_post: [0, 1] }, "has 2 outputs, but had 1"],
    ["pes", ofNeurons, { index_pre: [2, 3] }, "another index_pre"],
    ["pes", ofNeurons, { index_pre: [1, 0] }, "another index_pre"],
    ["oja", ontoNeurons, { index_post: [1, 0] }, "another index_post"],
    ["real", { index_post: [0], ...small }, { index_pre: [0], index_post: [0, 1] }, "has 2 outputs, but had 1"],
  ])("what %s learned with %j is refused with %j", async (rule, c, changed, reason) => {
    const start_from = await trained(planar({ ...c, learn: RULES[rule] }));
    expect(await errorsOf(planar({ ...c, start_from }))).toEqual([]);
    expect(await errorsOf(planar({ ...c, ...changed, start_from }))).toEqual([expect.stringContaining(reason)]);
  });

  test("learned decoders may lead to another dimension, and stand in for a function of another size", async () => {
    const start_from = await trained(planar({ function: "x0*x1", index_post: [0], learn: RULES.pes }));
    const received = async (index_post) => {
      const spec = planar({ index_post, ...small, start_from }, { probes: { out: "b.input" } });
      return [...lastRow((await simulate(spec, { mode: "rate" })).out)];
    };
    const [learned, none] = await received([0]);
    expect(Math.abs(learned)).toBeGreaterThan(0.1);
    expect(await received([1])).toEqual([none, learned]);
  });

  test("a run does not resume with others, even if its first weights are all 0", async () => {
    const spec = (index_pre) => planar({ ...first, index_pre, weight: 0, learn: RULES.pes });
    const file = await trained(spec([0]));
    await expect(running(compile(spec([1])), (simulator) => simulator.resume(file))).rejects.toThrow("another model");
  });
});

test("decoders are refused if the encoders that they were learned with are not loaded", async () => {
  const file = workspace().path("c.ckpt");
  const withInput = (input, c) => {
    const spec = specOf(c);
    Object.assign(spec.connections[0], { name: "in" }, input);
    return spec;
  };
  await train(withInput({ learn: RULES.voja }, { learn: RULES.pes }), file);
  const c = { start_from: file };
  expect(await errorsOf(withInput({}, c))).toEqual([expect.stringContaining('encoders of ensemble "a" have learned')]);
  expect(await errorsOf(withInput(c, c))).toEqual([]);
});

test("check, sweep and tune repeat a trained model over trials, and its ideal has the learned weights", async () => {
  const { path, write, read } = workspace();
  await train(specOf({ learn: RULES.pes }), path("c.ckpt"));
  const spec = specOf({ weight: 0, start_from: "c.ckpt" }, { probes: { out: "b" } });
  write("m.yaml", dump({ ...spec, checks: { near: { probe: "out", rmse: 0.2 } } }));
  const { checks, trial, passed } = await check(path("m.yaml"), { seeds: 3, update: true });
  expect([trial, passed]).toEqual([0, true]);
  const { values } = checks[0];
  expect(new Set(values).size).toBe(3);
  expect((await check(path("m.yaml"), { trial: 2, lock: false })).checks[0].value).toBe(values[2]);
  expect((await check(path("m.yaml"))).lock.passed).toBe(true);
  expect(
    largest(
      (await simulate(specOf({ weight: 0, start_from: path("c.ckpt") }, { probes: { out: "b" } }), { mode: "direct" }))
        .out.data,
    ),
  ).toBeGreaterThan(0.4);

  await sweep(path("m.yaml"), { seeds: 3, jobs: 1, output: path("s.csv") });
  expect(
    read("s.csv")
      .split("\n")
      .slice(0, 4)
      .map((line) => line.split(",").slice(0, 2).join()),
  ).toEqual(["seed,trial", "0,0", "0,1", "0,2"]);
  const tuned = await tune(path("m.yaml"), { seeds: 2, output: path("tuned/m.yaml") });
  expect(tuned.skipped.map(({ reason }) => reason)).toEqual(Array(2).fill(expect.stringContaining("start_from")));
  expect((await check(path("tuned/m.yaml"))).passed).toBe(true);
});

test("tune leaves an ensemble whose derivative gets learned decoders, and shrinks the others", async () => {
  const { path, write } = workspace();
  const specWith = (c) => {
    const spec = specOf({ post: "b.derivative", ...c }, { b: { dynamics: "-30*x" }, probes: { out: "last" } });
    const connections = [...spec.connections, { pre: "b", post: "last" }];
    return { ...spec, ensembles: { ...spec.ensembles, last: { neurons: 200 } }, connections };
  };
  await train(specWith({ learn: RULES.pes }), path("c.ckpt"));
  write("m.yaml", dump({ ...specWith({ start_from: "c.ckpt" }), checks: { near: { probe: "out", rmse: 0.5 } } }));
  const { skipped, neurons_before, neurons_after } = await tune(path("m.yaml"), { seeds: 2 });
  expect(skipped).toEqual(["a", "b"].map((ensemble) => ({ ensemble, reason: expect.stringContaining("start_from") })));
  expect(neurons_after).toBeLessThan(neurons_before);
});

test("inspect says that weights are the first ones, and writes the learned ones with --resume", async () => {
  const spec = specOf({ weight: 0, learn: RULES["pes and voja"] });
  const { nefc, path } = workspace({ "m.yaml": dump(spec) });
  await train(spec, path("c.ckpt"));
  expect(nefc("inspect", "m.yaml", "--weights", "c", "-o", "w.npy").stderr).toContain("these are its first weights");
  const resumed = nefc("inspect", "m.yaml", "--weights", "c", "--resume", "c.ckpt", "-o", "w.npy");
  expect(resumed.stderr).toBe("wrote 12 x 20 weights to w.npy\n");
  const weights = new Float64Array(new Uint8Array(readFileSync(path("w.npy")).subarray(-8 * 12 * 20)).buffer);
  nefc("inspect", "m.yaml", "--arrays", "--resume", "c.ckpt", "-o", "a.npz");
  const { "b.encoders": encoders, "c.decoders": decoders } = readNpz(path("a.npz"));
  expect(largest(weights)).toBeGreaterThan(0);
  expect([...weights]).toEqual(
    [...encoders.data].flatMap((e) => [...decoders.data].map((d) => expect.closeTo(e * d, 12))),
  );
  expect(nefc("inspect", "m.yaml", "--resume", "c.ckpt").stderr).toContain("add --arrays or --weights");
  await expect(inspect(spec, { arrays: true, resume: path("c.ckpt"), seed: 1 })).rejects.toThrow("another model");
});

describe("a rate that a program sets", () => {
  const rated = Object.entries(RULES).filter(([name]) => name !== "real" && name !== "spike");
  const at = (learn, rates) =>
    specOf(
      { mutable: true, learn: [learn].flat().map((rule, k) => ({ ...rule, rate: rates[k] })) },
      probing("weights"),
    );

  test.each(rated.flatMap(([name, learn]) => backendsFor(name).map((backend) => [backend, name, learn])))(
    "acts as in a spec, on %s with %s",
    async (backend, _, learn) => {
      const rates = [learn].flat().map(({ rate = 1e-3 }) => rate);
      const expected = lastRow((await simulate(at(learn, rates), { backend })).w);
      await running(
        compile(
          at(
            learn,
            rates.map((rate) => rate / 1024),
          ),
          { backend },
        ),
        async (simulator) => {
          expect(maxError(lastRow((await simulator.run()).w), expected)).toBeGreaterThan(1e-2 * largest(expected));
          simulator.set("c.rate", rates);
          await simulator.reset();
          expect(maxError(lastRow((await simulator.run()).w), expected)).toBeLessThan(1e-5 * largest(expected));
        },
      );
    },
  );

  test("is kept by a checkpoint, while one that is not set follows the spec", async () => {
    const saved = (set) =>
      running(compile(at(RULES.pes, [1e-3])), async (simulator) => {
        await simulator.run();
        if (set) simulator.set("c.rate", 0);
        return simulator.save();
      });
    const learns = (bytes, rate) =>
      running(compile(at(RULES.pes, [rate])), async (simulator) => {
        await simulator.resume(bytes);
        return maxError(lastRow((await simulator.run()).w), lastRow((await simulator.run()).w)) > 1e-8;
      });
    expect(await learns(await saved(true), 1e-3)).toBe(false);
    expect(await learns(await saved(false), 1e-3)).toBe(true);
    expect(await learns(await saved(false), 0)).toBe(false);
  });

  test("is checked", () =>
    running(compile(at([RULES.pes, RULES.rls], [1e-4, 1e-3])), (simulator) => {
      expect(() => simulator.set("c.rate", 1e-4)).toThrow("must be 2 numbers");
      expect(() => simulator.set("c.rate", [0, 0])).toThrow("above 0 for rls");
    }));
});

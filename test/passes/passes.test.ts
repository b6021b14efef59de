import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Build } from "../../src/api/build.ts";
import { inspect, validate } from "../../src/index.ts";
import { lowerModel } from "../../src/passes/lower/lower.ts";
import { schedule } from "../../src/passes/lower/schedule.ts";
import { solvePart } from "../../src/passes/pipeline.ts";
import { verifyAfter } from "../../src/passes/verify.ts";
import { example, root } from "../helpers/files.ts";
import { backends, range, simulate } from "../helpers/simulate.ts";

const did = async (name, spec) => (await inspect(spec)).passes.find((pass) => pass.name === name).did;
const operations = async (spec, options = {}) => (await inspect(spec, options)).operations;
const small = { neurons: 10, eval_points: 20 };

function ring(count) {
  const ensembles = Object.fromEntries(
    range(count).map((k) => [`e${k}`, { ...small, neurons: 10 + (k % 7), neuron: { tau_rc: 0.02 + k / 1e5 } }]),
  );
  const connections = range(count).map((k) => ({
    pre: `e${(k * 7 + 1) % count}`,
    post: `e${k}`,
    synapse: 0.005 + k / 1e5,
  }));
  return { ensembles, connections, probes: Object.fromEntries(range(count).map((k) => [`p${k}`, `e${k}`])) };
}

test("code follows the kinds of work, not the number of ensembles, sizes or time constants", async () => {
  const few = await inspect(ring(20));
  const many = await inspect(ring(400));
  for (const { operations } of [few, many]) {
    expect(operations.filter((op) => /^(population|map)/.test(op))).toHaveLength(2);
  }
  expect(many.code_bytes).toBeLessThan(1.2 * few.code_bytes);
});

test("an array is one operation, unless fusion is off", async () => {
  const spec = { ensembles: { a: { ...small, length: 5 } }, probes: { a: "a" } };
  const populations = async (options) => (await operations(spec, options)).filter((op) => op.startsWith("population"));
  expect(await populations({})).toEqual([expect.stringContaining("5 members, 50 neurons")]);
  expect(await populations({ disablePasses: ["fuse"] })).toHaveLength(5);
});

test("weights stay factored", async () => {
  const spec = {
    ensembles: { a: { neurons: 300 }, b: { neurons: 300 } },
    connections: [{ pre: "a", post: "b" }],
    probes: { b: "b" },
  };
  // The full matrix alone would take 360,000 bytes.
  expect((await inspect(spec)).memory_bytes).toBeLessThan(60_000);
});

test("what no probe depends on is dropped", async () => {
  const ensembles = { a: { ...small, origins: { unused: { function: "x^2" } } }, b: small };
  expect(await did("drop-unread", { ensembles, connections: [{ pre: "a", post: "b" }], probes: { a: "a" } })).toMatch(
    /ensembles 2 -> 1.*origins 3 -> 1/,
  );
});

test("equal functions share an origin, however they are written", async () => {
  const probes = { p: "a.square", q: { target: "a", function: "x0 * x0" }, r: { target: "a", function: "x**2" } };
  expect(
    await did("share-origins", { ensembles: { a: { ...small, origins: { square: { function: "x^2" } } } }, probes }),
  ).toContain("origins 3 -> 1");
});

test("identical ensembles are solved once, and others are not taken for them", async () => {
  const ensembles = {
    a: { ...small, length: 4 },
    b: small,
    c: { ...small, radius: 2 },
    d: { ...small, intercept: [0, 1] },
  };
  expect(await did("share-neurons", { fixed_seed: 1, ensembles, probes: { a: "a", b: "b", c: "c", d: "d" } })).toBe(
    "distinct members 7 -> 3",
  );
});

test("a chain of linear nodes folds away", async () => {
  const nodes = Object.fromEntries(
    range(50).map((k) => [`n${k}`, { dimensions: 2, function: k % 5 === 0 ? ["x1", "-x0/2"] : undefined }]),
  );
  const connections = range(50).map((k) => ({ pre: k === 0 ? "input" : `n${k - 1}`, post: `n${k}`, synapse: "none" }));
  const ops = await operations({
    inputs: { input: [1, 2] },
    nodes,
    connections,
    probes: { out: { target: "n49", synapse: 0 } },
  });
  expect(ops.map((op) => op.split(":")[0])).toEqual(["input", "sparse product", "probe"]);
});

test("synapses of one kind onto one target merge", async () => {
  const connections = [0.01, 0.01, 0.01, 0.1].map((synapse) => ({ pre: "input", post: "a", synapse }));
  expect(
    await did("merge-synapses", {
      inputs: { input: 1 },
      ensembles: { a: small },
      connections,
      probes: { a: "a.neurons" },
    }),
  ).toContain("synapses 4 -> 2");
});

test("a slice of a wide ensemble is decoded alone", async () => {
  const spec = {
    ensembles: { a: { neurons: 100, dimensions: 8, eval_points: 50 } },
    probes: { a: { target: "a", index: 3 } },
  };
  expect(await did("fold-decoders", spec)).toContain("decoded outputs 8 -> 1");
});

test("folded decoders keep clear of the origins of connections' functions", async () => {
  const probes = { p: { target: "a", index: 0 }, q: { target: "a", index: 1 }, r: { target: "a", function: "x0*x1" } };
  expect(
    await did("fold-decoders", { ensembles: { a: { neurons: 100, dimensions: 8, eval_points: 50 } }, probes }),
  ).toContain("decoded outputs 9 -> 3");
});

test.each([
  ["cos(i*j)", /^dense product: 64 x 64/],
  ["i == j", /^diagonal product: 1 run, 64 entries/],
  ["(7*i) % 64 == j", /^sparse product: 64 rows, 64 entries/],
])("the matrix %s takes its cheapest form", async (entries, form) => {
  const connections = [{ pre: "input", post: "n", transform: { entries }, synapse: "none" }];
  const spec = {
    inputs: { input: { value: "t", dimensions: 64 } },
    nodes: { n: { dimensions: 64 } },
    connections,
    probes: { n: { target: "n", synapse: 0 } },
  };
  expect((await operations(spec))[1]).toMatch(form);
});

test.each(backends)("equal rows of a dense matrix are multiplied once, on %s", async (backend) => {
  // Row i is that of i % 40, except that the last differs in one entry. All is in whole numbers, so it is exact.
  const rows = 120;
  const columns = 64;
  const entry = (i, j) => 1 + (((i % 40) * (j + 1)) % 41) + (i === rows - 1 && j === 5 ? 1 : 0);
  const transform = range(rows).map((i) => range(columns).map((j) => entry(i, j)));
  const spec = {
    time: 0.002,
    inputs: { u: range(columns) },
    nodes: { n: { dimensions: rows } },
    connections: [{ pre: "u", post: "n", transform, synapse: "none" }],
    probes: { n: { target: "n", synapse: "none" } },
  };
  expect(await operations(spec)).toContainEqual(expect.stringContaining("dense product: 41 x 64"));
  for (const options of [{ optimize: false }, { disablePasses: ["share-rows"] }])
    expect(await operations(spec, options)).not.toContainEqual(expect.stringContaining("41 x 64"));
  const { n } = await simulate(spec, { backend });
  expect([...n.data.subarray(rows)]).toEqual(transform.map((row) => row.reduce((sum, value, j) => sum + value * j, 0)));
});

test.each([{ type: "lif" }, { type: "relu", spiking: "regular" }])(
  "ensembles of %j that differ only in first values share code, and keep their own values",
  async (neuron) => {
    const firsts = { a: [0.1, 0.2], b: [0.7, 0.4] };
    const still = (values) => ({ neurons: 2, gain: 1, bias: 0, neuron: { ...neuron, initial_voltage: { values } } });
    const spec = {
      time: 0.001,
      ensembles: { a: still(firsts.a), b: still(firsts.b) },
      probes: { a: "a.voltage", b: "b.voltage" },
    };
    // With no current, a leaky neuron decays by exp(-dt / tau_rc), and the other keeps its charge.
    const decay = neuron.type === "lif" ? Math.exp(-0.001 / 0.02) : 1;
    const traces = await simulate(spec);
    for (const [name, values] of Object.entries(firsts))
      expect([...traces[name].data]).toEqual(values.map((value) => expect.closeTo(value * decay, 6)));
    expect((await operations(spec)).filter((op) => op.startsWith("population"))).toHaveLength(1);
  },
);

/** The class or function at each place in a value that is not plain data. */
function notPlain(value, path, seen = new Set()) {
  if (typeof value === "function") return [`${path} is a function`];
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value) || seen.has(value)) return [];
  seen.add(value);
  if (![Object, Array, Map, Set, undefined].includes(value.constructor))
    return [`${path} is a ${value.constructor.name}`];
  if (Object.values(Object.getOwnPropertyDescriptors(value)).some(({ get }) => get)) return [`${path} has a getter`];
  const entries = value instanceof Map || value instanceof Set ? [...value.entries()] : Object.entries(value);
  return entries.flatMap(([key, item]) => notPlain(item, `${path}.${key}`, seen));
}

test.each(readdirSync(join(root, "examples")).filter((name) => name.endsWith(".yaml")))(
  "the model of %s is plain data",
  async (name) => {
    const { model } = await Build.read(join(root, "examples", name), { allowModules: true });
    expect(notPlain(model, "model")).toEqual([]);
  },
);

test("a pass that is turned off stays off in the solves that expansion needs", async () => {
  const spec = {
    ensembles: { a: { neurons: 20, seed: 1 }, b: { neurons: 20, seed: 1 } },
    connections: [
      ["a", "b"],
      ["b", "a"],
    ].map(([pre, post]) => ({ pre, post, weights: "full" })),
    probes: { a: "a" },
  };
  const distinctMembers = async (disablePasses) => {
    const build = await Build.read(spec, { disablePasses });
    const solved = await build.attempt((options) => solvePart({ ...build.model, connections: [] }, options));
    return new Set([...solved.objects.values()].flatMap(({ members = [] }) => members)).size;
  };
  expect([await distinctMembers([]), await distinctMembers(["share-neurons"])]).toEqual([1, 2]);
});

test("the verifier catches a broken IR at every level", async () => {
  const build = await Build.read(example("square"), {});
  const model = await build.optimise();
  const tasks = lowerModel(model);
  const scheduled = schedule(tasks);
  const plan = await build.plan();
  for (const sound of [model, tasks, scheduled, plan]) verifyAfter("none", sound);
  const broken = [
    [{ ...model, objects: new Map([...model.objects].slice(1)) }, /does not fit the port/],
    [{ ...tasks, tasks: tasks.tasks.filter(({ kind }) => kind !== "signal") }, /read but never set/],
    [{ ...scheduled, stages: scheduled.stages.toReversed() }, /runs before one that it reads/],
    [{ ...scheduled, stages: scheduled.stages.slice(0, -1) }, /exactly once/],
    [{ ...plan, stages: [...plan.stages, ...plan.stages] }, /two writers/],
  ];
  for (const [ir, message] of broken) expect(() => verifyAfter("spoil", ir)).toThrow(message);
  expect(process.env.NEFC_VERIFY_IR, "the tests verify after every pass").toBe("1");
});

test("WASM's 4 GiB bind the CPU, and not WebGPU", async () => {
  // 1.3 million delayed steps of 1,000 values take 4.8 GiB, and are only counted here.
  const spec = {
    inputs: { u: { value: "t", dimensions: 1000 } },
    probes: { late: { target: "u", synapse: { delay: 1300 } } },
  };
  expect((await validate(spec)).map(({ message }) => message)).toEqual([
    expect.stringMatching(/WASM can address 4 GiB/),
  ]);
  expect(await validate(spec, { backend: "webgpu" })).toEqual([]);
});

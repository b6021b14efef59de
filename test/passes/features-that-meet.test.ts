import { readdirSync } from "node:fs";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { compile, validate } from "../../src/index.ts";
import { column, largest, lastRow, maxError, mean, simulate } from "../helpers/simulate.ts";

const messages = async (spec) => (await validate(spec)).map(({ message }) => message).join("\n");

describe("a connection to or from some members of an array", () => {
  const N = 10;
  const joining = (keys) => ({
    time: 0.1,
    inputs: { u: [0.5, 0.5] },
    ensembles: { a: { neurons: N, length: 2 }, b: { neurons: N, length: 2 } },
    connections: [
      { pre: "u", post: "a" },
      { pre: "u", post: "b" },
      { name: "c", pre: "a", post: "b", index_pre: [1], weight: 0.1, ...keys },
    ],
    probes: { b: "b", w: { target: "c.weights", interval: 0.1 } },
  });
  const changes = [
    { learn: "oja" },
    { learn: "bcm" },
    { learn: "voja" },
    { learn: { rule: "stdp", homeostasis: 0.01 } },
    { learn: { rule: "spike", on_pre: 1e-5, on_post: 1e-5, interval: 0.01 } },
    { weights: { function: "w + 1e-4" } },
  ];
  test.each(changes.flatMap((change) => [{ members: [1] }, { index_post: [1] }].map((to) => [change, to])))(
    "leaves the others alone with %j and %j",
    async (change, to) => {
      const plain = await simulate(joining(to));
      const { b, w } = await simulate(joining({ ...to, ...change }));
      // Rounding in 32 bits.
      expect(maxError(column(b, 0), column(plain.b, 0))).toBeLessThan(1e-5);
      expect(maxError(w.data, plain.w.data)).toBeGreaterThan(0);
      expect(largest(w.data.filter((_, at) => at < 2 * N * N || at % (2 * N) < N))).toBe(0);
    },
  );

  test.each(["pes", "rls"])("learns by %s as it would from that member alone", async (rule) => {
    const tuning = { neurons: 3, gain: 1, bias: { values: [2, 3, 4] }, mode: "rate" };
    const learned = async (length) => {
      const { out } = await simulate({
        time: 0.05,
        inputs: { e: 1 },
        ensembles: { a: { ...tuning, length } },
        nodes: { out: {} },
        connections: [{ pre: "a", post: "out", index_pre: [length - 1], weight: 0, learn: { rule, error: "e" } }],
        probes: { out: "out" },
      });
      return lastRow(out)[0];
    };
    expect((await learned(3)) / (await learned(1))).toBeCloseTo(1, 4);
  });
});

test("an express origin falls silent with its neurons, and says why", async () => {
  const origins = { e: { mode: "express" } };
  const spec = {
    time: 0.1,
    inputs: { u: 0.5, g: 1 },
    ensembles: { a: { neurons: 20, kill: 1, origins }, b: { neurons: 20, origins } },
    connections: [
      { pre: "u", post: "a" },
      { pre: "u", post: "b" },
      { pre: "g", post: "b.neurons", weight: -5, synapse: 0 },
    ],
    probes: { a: "a.e", b: "b.e" },
  };
  const { a, b } = await simulate(spec);
  expect([largest(a.data), largest(b.data)]).toEqual([0, 0]);
  expect(await messages(spec)).toMatch(/cannot follow kill.*\n.*cannot follow the connections to b.neurons/);
});

test("killed neurons stop adapting", async () => {
  const adaptation = async (at) => {
    const origins = { n: { source: "adaptation", decoders: { entries: 1 } } };
    const a = { neurons: 20, kill: { share: 1, at }, neuron: { type: "alif", tau_n: 0.02 }, origins };
    return (await simulate({ time: 0.1, ensembles: { a }, probes: { n: { target: "a.n", synapse: 0 } } })).n.data;
  };
  expect(largest(await adaptation(0))).toBe(0);
  const later = await adaptation(0.05);
  // 40 ms are two time constants.
  expect(later[99] / later[59]).toBeCloseTo(Math.exp(-2), 2);
});

test.each(
  ["excitatory", "inhibitory"].flatMap((dale) => [{ delay: 0.01 }, 0, 0.0002].map((synapse) => [dale, synapse])),
)("dale: %s carries its value through the synapse %j", async (dale, synapse) => {
  const spec = {
    time: 0.5,
    inputs: { u: 0.3 },
    ensembles: { a: { neurons: 100 }, b: { neurons: 100 } },
    connections: [
      { pre: "u", post: "a" },
      { pre: "a", post: "b", dale, synapse },
    ],
    probes: { b: "b" },
  };
  // A tenth of the value, which is a few times the decoders' own error.
  expect(Math.abs(mean((await simulate(spec)).b.data.slice(200)) - 0.3)).toBeLessThan(0.03);
  expect(await messages(spec)).toMatch(/cannot match the unfiltered spikes/);
});

test.each([0, 0.01])("rls with the interval %d follows its closed form", async (interval) => {
  const { w } = await simulate({
    time: 0.1,
    inputs: { e: 1 },
    ensembles: { a: { neurons: 1, neuron: "relu", gain: 1, bias: 50 } },
    nodes: { out: {} },
    connections: [
      {
        name: "c",
        pre: "a.neurons",
        post: "out",
        weight: 0,
        learn: { rule: "rls", error: "e", pre_synapse: 0, interval },
      },
    ],
    probes: { w: "c.weights" },
  });
  // With a constant error and rate r, dw/dt = -rate r / (1 + rate r² t). The probe is up to one interval behind.
  const exact = -Math.log(1 + 1e-3 * 50 ** 2 * 0.1) / 50;
  expect(Math.abs(lastRow(w)[0] / exact - 1)).toBeLessThan(0.12);
});

test("an error onto as many neurons as dimensions is encoded with a warning, unless error_per says", async () => {
  const spec = (error_per) => ({
    time: 0.05,
    inputs: { e: [1, 0] },
    ensembles: {
      a: { neurons: 1, gain: 1, bias: 5, mode: "rate" },
      b: { neurons: 2, dimensions: 2, encoders: [[1, 1]], mode: "rate" },
    },
    connections: [
      { name: "c", pre: "a.neurons", post: "b.neurons", weight: 0, learn: { rule: "pes", error: "e", error_per } },
    ],
    probes: { w: { target: "c.weights", interval: 0.05 } },
  });
  const learned = async (per) => [...(await simulate(spec(per))).w.data];
  const [own, other] = await learned("neuron");
  expect(own).toBeCloseTo(-6.9e-4, 4);
  expect(Math.abs(other)).toBe(0);
  for (const per of ["dimension", undefined])
    expect(maxError(await learned(per), [own * Math.SQRT1_2, own * Math.SQRT1_2])).toBeLessThan(1e-8);
  expect(await messages(spec(undefined))).toMatch(/is ambiguous/);
  expect((await messages(spec("neuron"))) + (await messages(spec("dimension")))).toBe("");
});

describe("outer defaults", () => {
  const defaults = {
    ensemble: { dimensions: 3, length: 2, radius: 5, encoders: [[1, 0, 0]], eval_points: [[1, 1, 1]], decoder_sign: 1 },
    connection: {
      transform: 2,
      weight: 3,
      function: "x^2",
      bias: 1,
      index_pre: [0],
      initial: 1,
      synapse: 1,
      learn: "oja",
    },
  };
  const parts = readdirSync(new URL("../../std", import.meta.url)).map((file) => file.replace(".yaml", ""));
  test.each(parts)("do not change std/%s", async (name) => {
    const spec = { time: 0.03, networks: { p: { use: `std/${name}`, with: { N: 10 } } }, probes: { p: "p.output" } };
    expect(await simulate({ ...spec, defaults })).toEqual(await simulate(spec));
  });

  test.each([
    [undefined, 0.5],
    ["implementation", 0.25],
    ["none", undefined],
  ])("reach a network with inherit: %s as far as it says", async (inherit, expected) => {
    const { p } = await simulate({
      time: 0.005,
      defaults: { ensemble: { mode: "direct" }, connection: { transform: 2 } },
      networks: {
        n: {
          defaults: { inherit },
          inputs: { u: 0.25 },
          ensembles: { a: { neurons: 10 } },
          connections: [{ pre: "u", post: "a", synapse: 0 }],
        },
      },
      probes: { p: { target: "n.a", synapse: 0 } },
    });
    // Only direct mode gives a constant.
    expect(new Set(p.data).size === 1 ? p.data[0] : undefined).toBe(expected);
  });
});

test("the library's calls follow aliases", async () => {
  const n = {
    inputs: { u: 0.5 },
    ensembles: { a: { neurons: 20 } },
    connections: [
      { name: "c", pre: "u", post: "a", mutable: true },
      { name: "l", pre: "a", post: "a", learn: { rule: "pes", error: "u", rate: 0.01 } },
    ],
    aliases: { input: "u", output: "a", gain: "c", loop: "l" },
  };
  const model = await compile({ networks: { n }, aliases: { part: "n" }, probes: { p: "n.output" } });
  const run = async (input, gain, loop) => {
    const simulator = await model.start();
    onTestFinished(() => simulator.close());
    simulator.setInput(input, [1]);
    simulator.set(`${gain}.synapse`, 0.1);
    simulator.setLearning(loop, false);
    return simulator.run(0.05);
  };
  expect(await run("n.input", "part.gain", "part.l")).toEqual(await run("n.u", "n.c", "n.loop"));
  expect(await model.arrays("part.output")).toEqual(await model.arrays("n.a"));
  expect(await model.weights("n.loop.decoders")).toEqual(await model.weights("n.l.decoders"));
});

test("an unknown option gets a warning", async () => {
  const emitted = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => emitted.mockRestore());
  const model = await compile({ inputs: { u: 1 }, probes: { u: "u" } }, { seeed: 3, dt: 0.002 });
  expect(model.warnings).toMatchObject([{ message: /compile has no option "seeed"/, hint: 'did you mean "seed"?' }]);
  const simulator = await model.start({ seed: 3, dt: 0.002 });
  await simulator.reset({ trail: 1 });
  await simulator.close();
  expect(emitted.mock.calls.map(([text]) => text.split(",")[0])).toEqual([
    'compile has no option "seeed"',
    'start has no option "seed"',
    'reset has no option "trail"',
  ]);
});

test("similarity takes a list of vectors", async () => {
  const similarity = [
    [1, 0],
    [1, 1],
  ];
  const { p } = await simulate({
    time: 0.001,
    inputs: { u: [0.25, 0.5] },
    probes: { p: { target: "u", similarity, synapse: 0 } },
  });
  expect([...p.data]).toEqual([0.25, 0.75]);
});

test("pow binds a vocabulary's vector to itself", async () => {
  const { p } = await simulate({
    time: 0.001,
    vocabularies: { words: { dimensions: 16, names: ["A"], unitary: true } },
    inputs: { u: "pow(A, 2)" },
    probes: { p: { target: "u", similarity: ["A*A"], synapse: 0 } },
  });
  expect(p.data[0]).toBeCloseTo(1, 5);
});

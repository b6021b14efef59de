import { describe, expect, test } from "vitest";
import { compile } from "../../../src/index.ts";
import { problemsOf } from "../../helpers/files.ts";
import {
  backends,
  column,
  fixture,
  largest,
  lastRow,
  maxError,
  range,
  rms,
  rmse,
  simulate,
  sum,
} from "../../helpers/simulate.ts";

/** Neurons that spike once in each of the listed steps, whatever their weights: their gain hides all but the pulse. */
function spikers(name, trains) {
  const pulses = trains.map((steps) => steps.map((step) => `(round(1000*t) == ${step})`).join(" + ") || "0");
  return {
    inputs: { [`to_${name}`]: pulses },
    ensembles: {
      [name]: { neurons: trains.length, gain: 1e-6, bias: 0, neuron: { tau_ref: 0.0001, initial_voltage: 0 } },
    },
    connections: [{ pre: `to_${name}`, post: `${name}.neurons`, weight: 3e7, synapse: "none" }],
  };
}

function paired(pre, post, learn, first = 0, rest = {}) {
  const a = spikers("a", pre);
  const b = spikers("b", post);
  return {
    time: 0.1,
    inputs: { ...a.inputs, ...b.inputs, ...rest.inputs },
    ensembles: { ...a.ensembles, ...b.ensembles },
    connections: [
      ...a.connections,
      ...b.connections,
      { name: "c", pre: "a.neurons", post: "b.neurons", transform: { entries: first }, learn },
    ],
    probes: { w: "c.weights" },
  };
}

const TRIPLET = {
  rule: "stdp",
  rate: 2,
  a2_plus: 0.3,
  a3_plus: 0.5,
  a2_minus: 0.7,
  a3_minus: 0.11,
  tau_plus: 0.017,
  tau_minus: 0.034,
  tau_x: 0.1,
  tau_y: 0.125,
};
const fade = (steps, tau) => Math.exp(-steps / 1000 / tau);

const channel = (learn, rest = {}, connection = {}) => ({
  time: 2,
  inputs: { wave: "0.8*sin(2*pi*t)" },
  ensembles: { a: { neurons: 100 }, b: { neurons: 100 } },
  nodes: { error: {} },
  connections: [
    { pre: "wave", post: "a" },
    { name: "c", pre: "a", post: "b", weight: 0, learn, ...connection },
    { pre: "b", post: "error" },
    { pre: "a", post: "error", weight: -1 },
  ],
  probes: { error: { target: "error", synapse: 0.02, interval: 0.002 } },
  ...rest,
});
const PES = { rule: "pes", error: "error" };

describe.each(backends)("on %s", (backend) => {
  test.each(Object.entries(fixture("nengo/learning.json")))("%s gives Nengo's trace and weights", async (_, nengo) => {
    const { out, matrix } = await simulate(nengo.spec, { backend });
    const half = nengo.matrix.length / 2;
    // The matrix moves by far more than the tolerance, which allows for 500 roundings to 32 bits.
    expect(maxError(nengo.matrix.slice(0, half), nengo.matrix.slice(half))).toBeGreaterThan(
      0.02 * largest(nengo.matrix),
    );
    expect(maxError(matrix.data, nengo.matrix)).toBeLessThan(1e-4 * largest(nengo.matrix));
    expect(maxError(out.data, nengo.out)).toBeLessThan(1e-4);
  });

  const finalWeights = async (spec) => lastRow((await simulate(spec, { backend })).w);

  test("stdp follows the closed forms for pairs and triplets, in each row and column", async () => {
    const { rate, a2_plus, a3_plus, a2_minus, a3_minus, tau_plus, tau_minus, tau_x, tau_y } = TRIPLET;
    const pre = [[20], [20, 45], [], [30]];
    const post = [[30], [10, 30], [], [], [60]];
    const before = (train, step, tau, withThis) =>
      sum(train.filter((at) => at < step + withThis).map((at) => fade(step - at, tau)));
    const wanted = post.flatMap((after) =>
      pre.map(
        (ahead) =>
          rate *
          (sum(after.map((at) => before(ahead, at, tau_plus, 1) * (a2_plus + a3_plus * before(after, at, tau_y, 0)))) -
            sum(
              ahead.map((at) => before(after, at, tau_minus, 1) * (a2_minus + a3_minus * before(ahead, at, tau_x, 0))),
            )),
      ),
    );
    expect(wanted[0]).toBeCloseTo(2 * 0.3 * Math.exp(-10 / 17), 12);
    expect(maxError(await finalWeights(paired(pre, post, TRIPLET)), wanted)).toBeLessThan(1e-5);
  });

  test("a spike rule that spells out pair STDP gives what stdp does", async () => {
    const pre = [[20], [40], [30], []];
    const post = [[30], [5]];
    const spelled = { rule: "spike", on_post: "0.6*exp(-elapsed/0.017)", on_pre: "-1.4*exp(-elapsed/0.034)" };
    const wanted = await finalWeights(paired(pre, post, { ...TRIPLET, a3_plus: 0, a3_minus: 0 }));
    expect(wanted[1]).toBeCloseTo(-1.4 * fade(10, 0.034), 5);
    expect(maxError(await finalWeights(paired(pre, post, spelled)), wanted)).toBeLessThan(1e-5);
  });

  test("a change shows from the next step on, or with an interval after the next update", async () => {
    const changes = async (rest) => {
      const learn = { rule: "spike", on_post: "m + w", modulator: "reward", modulator_index: 1, ...rest };
      const { w } = await simulate(paired([[5]], [[12, 14, 33]], learn, 1, { inputs: { reward: [9, 2] } }), {
        backend,
      });
      return range(99).flatMap((k) => (w.data[k + 1] === w.data[k] ? [] : [[k + 2, w.data[k + 1]]]));
    };
    expect(await changes({})).toEqual([
      [13, 4],
      [15, 10],
      [34, 22],
    ]);
    expect(await changes({ interval: 0.02 })).toEqual([
      [21, 7],
      [41, 16],
    ]);
    expect(await changes({ enabled: "t > 0.013" })).toEqual([
      [15, 4],
      [34, 10],
    ]);
  });

  test("stdp's modulator is gain times encoded error, decay is per millisecond, and homeostasis fixes each row's total", async () => {
    const modulated = paired([[20]], [[30]], { ...TRIPLET, modulator: "reward" }, 0, { inputs: { reward: 5e5 } });
    modulated.ensembles.b.encoders = [[-1]];
    expect((await finalWeights(modulated))[0]).toBeCloseTo(-0.5 * 0.6 * fade(10, 0.017), 5);
    for (const dt of [0.001, 0.0005]) {
      const [decayed] = await finalWeights({ ...paired([[]], [[]], { rule: "stdp", decay: 0.01 }, 3), dt });
      expect(decayed).toBeCloseTo(3 * 0.99 ** (100 - 1000 * dt), 4);
    }
    const held = await finalWeights(
      paired([[], [], []], [[], []], { rule: "stdp", homeostasis: 12 }, "(1 + i)*(j - 1.5) + i"),
    );
    expect(maxError(held, [-7.2, -2.4, 2.4, -6, 0, 6])).toBeLessThan(1e-5);
  });

  test("a real rule integrates its function into the transform", async () => {
    const spec = (rest) => ({
      inputs: { x: [2, 3], y: [5, 7, 11], reward: 2.5 },
      nodes: { sum: { dimensions: 3 } },
      connections: [
        { pre: "y", post: "sum", synapse: "none" },
        {
          name: "c",
          pre: "x",
          post: "sum",
          transform: { entries: 0 },
          synapse: { delay: 2 },
          learn: { rule: "real", function: "m*pre*post", modulator: "reward", ...rest },
        },
      ],
      probes: { w: { target: "c.weights", interval: 0.201 } },
      time: 0.201,
    });
    // 200 roundings to 32 bits.
    for (const rest of [{}, { interval: 0.05 }])
      expect(maxError(await finalWeights(spec(rest)), [5, 7.5, 7, 10.5, 11, 16.5])).toBeLessThan(2e-4);
  });

  test("pes_classic changes decoders by rate, median gain, radius, error and activity, less its Oja term", async () => {
    const spec = (oja) => ({
      time: 0.101,
      inputs: { error: 0.25, x: 0.5 },
      ensembles: {
        a: { neurons: 2, neuron: "relu", gain: 1, bias: { values: [10, 40] } },
        b: {
          neurons: 3,
          radius: 2,
          neuron: "relu",
          gain: { values: [1, 30, 3] },
          bias: 1,
          encoders: [[1]],
          origins: { flat: { decoders: [[0, 0, 0]] } },
        },
      },
      connections: [
        {
          name: "c",
          pre: "a",
          post: "b",
          weight: 0,
          synapse: "none",
          learn: { rule: "pes_classic", error: "error", rate: 1e-3, oja },
        },
      ],
      probes: { w: "c.decoders", x: { target: "b", synapse: 0 } },
    });
    expect(
      maxError(
        await finalWeights(spec(false)),
        [10, 40].map((hertz) => 0.1 * 1e-3 * 3 * 2 * 0.25 * hertz),
      ),
    ).toBeLessThan(1e-7);
    const { w, x } = await simulate(spec(true), { backend });
    const wanted = [...x.data.slice(0, -1)].reduce(
      (d, value) => d + 1e-6 * (3 * 2 * 0.25 * 40 - 1000 * value ** 2 * d),
      0,
    );
    expect(lastRow(w)[1]).toBeCloseTo(wanted, 7);
    expect(wanted).toBeLessThan(0.999 * 0.006);
  });

  test("setLearning freezes and frees a rule, and reset restores the first weights", async () => {
    const model = await compile(channel(PES, { probes: { w: { target: "c.decoders", interval: 0.1 } } }));
    const sim = await model.start({ backend });
    const first = (await sim.run(0.2)).w;
    sim.setLearning("c", false);
    const frozen = (await sim.run(0.2)).w;
    expect(frozen.data.slice(0, 100)).toEqual(frozen.data.slice(100));
    sim.setLearning("c", true);
    expect(lastRow((await sim.run(0.1)).w)).not.toEqual(lastRow(frozen));
    expect(() => sim.setLearning("d", true)).toThrow('no connection "d" that learns');
    sim.setLearning("c", false);
    await sim.reset();
    expect((await sim.run(0.2)).w).toEqual(first);
    await sim.close();
  });

  test("weights that diverge stop the run, naming the connection", async () => {
    const spec = channel({ ...PES, rate: 1 }, {}, { post: "error" });
    await expect(simulate(spec, { backend })).rejects.toMatchObject({
      message: expect.stringMatching(/^the weights of connection "c" have diverged at t = 0\.\d+ s/),
      hint: expect.stringContaining("lower rate"),
    });
  });
});

test("a direct ensemble, or direct or express mode, does not stop learning", async () => {
  const spec = channel({ ...PES, rate: 3e-4 });
  const beside = { ...spec, nodes: {}, ensembles: { ...spec.ensembles, error: { neurons: 1, mode: "direct" } } };
  // A quarter of the error with no learning.
  for (const { error } of [
    await simulate(beside),
    await simulate(beside, { mode: "direct" }),
    await simulate(beside, { mode: "express" }),
  ])
    expect(rms(error.data.slice(500))).toBeLessThan(0.14);
});

test("with an interval, a rule learns for the time that it is enabled, and keeps its own pace in a list", async () => {
  for (const [enabled, seconds] of [
    ["t < 0.0895", 0.089],
    ["0.0955 < t < 0.1055", 0.01],
  ]) {
    const { w } = await simulate({
      ...paired([[]], [[]], { rule: "real", function: 1, interval: 0.1, enabled }),
      time: 0.21,
    });
    expect(lastRow(w)[0]).toBeCloseTo(seconds, 6);
  }
  const rules = [
    { rule: "spike", on_post: 1, interval: 0.05 },
    { rule: "spike", on_post: 10, interval: 0.01 },
  ];
  const { w } = await simulate(paired([[5]], [[12]], rules));
  expect([w.data[19], w.data[20], w.data[49], w.data[50]]).toEqual([0, 10, 10, 11]);
});

test("weight applies to a transform that is set, also where it learns", async () => {
  const spec = paired([[]], [[]], { rule: "real", function: 0 });
  Object.assign(spec.connections[2], { weight: 0.5, mutable: true });
  const sim = await (await compile(spec)).start();
  sim.set("c.transform", 3);
  expect(lastRow((await sim.run()).w)).toEqual([1.5]);
  await sim.close();
});

test("a rule with enabled: 0 starts frozen, until a program frees it", async () => {
  const sim = await (await compile(channel({ ...PES, enabled: 0 }, { probes: { w: "c.decoders" } }))).start();
  expect(largest((await sim.run(0.1)).w.data)).toBe(0);
  sim.setLearning("c", true);
  expect(largest((await sim.run(0.1)).w.data)).toBeGreaterThan(0);
  await sim.close();
});

test.each([PES, { rule: "pes_classic", error: "error", rate: -5e-8, oja: false }])(
  "$rule learns equally fast in spike and rate mode, and at any dt",
  async (learn) => {
    const errorOf = async (options, rule = learn) =>
      rms((await simulate(channel(rule), options)).error.data.slice(0, 500));
    const usual = await errorOf({});
    // With no learning, the error would be the whole wave. Both rules are well on their way, and far from done.
    expect(usual / (0.8 * Math.SQRT1_2)).toBeLessThan(0.8);
    // Spike noise and the discrete delays move the error by a few per cent.
    for (const options of [{ mode: "rate" }, { dt: 0.0002 }, { dt: 0.002, mode: "rate" }])
      expect((await errorOf(options)) / usual).toBeCloseTo(1, 1);
    expect((await errorOf({ mode: "rate" }, { ...learn, interval: 0.005 })) / usual).toBeCloseTo(1, 1);
  },
);

test("pes_classic reaches the error that Nengo 1.4's rule does", async () => {
  const spec = channel({ rule: "pes_classic", error: "wanted" }, { time: 10 });
  spec.connections.push({ name: "wanted", pre: "error", post: "b", weight: -1, modulatory: true });
  const { error } = await simulate(spec);
  // Nengo 1.4 has an RMS error near 0.06 at 3 s, and 0.04 at 10 s.
  expect(rms(error.data.slice(1000, 1500))).toBeLessThan(0.07);
  expect(rms(error.data.slice(4500))).toBeLessThan(0.05);
});

test.each(["auto", "full"])("pes learns between arrays, with weights: %s", async (weights) => {
  const spec = channel(
    { ...PES, rate: 1e-3 },
    { nodes: { error: { dimensions: 3 } }, inputs: { wave: { value: "0.7*sin(2*pi*(1 + i/2)*t)", dimensions: 3 } } },
    { weights },
  );
  for (const name of ["a", "b"]) spec.ensembles[name] = { neurons: 60, length: 3 };
  const { error } = await simulate({ ...spec, time: 4 });
  for (const k of range(3)) expect(rms(column(error, k).slice(1500))).toBeLessThan(0.1);
});

test.each([
  ["weights", "b.neurons"],
  ["decoders", "b"],
])("%s that are saved after learning reproduce the output", async (part, post) => {
  const probes = { out: "b", saved: { target: `c.${part}`, interval: 1 } };
  const sim = await (await compile(channel({ ...PES, enabled: "t < 0.9" }, { probes }), { mode: "rate" })).start();
  const { saved } = await sim.run(1);
  const { out } = await sim.run(1);
  await sim.close();
  const transform = range(saved.dimensions / 100).map((row) => [...saved.data.slice(100 * row, 100 * row + 100)]);
  const loaded = await simulate(
    channel(undefined, { probes: { out: "b" } }, { pre: "a.neurons", post, transform, weight: 1 }),
    { mode: "rate" },
  );
  expect(rms(out.data)).toBeGreaterThan(0.3);
  expect(rmse(loaded.out.data.slice(1200), out.data.slice(200))).toBeLessThan(1e-4);
});

test("the ideal model learns with rates, and keeps the spikes that stdp needs", async () => {
  const spec = channel(PES, { probes: { b: "b", a: "a.neurons" }, time: 0.05 });
  expect([...(await simulate(spec, { mode: "direct" })).a.data].some((rate) => rate % 1000 !== 0)).toBe(true);
  const timed = paired([[20]], [[30]], TRIPLET);
  expect(await simulate(timed, { mode: "direct" })).toEqual(await simulate(timed));
});

const HEAD = `inputs: { e: [1, 2], one: 1 }
ensembles: { a: { neurons: 9 }, b: { neurons: 9 }, r: { neurons: 9, mode: rate }, d: { neurons: 9, mode: direct }, big: { neurons: 30000, eval_points: 9 } }
connections:
`;

test.each([
  ["pre: a, post: b, learn: { rule: pes, error: e }", 'the error "e" has size 2, but the connection a -> b needs 1'],
  ["pre: a, post: b, learn: { rule: pes }", '"error" is missing'],
  ["pre: a, post: b, learn: { rule: pse }", 'did you mean "pes"'],
  ["pre: a, post: b, learn: { rule: bcm, error: e }", '"error" is not a key of the rule bcm'],
  ["pre: a, post: b, learn: [{ rule: bcm, rte: 1 }]", 'did you mean "rate"'],
  ["pre: a, post: r, learn: stdp", 'stdp needs spikes, and ensemble "r" is in rate mode'],
  ["pre: a, post: b, learn: { rule: spike }", '"on_pre" or "on_post" is missing'],
  ["pre: d, post: b, learn: { rule: pes, error: one }", 'pes cannot learn on ensemble "d", which is in direct mode'],
  ["pre: one, post: b, learn: oja", 'oja needs neurons at its pre end, and input "one" has none'],
  [
    "pre: a, post: b, learn: [oja, { rule: real, function: w }]",
    "real changes the transform, which the connection a -> b has multiplied into its weights",
  ],
  ["pre: big, post: big, learn: oja", "are 30000 x 30000, which needs about 10.1 GiB of memory"],
  ["pre: a, post: b, dale: excitatory, learn: oja", '"learn" cannot go with "dale"'],
  [
    "pre: a, post: b, dale: excitatory, scale_by: g }\n  - { name: g, pre: one, post: b, modulatory: true",
    '"scale_by" cannot go with "dale"',
  ],
  ["pre: a, post: b, dale: { sign: excitatory, interneurons: 10 }", "interneurons must be above 10"],
  ["pre: one, post: b, weights: full", '"weights" needs neurons at both ends, and input "one" has none'],
  ["pre: a, post: b, weights: { module: w.js }", "needs --allow-modules"],
  [
    "pre: a, post: b, weights: full }\n  - { pre: one, post: b, learn: voja",
    'are fixed from the first encoders of ensemble "b"',
  ],
  ["pre: a, post: b, mutable: true", "give it a name"],
])("{ %s } is refused", async (connection, message) => {
  expect(await problemsOf(`${HEAD}  - { ${connection} }`)).toEqual([
    expect.stringMatching(new RegExp(`^4:\\d+ .*${message}`)),
  ]);
});

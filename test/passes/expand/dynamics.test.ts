import { describe, expect, test } from "vitest";
import { compile } from "../../../src/index.ts";
import { backends, column, largest, lastRow, maxError, mean, range, simulate } from "../../helpers/simulate.ts";

const raw = (target) => ({ target, synapse: 0 });
const timesOf = ({ data, dimensions }, dt, lag = 0) => range(data.length / dimensions).map((k) => (k + 1 - lag) * dt);

// x' = [[-s, -w], [w, -s]] x + [1, 0] g. As a complex number, z = g (exp(λ t) - 1) / λ with λ = -s + i w.
const [s, w, g] = [0.5, 60, 30];
const SPIRAL = [`-${s}*x0 - ${w}*x1`, `${w}*x0 - ${s}*x1`];
function spiralAt(t) {
  const [re, im] = [Math.exp(-s * t) * Math.cos(w * t) - 1, Math.exp(-s * t) * Math.sin(w * t)];
  return [-s * re + w * im, -s * im - w * re].map((part) => (g * part) / (s * s + w * w));
}

describe.each(backends)("on %s", (backend) => {
  test.each([0.0001, 0.001, 0.005])("a linear system follows its closed form at dt %f", async (dt) => {
    const { a, n } = await simulate(
      {
        dt,
        time: backend === "webgpu" ? 200 * dt : 1,
        inputs: { push: [g, 0] },
        ensembles: { a: { neurons: 10, dimensions: 2, dynamics: SPIRAL } },
        nodes: { n: { dimensions: 2, dynamics: SPIRAL } },
        connections: ["a", "n"].map((name) => ({ pre: "push", post: `${name}.derivative` })),
        probes: { a: raw("a"), n: raw("n") },
      },
      { backend, mode: "direct" },
    );
    // The values reach 1. Rounding the transform to 32 bits shifts the phase by about 1e-7 of its 60 radians.
    expect(maxError(a.data, timesOf(a, dt, 1).flatMap(spiralAt))).toBeLessThan(2e-5);
    expect(maxError(n.data, timesOf(n, dt).flatMap(spiralAt))).toBeLessThan(2e-5);
  });

  test("a node uses t, u, its first value and a function of its state", async () => {
    const { y } = await simulate(
      {
        inputs: { rate: 3 },
        nodes: { n: { dynamics: { derivative: "-2*t*u0*x", initial: 2 }, function: ["x", "x^2"] } },
        connections: [{ pre: "rate", post: "n", synapse: 0 }],
        probes: { y: raw("n") },
      },
      { backend },
    );
    const exact = timesOf(y, 0.001).flatMap((t) => [2 * Math.exp(-3 * t * t), 4 * Math.exp(-6 * t * t)]);
    // A few roundings of values up to 4.
    expect(maxError(y.data, exact)).toBeLessThan(3e-6);
  });
});

test.each(["ensembles", "nodes"])("a driven nonlinear system in %s is of fourth order", async (section) => {
  const errorAt = async (dt) => {
    const object = { dynamics: "-4*x^2", ...(section === "ensembles" && { neurons: 10 }) };
    const { y } = await simulate(
      {
        dt,
        inputs: { push: 4 },
        [section]: { a: object },
        connections: [{ pre: "push", post: "a.derivative" }],
        probes: { y: raw("a") },
      },
      { backend: "reference", mode: "direct" },
    );
    return maxError(
      y.data,
      timesOf(y, dt, section === "nodes" ? 0 : 1).map((t) => Math.tanh(4 * t)),
    );
  };
  // Halving the step divides the error by 2^4, give or take the next term. Probes are in 32 bits, so the steps must be long.
  expect(Math.log2((await errorAt(0.1)) / (await errorAt(0.05)))).toBeCloseTo(4, 0);
});

test("a constant, a stiff decay, members and a connection's own synapse all add to the derivative", async () => {
  const { a, b } = await simulate(
    {
      defaults: { connection: { synapse: 0.3 } },
      inputs: { one: 1 },
      ensembles: { a: { neurons: 10, length: 2, dynamics: "5000*(0.25 - x)" }, b: { neurons: 10, dynamics: 0 } },
      connections: [
        { pre: "one", post: "a.derivative", members: [1], weight: 2500 },
        { pre: "one", post: "b.derivative", synapse: 0.2 },
      ],
      probes: { a: raw("a"), b: raw("b") },
    },
    { mode: "direct" },
  );
  expect(maxError(lastRow(a), [0.25, 0.75])).toBeLessThan(1e-5);
  // The integral of 1 - exp(-t / 0.2). Each of the two synapses is up to a step late.
  expect(Math.abs(lastRow(b)[0] - (1 - 0.2 * (1 - Math.exp(-5))))).toBeLessThan(0.002);
});

test("members that drive each other's derivatives make one exact system", async () => {
  const { y } = await simulate(
    {
      dt: 0.005,
      inputs: { push: [g, 0] },
      ensembles: { a: { neurons: 10, length: 2, dynamics: `-${s}*x` } },
      connections: [
        { pre: "push", post: "a.derivative" },
        {
          pre: "a",
          post: "a.derivative",
          transform: [
            [0, -w],
            [w, 0],
          ],
        },
      ],
      probes: { y: raw("a") },
    },
    { mode: "direct" },
  );
  expect(maxError(y.data, timesOf(y, 0.005, 1).flatMap(spiralAt))).toBeLessThan(2e-5);
});

test("a short Legendre window stays bounded, and gives its input late", async () => {
  const { y } = await simulate(
    {
      inputs: { u: "sin(30*t)" },
      networks: { m: { use: "std/legendre_memory", with: { theta: 0.01, order: 12 } } },
      connections: [{ pre: "u", post: "m.input", synapse: 0 }],
      probes: { y: raw("m.output") },
    },
    { mode: "direct" },
  );
  // The input is a staircase, whose steps of 0.03 the window blurs.
  expect(
    maxError(
      y.data.slice(50),
      timesOf(y, 0.001, 0.5)
        .slice(50)
        .map((t) => Math.sin(30 * (t - 0.01))),
    ),
  ).toBeLessThan(0.03);
});

test.each([
  ["direct", 10, 0.001],
  ["rate", 10, 0.05],
  ["spike", 2, 0.15],
  ["spike", 5, 0.15],
])("the standard oscillator keeps its size in %s mode at %i Hz", async (mode, frequency, share) => {
  const spec = {
    time: 2,
    inputs: { kick: { piecewise: { 0: [50, 0], 0.011: [0, 0] } } },
    networks: { ring: { use: "std/oscillator", with: { frequency } } },
    connections: [{ pre: "kick", post: "ring.input", synapse: 0 }],
    probes: { y: raw("ring.state.input") },
  };
  const sizes = [];
  for (const seed of range(mode === "direct" ? 1 : 8)) {
    const { y } = await simulate(spec, { mode, seed });
    sizes.push(
      Math.sqrt(
        2 *
          mean(
            column(y)
              .slice(-1000)
              .map((x) => x * x),
          ),
      ),
    );
  }
  // The kick lasts 0.01 s, and turns meanwhile. Seeds move a spiking one's size by a fifth, so their mean by 7 %.
  const phase = Math.PI * frequency * 0.01;
  expect(Math.abs(mean(sizes) / ((0.5 * Math.sin(phase)) / phase) - 1)).toBeLessThan(share);
});

test("the ideal of a spiking model has no lead, and the loop follows the defaults for connections", async () => {
  const spec = {
    defaults: { connection: { weights: "full", weight: 7 } },
    inputs: { push: [g, 0] },
    ensembles: { a: { neurons: 200, dimensions: 2, radius: 1.2, dynamics: SPIRAL } },
    connections: [{ pre: "push", post: "a.derivative", weight: 1 }],
    probes: { y: raw("a") },
  };
  const { y } = await simulate(spec, { mode: "direct" });
  expect(maxError(y.data, timesOf(y, 0.001, 1).flatMap(spiralAt))).toBeLessThan(2e-5);
  const weights = await (await compile(spec)).weights("a -> a");
  expect(weights.shape).toEqual([200, 200]);
  expect(largest(weights.data)).toBeGreaterThan(0);
});

test("a node's state is saved, and another derivative is another model", async () => {
  const spec = (derivative) => ({
    nodes: { n: { dimensions: 2, dynamics: { derivative, initial: [1, 0] } } },
    probes: { y: raw("n") },
  });
  const start = async (derivative) => (await compile(spec(derivative))).start();
  const [first, second, other] = await Promise.all(
    [
      ["x1", "-x0"],
      ["x1", "-x0"],
      ["x1", "-2*x0"],
    ].map(start),
  );
  await first.run(0.5);
  const saved = await first.save();
  await second.resume(saved);
  expect(maxError(lastRow((await second.run(0.5)).y), [Math.cos(1), -Math.sin(1)])).toBeLessThan(1e-6);
  await expect(other.resume(saved)).rejects.toThrow(/another derivative/);
  await Promise.all([first, second, other].map((sim) => sim.close()));
});

const ensemble = (keys) => ({ ensembles: { a: { neurons: 10, dimensions: 2, ...keys } } });
const fed = (post, rest) => ({ inputs: { v: [1, 2] }, connections: [{ pre: "v", post }], ...rest });

test.each([
  [ensemble({ dynamics: ["x0", "x1", 1] }), /derivative has 3 elements, but ensemble "a" has 2 dimensions/],
  [ensemble({ dynamics: "-x0" }), /derivative has 1 element/],
  [{ ...ensemble({ dynamics: 0 }), probes: { p: "a.derivative" } }, /is only a target/],
  [ensemble({ dynamics: "t*x" }), /cannot use t/],
  [ensemble({ dynamics: "1e6*x" }), /would overflow within one step/],
  [ensemble({ dynamics: { derivative: 0, initial: 1 } }), /"initial" is only for a node/],
  [ensemble({ dynamics: { derivative: 0, synapse: 0 } }), /synapse must be above 0/],
  [ensemble({ dynamics: 0, origins: { feedback: { function: "x" } } }), /cannot go with "dynamics"/],
  [fed("a.derivative", ensemble({})), /has no dynamics, so it has no derivative/],
  [fed("n", { nodes: { n: { dimensions: 2, dynamics: "-x" } } }), /does not use u/],
  [fed("n", { nodes: { n: { dimensions: 2, inputs: 1, dynamics: "u - x" } } }), /size 2 and "n" has size 1/],
  [{ nodes: { n: { inputs: 2, dynamics: "-x" } } }, /"inputs" has no effect/],
  [{ nodes: { n: { inputs: 2 } } }, /"inputs" needs "dynamics"/],
  [{ nodes: { n: { dynamics: { derivative: 0, synapse: 0.1 } } } }, /only for an ensemble/],
  [{ nodes: { n: { dynamics: { derivative: 0, initial: [1, 2] } } } }, /initial has 2 numbers/],
  [
    { nodes: { n: { dynamics: 0 } }, connections: [{ pre: "n", post: "n.derivative" }] },
    /a cycle has no synapse: n -> n/,
  ],
])("bad dynamics are refused: %#", async (spec, message) => {
  await expect(compile(spec)).rejects.toThrow(message);
});

test("a node follows a dense system of 100 dimensions", async () => {
  // A = -2 I + v v', so along v the state grows at the rate |v|² - 2. The square roots make the entries differ.
  const v = range(100).map((k) => Math.sqrt(k + 1) / 40);
  const A = v.map((a, i) => v.map((b, j) => a * b - 2 * (i === j)));
  const rate = v.reduce((sum, a) => sum + a * a, -2);
  const { n } = await simulate({
    time: 0.1,
    params: { A },
    nodes: { n: { dimensions: 100, dynamics: { derivative: "A @ x", initial: v } } },
    probes: { n: raw("n") },
  });
  // The values reach 0.28, and are rounded to 32 bits.
  expect(
    maxError(
      lastRow(n),
      v.map((a) => a * Math.exp(0.1 * rate)),
    ),
  ).toBeLessThan(1e-6);
}, 60_000);

test.each([
  ["(1 - x)/(0.0004 + t)", [/time constant of 0.0004 s/]],
  [["x1", "-4e6*sin(x0)"], [/time constant of 0.0005 s/]],
  ["(1 - x)/(0.01 + t)", []],
  ["(1 - x)/0.0004", []],
  ["1 - sign(x)", []],
  [["1e4*x1", "-1e-2*sin(x0)"], []],
])("%j is warned of only if the step cannot follow it", async (dynamics, expected) => {
  const { warnings } = await compile({
    nodes: { n: { dimensions: [dynamics].flat().length, dynamics } },
    probes: { n: "n" },
  });
  expect(warnings.map(({ message }) => message)).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
});

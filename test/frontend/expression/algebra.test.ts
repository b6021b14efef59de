import { describe, expect, test } from "vitest";
import { compile, validate } from "../../../src/index.ts";
import { BATCH, CASES, expectAsNumpy } from "../../helpers/algebra.ts";
import { atCurrents, backends, largest, lastRow, maxError, range, simulate, sum } from "../../helpers/simulate.ts";

const exact = (target, more = {}) => ({ target, synapse: 0, ...more });
const applied = (text, x, rest = {}) => ({
  time: 0.001,
  params: {
    A: [
      [0, -1],
      [1, 0],
    ],
    M: [
      [1, 2, 3],
      [4, 5, 6],
    ],
  },
  inputs: { x },
  probes: { out: exact("x", { function: text }) },
  ...rest,
});
const outputOf = async (spec, options = {}) => lastRow((await simulate(spec, options)).out);
const said = async (spec) =>
  (await validate(spec)).map(({ severity, message, hint }) => `${severity}: ${message}; ${hint}`);

describe.each(backends)("on %s", (backend) => {
  test("random expressions have the values that NumPy and SciPy give", () =>
    expectAsNumpy(backend, 0, backend === "webgpu" ? BATCH : CASES));

  test("expm1, log1p and exprel keep their digits near 0", async () => {
    const x = [1e-30, 1e-9, 1e-7, 1e-4, 0.02, 0.3, 0.61, 0.99]
      .flatMap((a) => [a, -a])
      .concat(1.01, 20)
      .map(Math.fround);
    const wanted = [...x.map(Math.expm1), ...x.map(Math.log1p), ...x.map((a) => Math.expm1(a) / a), 1];
    const values = await outputOf(applied("[expm1(x), log1p(x), exprel(x), exprel(x0 + x1)]", x), { backend });
    // A few last places of 32 bits; exp(20) on a GPU has some more.
    expect(largest(wanted.map((value, k) => values[k] / value - 1))).toBeLessThan(2e-6);
  });

  test.each([0.5, 3, -4])("the varying index %s stops the run", async (k) => {
    await expect(simulate(applied("M[0, x0]", k), { backend })).rejects.toThrow(/not finite/);
  });

  test("a neuron's equations take the algebra", async () => {
    const derivatives = { v: "k = [J, 1]; k @ [10, 3][::-1]" };
    const neuron = { type: "ode", state: { v: 0 }, derivatives, spike: "v > 1", reset: { v: 0 } };
    const values = await outputOf(atCurrents([0.5, 2], neuron, "v", 0.01), { backend });
    // v = (3 J + 10) t
    expect(maxError(values, [0.115, 0.16])).toBeLessThan(1e-6);
  });

  const wave = (rows, columns) =>
    range(rows).map((i) => range(columns).map((j) => Math.sin(i * i + 3 * j * j + i * j) / 8));
  const times = (matrix, v) => matrix.map((row) => sum(row.map((value, j) => value * v[j])));
  const [W, V, [b, x]] = [wave(50, 50), wave(30, 50), wave(4, 50).slice(2)];
  const y = times(W, x);
  const LARGE = {
    "W @ x": y,
    "tanh(W @ x + b) - x": y.map((value, k) => Math.tanh(value + b[k]) - x[k]),
    "tanh(W @ x) @ transpose(V)": times(V, y.map(Math.tanh)),
    "y = W @ x; [y/norm(y), 7, x3]": [...y.map((value) => value / Math.hypot(...y)), 7, x[3]],
    "V @ tanh(x + 1000*t*b)": times(
      V,
      x.map((value, k) => Math.tanh(value + b[k])),
    ),
    "(W @ transpose([[x], [b]]))[:, 1]": times(W, b),
  };

  test("a large product is right in an input, a node, a connection and a direct array", async () => {
    const texts = Object.keys(LARGE);
    const named = (prefix, make) => Object.fromEntries(texts.map((text, k) => [`${prefix}${k}`, make(text, k)]));
    const traces = await simulate(
      {
        time: 0.001,
        params: { W, V, b, start: x },
        inputs: { x, both: [...b, ...x], ...named("in", (text) => `x = 1000*t*start; ${text}`) },
        ensembles: { a: { neurons: 1, dimensions: 50, length: 2, mode: "direct" } },
        nodes: named("n", (text) => ({ dimensions: 50, function: text })),
        connections: [
          { pre: "both", post: "a", synapse: 0 },
          ...texts.map((_, k) => ({ pre: "x", post: `n${k}`, synapse: 0 })),
        ],
        probes: {
          ...named("input", (_, k) => exact(`in${k}`)),
          ...named("node", (_, k) => exact(`n${k}`)),
          ...named("connection", (text) => exact("x", { function: text })),
          array: exact("a", { function: texts[1] }),
        },
      },
      { backend },
    );
    // Sums of 50 terms below 1, in 32 bits.
    texts.forEach((text, k) => {
      for (const kind of ["input", "node", "connection"])
        expect.soft(maxError(traces[kind + k].data, LARGE[text]), text).toBeLessThan(1e-6);
    });
    expect(maxError(traces.array.data.slice(50), LARGE[texts[1]])).toBeLessThan(1e-6);
  });
});

test("the code of tanh(W @ x + b) does not grow with W", async () => {
  const mapsAt = async (size) => {
    const params = { b: range(size).map((k) => Math.sin(k + 2)), W: "sin(transpose(b) @ [[b]] * 99)" };
    const { plan } = await compile(applied("tanh(W @ x + b)", "b", { params }));
    const maps = plan.stages.flat().filter(({ kind }) => kind === "map");
    return maps.flatMap(({ blocks }) => blocks.map(({ program }) => program.code.length));
  };
  const small = await mapsAt(40);
  expect(small.length).toBeGreaterThan(0);
  expect(await mapsAt(200)).toEqual(small);
});

test.each([
  ["[[1, 2], [3, 4]] @ x", [11, 25]],
  ["a = [1, 2]; b = [3, 4]; [a, b][1:3]", [2, 3]],
  ["x = x/norm(x); x0", [0.6]],
  ["unused = 1; x[x0 > 1 ? 1 : 0]", [4]],
  ["M[1, 0 ? 0 : 1 : 3]", [5, 6]],
  ["M[[1, 0, 1], 2]", [6, 3, 6]],
  ["M[1, :][x0 - 3 + [0, 2]]", [4, 6]],
  ["inv([[1e-20, 0], [0, 2]])[1, 1]", [0.5]],
  ["log(expm(-50*eye(2))[0, 0])", [-50]],
])("%s", async (text, wanted) => {
  expect(maxError(await outputOf(applied(text, [3, 4])), wanted)).toBeLessThan(1e-6);
});

test("the algebra works in params, --set, transforms, entries and indices, beside params of the same names", async () => {
  const spec = {
    time: 0.001,
    params: { eye: 2, diag: [1, 2, 0], inv: 0, A: "inv(diag(diag[:eye])) + inv*eye(eye)" },
    inputs: { u: "[2, diag[-2]]" },
    nodes: { a: { dimensions: 2 }, b: { dimensions: 2 } },
    connections: [
      { pre: "u", post: "a", synapse: 0, transform: "A @ A" },
      { pre: "a", post: "b", synapse: 0, transform: { entries: "[[0, 1], [10, 0]][i, j]" } },
    ],
    probes: { out: exact("b", { index: "diag[2:][0]:diag[1]" }) },
  };
  expect(await outputOf(spec)).toEqual([0.5, 20]);
  expect(await outputOf(spec, { set: { A: "k = 3; k*eye(2)" } })).toEqual([18, 180]);
});

test.each([
  ["A*x", /^error: .*a 2 x 2 matrix and a vector of 2; .*A @ x/],
  ["dot(A, x)", /^error: .*a 2 x 2 matrix and a vector of 2; .*A @ x/],
  ["M @ x", /^error: .*a 2 x 3 matrix @ a vector of 2/],
  ["inv([[0.1, 0.2, 0.3], [0.4, 0.5, 0.6], [0.7, 0.8, 0.9]])", /^error: .*singular/],
  ["inv(0*A)", /^error: .*singular/],
  ["inv(M)", /^error: inv takes a square matrix, but this is a 2 x 3 matrix/],
  ["expm(t*A)", /^error: expm takes a constant matrix/],
  ["M[2, 0]", /^error: there is no row \[2\]: the matrix has 2 rows/],
  ["x[-3]", /^error: there is no element \[-3\]/],
  ["x[0.5]", /^error: an index must be a whole number/],
  ["x[0, 1]", /^error: a vector of 2 cannot take 2 indices/],
  ["x[1:1]", /^error: the slice picks none/],
  ["x[t:]", /^error: the parts of a slice must be whole constants/],
  ["[[1, 2], [3]]", /^error: a row has 1 number, but the first has 2/],
  ["r = nothing; x", /^error: unknown parameter "nothing"/],
  ["eye(3000)", /^error: .*limit of 4,000,000 operations/],
  ["expm(eye(600))", /^error: .*limit of 2,000,000,000 products/],
  [
    "a = eye(50)[:, 0]; b = [a, a, a, a, a, a, a]; c = [b, b, b, b, b, b]; transpose(c) @ [[c]]",
    /^error: .*limit of 4,000,000 operations/,
  ],
  ["M[1]", /^warning: M\[1\] is one element .* write M\[1, :\]/],
  ["dot(A, A)", /^warning: dot of two matrices .* A @ B/],
])("%s is reported", async (text, message) => {
  expect(await said(applied(text, [3, 4]))).toEqual([expect.stringMatching(message)]);
});

test("a chain of products is refused before its tree is too deep", async () => {
  expect(await said(applied(`x${" @ A".repeat(101)}`, [3, 4]))).toEqual([expect.stringMatching(/more than 100 deep/)]);
  expect(await outputOf(applied(`x${" @ A".repeat(100)}`, [3, 4]))).toEqual([3, 4]);
});

test("the forms that get a warning keep their meaning", async () => {
  expect(await outputOf(applied("[M[1], dot(A, A)]", 0))).toEqual([2, 2]);
});

describe("a vocabulary's vectors", () => {
  const spec = (text, words, x = [0.3, -1.7]) =>
    applied(text, x, {
      params: {},
      vocabularies: { words: { names: ["A", "B"], unitary: true, max_similarity: 1, ...words } },
    });
  const parts = (values, size) => range(values.length / size).map((k) => values.slice(k * size, (k + 1) * size));
  const convolve = (a, b) => a.map((_, i) => sum(a.map((value, j) => value * b[(i - j + a.length) % a.length])));

  describe.each(backends)("on %s", (backend) => {
    test.each([7, 8, 64])("real powers in %i dimensions multiply each Fourier phase", async (dimensions) => {
      const text = "[A, B, A^0.3, A^x0, pow(A, 300*t), B^x1, A^x0 * B^x1, B * A^x0, A^0.5 * A^0.5]";
      const values = await outputOf(spec(text, { dimensions, smooth_powers: true }), { backend });
      const [A, B, ...results] = parts(values, dimensions);
      // ifft(fft(v)**p), summed over every frequency.
      const power = (v, p) => {
        const angle = (f, j) => (2 * Math.PI * f * j) / dimensions;
        const phases = v.map((_, f) =>
          Math.atan2(...[Math.sin, Math.cos].map((wave) => sum(v.map((value, j) => value * wave(-angle(f, j)))))),
        );
        return v.map((_, j) => sum(phases.map((phase, f) => Math.cos(p * phase + angle(f, j)))) / dimensions);
      };
      const [a, b] = [power(A, 0.3), power(B, -1.7)];
      // The vectors were probed in 32 bits. WGSL promises sin and cos only to 2^-11.
      const tolerance = backend === "webgpu" ? 2 ** -11 : 2e-6;
      expect(maxError(results.flat(), [a, a, a, b, convolve(a, b), convolve(B, a), A].flat())).toBeLessThan(tolerance);
    });
  });

  test("any unitary vector's powers are unitary, and meet its whole powers", async () => {
    let warned = 0;
    for (const seed of range(6)) {
      const written = { ...spec("[A^x0, A^x1, A^x2, A^-1, A*A*A, ~A]", { dimensions: 8 }, [0.7, 3, -1]), seed };
      const [fraction, cube, varying, fixed, bound, inverse] = parts(await outputOf(written), 8);
      const mirrored = fraction.map((_, j) => fraction[(8 - j) % 8]);
      const found = [convolve(fraction, mirrored), cube, varying, fixed].flat();
      expect(maxError(found, [[1, 0, 0, 0, 0, 0, 0, 0], bound, inverse, inverse].flat())).toBeLessThan(2e-6);
      // The real coefficients are the sum and the alternating sum. An odd power has those of A.
      const negative = [1, -1].some((sign) => sum(bound.map((value, j) => value * sign ** j)) < 0);
      expect((await said(written)).some((line) => line.includes("smooth_powers"))).toBe(negative);
      warned += +negative;
    }
    expect(warned).toBeGreaterThan(0);
  });

  test("a row of the vocabulary binds", async () => {
    const [row, bound] = parts(await outputOf(spec("[words[x0, :] * words[0, :], B*A]", { dimensions: 8 }, 1)), 8);
    expect(maxError(row, bound)).toBeLessThan(1e-6);
  });

  test("division warns, and a fractional power needs a unitary vector", async () => {
    expect(await said(spec("A/B", { dimensions: 8 }))).toEqual([expect.stringMatching(/^warning: .*A \* ~B/)]);
    expect(await said(spec("(A + B)^0.5", { dimensions: 8 }))).toEqual([
      expect.stringMatching(/^error: .*unitary: true/),
    ]);
  });
});

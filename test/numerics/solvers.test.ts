import { Matrix, solve } from "ml-matrix";
import { expect, test } from "vitest";
import { check, compile } from "../../src/index.ts";
import { solveByDescent } from "../../src/numerics/solvers/gradient-descent.ts";
import { solveWithSign } from "../../src/numerics/solvers/non-negative.ts";
import { solveExactly } from "../../src/numerics/solvers/svd.ts";
import { gaussianAt, seedKey, subKey, uniformAt } from "../../src/support/random-stream.ts";
import { fixture, largest, maxError, mean, range, rmse } from "../helpers/simulate.ts";

const reference = fixture("nengo-1.4/decoders.json");
const referenceActivities = new Matrix(reference.activities).transpose();
const tableOf = (matrix) => ({
  rows: matrix.rows,
  columns: matrix.columns,
  values: Float64Array.from(matrix.to1DArray()),
});

test.each(reference.cases.filter(({ solver }) => solver === "weighted-cost"))(
  "svd matches Nengo 1.4 on $target, keeping $n_sv, with cost: $uses_cost_weights",
  ({ target, n_sv, uses_cost_weights, decoders, mse }) => {
    const solved = solveExactly({
      activities: tableOf(referenceActivities),
      targets: tableOf(Matrix.columnVector(reference.targets[target])),
      noise: 0,
      singularValues: n_sv ?? undefined,
      cost: uses_cost_weights ? Float64Array.from(reference.cost_weights) : undefined,
    });
    // The tolerances are those that the reference file states.
    const tolerance = n_sv === null ? 3e-3 : 1e-4;
    expect(maxError(solved, decoders) / largest(decoders)).toBeLessThan(tolerance);
    const decoded = referenceActivities.mmul(Matrix.columnVector([...solved])).to1DArray();
    expect(Math.abs(rmse(decoded, reference.targets[target]) ** 2 / mse - 1)).toBeLessThan(tolerance);
  },
);

test.each(fixture("nengo-1.4/ensemble-error.json").cases)(
  "static error matches Nengo 1.4: $function, $neurons neurons, $dimensions-D, radius $radius",
  async ({ neurons, dimensions, radius, eval_points, function: name, rmse: wanted }) => {
    const origins = { f: { function: { identity: "x", square: "x0^2", product: "x0*x1" }[name] } };
    const meanError = async (tuning) => {
      const errors = [];
      for (const seed of range(20)) {
        const a = { neurons, dimensions, radius, eval_points, origins, ...tuning(seedKey(seed)) };
        errors.push(
          (await check({ seed, ensembles: { a }, checks: { f: { origin: "a.f", samples: 1000, rmse: 1 } } })).checks[0]
            .value,
        );
      }
      return mean(errors);
    };
    // The reference file's band for a ridge solver holds for neurons that are drawn independently, as Nengo 1.4's are.
    const independent = await meanError((key) => ({
      max_rate: { values: range(neurons).map((n) => 200 + 200 * uniformAt(subKey(key, "rate"), n)) },
      intercept: { values: range(neurons).map((n) => 2 * uniformAt(subKey(key, "intercept"), n) - 1) },
      encoders: range(neurons).map((n) => range(dimensions).map((k) => gaussianAt(key, n * dimensions + k))),
    }));
    expect(independent / wanted.mean).toBeGreaterThan(0.65);
    expect(independent / wanted.mean).toBeLessThan(1.2);
    expect(await meanError(() => ({})), "Halton draws do better still").toBeLessThan(independent);
  },
);

/** Activities by the closed form, and the ridge solution by ml-matrix's LU. */
function textbook({ encoders, gains, biases, points }, noise, f = (x) => x) {
  const [E, X] = [encoders, points].map(({ shape, data }) => Matrix.from1DArray(...shape, [...data]));
  const currents = X.mmul(E.transpose())
    .mulRowVector([...gains.data])
    .addRowVector([...biases.data]);
  const A = new Matrix(
    currents.to2DArray().map((row) => row.map((J) => (J > 1 ? 1 / (0.002 + 0.02 * Math.log(J / (J - 1))) : 0))),
  );
  const gram = A.transpose()
    .mmul(A)
    .add(Matrix.eye(A.columns).mul(A.rows * (noise * A.max()) ** 2));
  return { A, X, exact: solve(gram, A.transpose().mmul(new Matrix(X.to2DArray().map((row) => row.map(f))))) };
}

test.each([
  { neurons: 1, dimensions: 1, eval_points: 50 },
  { neurons: 37, dimensions: 2, eval_points: 301 },
  { neurons: 60, dimensions: 2, eval_points: 7 },
  { neurons: 60, dimensions: 2, eval_points: 7, solver: "svd" },
  { neurons: 90, dimensions: 1, solver: "svd" },
  { neurons: 150, dimensions: 1, decoder_noise: 0.003 },
  { neurons: 150, dimensions: 1, decoder_noise: 0.0005 },
  { neurons: 150, dimensions: 1, decoder_noise: 0.00002 },
  { neurons: 700, dimensions: 2, eval_points: 900 },
  { neurons: 850, dimensions: 5, eval_points: 700 },
  { neurons: 700, dimensions: 1, eval_points: 700, decoder_noise: 0.04 },
])("decoders solve the ridge equations for %o", async (ensemble) => {
  const arrays = await (await compile({ ensembles: { a: ensemble } })).arrays("a");
  const { A, X, exact } = textbook(arrays, ensemble.decoder_noise ?? 0.1);
  const own = A.mmul(Matrix.from1DArray(...arrays.decoders.shape, [...arrays.decoders.data]).transpose()).to1DArray();
  const best = A.mmul(exact).to1DArray();
  // Conjugate gradients stop at 1e-5 of the signal. The promise is a decoded error within 1 % of the exact solve's.
  expect(rmse(own, best)).toBeLessThan(1e-5);
  expect(Math.abs(rmse(own, X.to1DArray()) / rmse(best, X.to1DArray()) - 1)).toBeLessThan(0.01);
});

const ramp = (count, from, to) => range(count).map((k) => from + ((to - from) * k) / (count - 1));

test.each([
  // The preconditioner takes the first neurons and a subset of the points, and here neither is typical.
  [
    "neurons and points in order",
    { intercept: { values: ramp(200, 0.95, -0.95) }, encoders: [[1]], eval_points: ramp(750, -1, 1).map((x) => [x]) },
  ],
  ["rates that differ a thousandfold", { max_rate: { values: [400, 0.4, 20] } }],
  ["the fewest points that one plane of rates takes", { neurons: 24, eval_points: 160 }],
  ["half the usual noise", { neurons: 24, decoder_noise: 0.05 }],
  ["little noise", { neurons: 40, decoder_noise: 0.01 }],
])(
  "a function that needs large decoders is within 1e-4 of the exact solve at every point, with %s",
  async (_, ensemble) => {
    const a = { neurons: 200, ...ensemble, origins: { f: { function: "sin(12*x)" } } };
    const arrays = await (await compile({ ensembles: { a } })).arrays("a");
    const { A, exact } = textbook(arrays, a.decoder_noise ?? 0.1, (x) => Math.sin(12 * x));
    const own = A.mmul(Matrix.columnVector([...arrays["f.decoders"].data])).to1DArray();
    expect(maxError(own, A.mmul(exact).to1DArray())).toBeLessThan(1e-4);
  },
);

test("decoders do not depend on the threads, or on what else is solved", async () => {
  const small = { neurons: 100, length: 200 };
  const large = { neurons: 2000, dimensions: 2 };
  const origins = { square: { function: "x^2" } };
  const solved = async (a, threads) => (await (await compile({ ensembles: { a } }, { threads })).arrays("a")).decoders;
  for (const a of [small, large]) expect(await solved({ ...a, origins }, 2)).toEqual(await solved(a, 1));
});

test("with no noise, a table of four points is met exactly", async () => {
  const a = {
    neurons: 30,
    dimensions: 2,
    decoder_noise: 0,
    eval_points: [
      [-1, -1],
      [-1, 1],
      [1, -1],
      [1, 1],
    ],
  };
  const spec = {
    ensembles: { a: { ...a, origins: { xor: { function: { table: [1, -1, -1, 1] } } } } },
    checks: { c: { origin: "a.xor", max_error: 1e-9 } },
  };
  expect((await check(spec)).passed).toBe(true);
});

test("the scale of a target does not matter", async () => {
  const origins = { tiny: { function: "1e-30*x" }, huge: { function: "1e30*x" }, zero: { function: "0*x" } };
  const arrays = await (await compile({ ensembles: { a: { neurons: 20, origins } } })).arrays("a");
  const { data } = arrays.decoders;
  expect(
    maxError(
      arrays["tiny.decoders"].data.map((d) => d * 1e30),
      data,
    ) / largest(data),
  ).toBeLessThan(1e-6);
  expect(
    maxError(
      arrays["huge.decoders"].data.map((d) => d / 1e30),
      data,
    ) / largest(data),
  ).toBeLessThan(1e-6);
  expect([...arrays["zero.decoders"].data]).toEqual(range(20).fill(0));
});

const descentCases = (iterations) => reference.cases.filter(({ max_iterations }) => max_iterations === iterations);
const targetOf = (name) => tableOf(Matrix.columnVector(reference.targets[name]));
const shifted = targetOf("shifted");
const DESCENT = { maxIterations: 1000, tolerance: 1e-9, start: [0], ignoreBias: false, min: -Infinity, max: Infinity };

// The tolerances of these two are those that the reference file states.
test.each(descentCases(1000))("gradient descent takes Nengo 1.4's steps on $target", ({ target, decoders }) => {
  const solved = solveByDescent(tableOf(referenceActivities), targetOf(target), { ...DESCENT, min: 0 });
  expect(maxError(solved, decoders) / largest(decoders)).toBeLessThan(1e-4);
});

test.each(descentCases(200_000))(
  "decoder_sign reaches Nengo 1.4's non-negative optimum on $target",
  ({ target, mse }) => {
    const decoders = solveWithSign(
      { activities: tableOf(referenceActivities), targets: targetOf(target), noise: 0 },
      1,
    );
    const decoded = referenceActivities.mmul(Matrix.columnVector([...decoders])).to1DArray();
    expect(Math.min(...decoders)).toBeGreaterThanOrEqual(0);
    expect(Math.abs(rmse(decoded, reference.targets[target]) ** 2 / mse - 1)).toBeLessThan(0.01);
  },
);

test("ignore_bias fits up to a constant, and start is where descent begins", () => {
  const activities = tableOf(referenceActivities);
  const raised = { ...shifted, values: shifted.values.map((value) => value + 5) };
  const options = { ...DESCENT, ignoreBias: true };
  expect(
    maxError(solveByDescent(activities, raised, options), solveByDescent(activities, shifted, options)),
  ).toBeLessThan(1e-15);
  expect([...solveByDescent(activities, shifted, { ...DESCENT, maxIterations: 0, start: [0.5] })]).toEqual(
    range(12).fill(0.5),
  );
});

test.each([1, -1])("decoders of sign %d meet the conditions for the constrained ridge optimum", async (sign) => {
  const origins = { f: { function: `${sign}*(1 + x)`, decoder_sign: sign } };
  const arrays = await (await compile({ ensembles: { a: { neurons: 120, origins } } })).arrays("a");
  const { A, X } = textbook(arrays, 0.1);
  const d = Matrix.columnVector([...arrays["f.decoders"].data]).mul(sign);
  const slope = A.transpose()
    .mmul(A.mmul(d).sub(X.clone().add(1)))
    .add(d.clone().mul(A.rows * (0.1 * A.max()) ** 2))
    .to1DArray();
  // Karush, Kuhn and Tucker: the slope is 0 at a free decoder, and points outwards at one that is held. It starts near 1e5.
  expect(Math.abs(d.min())).toBe(0);
  d.to1DArray().forEach((value, n) => {
    expect(value > 0 ? Math.abs(slope[n]) : -slope[n]).toBeLessThan(1e-5);
  });
});

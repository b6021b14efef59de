import { expect } from "vitest";
import { fixture, largest, maxError, simulate } from "./simulate.ts";

const numpy = fixture("algebra/expressions.json");
export const CASES = numpy.cases.length;
/** A shader's compile time grows fast with its size, so each model takes only this many. */
export const BATCH = 10;

/** Compares a batch of the random expressions with the values that NumPy and SciPy give. */
export async function expectAsNumpy(backend, first, count = BATCH) {
  const { dt, points, params } = numpy;
  const cases = numpy.cases.slice(first, first + count);
  const traces = await simulate(
    {
      dt,
      time: dt * points.length,
      params: { ...params, points },
      inputs: { x: `points[round(t/${dt}) - 1, :]` },
      probes: Object.fromEntries(cases.map(({ text }, k) => [`p${k}`, { target: "x", function: text, synapse: 0 }])),
    },
    { backend },
  );
  cases.forEach(({ text, values }, k) => {
    const wanted = values.flat();
    // Some tens of roundings in 32 bits, of terms that may be larger than the result.
    expect.soft(maxError(traces[`p${k}`].data, wanted), text).toBeLessThan(3e-6 * Math.max(1, largest(wanted)));
  });
}

import { describe, expect, test } from "vitest";
import { check, compile } from "../../../src/index.ts";
import { workspace } from "../../helpers/files.ts";
import { backends, column, lastRow, maxError, mean, range, rms, rmse, simulate } from "../../helpers/simulate.ts";

const driven = (x, a, probes, time = 1) => ({
  time,
  inputs: { x },
  ensembles: { a },
  connections: [{ pre: "x", post: "a", synapse: 0 }],
  probes,
});
const raw = (target) => ({ target, synapse: 0 });
const spread = (values) => {
  const centre = mean(values);
  return rms(values.map((value) => value - centre));
};

function noisyOutputs(time) {
  const a = { neurons: 5, length: 2, mode: "direct", origins: { f: { noise: { mean: 1, sd: 2 } } } };
  return driven([0, 0], a, { f: raw("a.f") }, time);
}

function givenExpress(time) {
  const express = { distortion: "0.1*y + x0", sd: "abs(y)/4", autocorrelation: [-0.4, 0.3] };
  return driven(1, { neurons: 5, origins: { f: { function: "2*x", express } } }, { f: raw("a.f") }, time);
}

describe.each(backends)("on %s", (backend) => {
  test("scale multiplies each output, in direct mode too", async () => {
    const spec = driven(
      0.5,
      { neurons: 50, origins: { f: { function: ["x", "x"], scale: [2, -3] } } },
      { f: raw("a.f"), a: raw("a") },
      0.001,
    );
    for (const mode of ["rate", "direct"]) {
      const { f, a } = await simulate(spec, { backend, mode });
      expect(maxError(f.data, [2 * a.data[0], -3 * a.data[0]])).toBeLessThan(1e-6);
    }
  });

  test("source decodes a state", async () => {
    const a = { neurons: 2, origins: { f: { source: "voltage", decoders: [1, -2] } } };
    const { f, v } = await simulate(driven(0.5, a, { f: raw("a.f"), v: "a.voltage" }, 0.05), { backend });
    expect(
      maxError(
        f.data,
        range(50).map((k) => v.data[2 * k] - 2 * v.data[2 * k + 1]),
      ),
    ).toBeLessThan(1e-6);
  });

  test("a depressing synapse settles at 1 / (1 + U a tau), with parameters per neuron", async () => {
    const stp = {
      state: { s: 1 },
      params: { U: { values: [0.1, 0.3] } },
      derivatives: { s: "(1 - s)/0.1 - U*s*a" },
      output: "s",
    };
    const a = {
      neurons: 2,
      neuron: "relu",
      gain: 1,
      bias: 100,
      origins: { f: { decoders: [0.01, 0.02], stp }, plain: { decoders: [0.01, 0.02] } },
    };
    const { f, s, plain } = await simulate(driven(0, a, { f: raw("a.f"), s: "a.f.s", plain: raw("a.plain") }), {
      backend,
    });
    // A 32-bit state stalls within about 1e-6 of its goal.
    expect(maxError([...lastRow(s), ...lastRow(f), ...lastRow(plain)], [0.5, 0.25, 1, 3])).toBeLessThan(1e-5);
  });

  // The draws are counter-based, so the statistics below hold wherever these match.
  test("output noise and express noise are the default backend's draws", async () => {
    for (const spec of [noisyOutputs(0.2), givenExpress(0.2)]) {
      const { f } = await simulate(spec, { backend });
      // Rounding to 32 bits, in values of up to 10.
      expect(maxError(f.data, (await simulate(spec)).f.data)).toBeLessThan(2e-5);
      expect(spread([...f.data])).toBeGreaterThan(0.3);
    }
  });
});

test("output noise is Gaussian, independent across outputs, and absent from the ideal", async () => {
  const { f } = await simulate(noisyOutputs(10));
  const [first, second] = [column(f, 0), column(f, 1)].map((values) => values.map((value) => (value - 1) / 2));
  // Four standard errors of 10,000 draws.
  expect(Math.abs(mean(first))).toBeLessThan(0.04);
  expect(Math.abs(rms(first) - 1)).toBeLessThan(0.03);
  expect(Math.abs(mean(first.map((value) => +(Math.abs(value) < 1))) - 0.6827)).toBeLessThan(0.02);
  expect(Math.abs(mean(first.map((value, k) => value * second[k])))).toBeLessThan(0.04);
  expect(rms((await simulate(noisyOutputs(0.1), { mode: "direct" })).f.data)).toBe(0);
});

test("a given express model has its distortion, SD and autocorrelation", async () => {
  const { f } = await simulate(givenExpress(20));
  const noise = [...f.data].map((value) => (value - 3.2) / 0.5);
  const correlation = (lag) => mean(noise.slice(lag).map((value, k) => value * noise[k]));
  // About four standard errors of 20,000 correlated draws.
  expect(maxError([mean(noise), ...range(3).map(correlation)], [0, 1, -0.4, 0.3])).toBeLessThan(0.045);
});

test.each([
  ["0.8*sin(5*t)", { neurons: 100 }, "x"],
  [0.5, { neurons: 50 }, "x"],
  ["0.8*sin(5*t)", { neurons: 1000 }, "x"],
  ["0.8*sin(5*t)", { neurons: 200 }, "x^2"],
  [["1.2*sin(5*t)", "cos(3*t)"], { neurons: 300, dimensions: 2, radius: 2 }, "x"],
])("express mode has the error of spikes after a 10 ms synapse: %j, %j, %s", async (x, ensemble, fn) => {
  const spec = {
    ...driven(x, { ...ensemble, origins: { f: { function: fn } } }, { f: "a.f" }, 4),
    connections: [{ pre: "x", post: "a" }],
  };
  const [ideal, spikes, express] = await Promise.all(
    ["direct", "spike", "express"].map((mode) => simulate(spec, { mode })),
  );
  const error = ({ f }) => spread([...f.data].map((value, k) => value - ideal.f.data[k]).slice(400));
  expect(Math.abs(error(express) / error(spikes) - 1)).toBeLessThan(0.3);
});

test.each([[1.8], [-1.5], [[-1.2, 1.2, 0.5]]])("express mode saturates as neurons do at %j", async (x) => {
  const spec = driven(x, { neurons: 400, dimensions: [x].flat().length }, { a: { target: "a", synapse: 0.1 } });
  const [rate, express] = await Promise.all(["rate", "express"].map((mode) => simulate(spec, { mode })));
  // Saturation takes off 0.3 or more. In three dimensions it is averaged over directions.
  expect(maxError(lastRow(express.a), lastRow(rate.a))).toBeLessThan(0.04);
});

test("for adapting neurons, steady_state decoders hold a constant better than the usual ones", async () => {
  const a = {
    neurons: 100,
    neuron: "alif",
    origins: { f: { fit: { method: "steady_state", input: "x", transient: 1, points: 100 } } },
  };
  const checks = Object.fromEntries(["a", "f"].map((probe) => [probe, { probe, expect: 0.6, from: 1.5, rmse: 1 }]));
  const [usual, fitted] = (
    await check({
      ...driven(0.6, a, { a: { target: "a", synapse: 0.05 }, f: { target: "a.f", synapse: 0.05 } }, 2),
      checks,
    })
  ).checks;
  expect(fitted.value).toBeLessThan(usual.value / 3);
});

test("in rate mode, steady states at the evaluation points give the usual decoders, for each member", async () => {
  const points = range(41).map((k) => k / 20 - 1);
  const origins = {
    f: {
      function: "x^2",
      fit: { method: "steady_state", input: "x", transient: 0.002, points: points.map((x) => [x, -x]) },
    },
    usual: { function: "x^2" },
  };
  const arrays = await (
    await compile(driven([0, 0], { neurons: 20, length: 2, mode: "rate", eval_points: points, origins }, {}))
  ).arrays("a");
  // Decoders are near 1e-3, and activities pass through 32 bits.
  expect(maxError(arrays["f.decoders"].data, arrays["usual.decoders"].data)).toBeLessThan(1e-8);
});

test("a fit by time takes a signal file, and replaced inputs for its own run only", async () => {
  const fit = {
    method: "time",
    signal: "target.csv",
    synapse: "none",
    from: 0.001,
    inputs: { x: { piecewise: { 0: -0.5, 0.5: 0.5 } } },
  };
  const spec = driven(
    0.5,
    { neurons: 40, mode: "rate", origins: { f: { decoder_noise: 0.001, fit } } },
    { f: raw("a.f") },
  );
  const { path } = workspace({ "spec.json": JSON.stringify(spec), "target.csv": "t,a,b\n0,1,2\n0.5,3,-4\n" });
  const { f } = await (await (await compile(path("spec.json"))).start()).run(0.001);
  expect(maxError(f.data, [3, -4])).toBeLessThan(1e-4);
});

test("a band-limited fit decodes a moving signal from adapting neurons better than the usual decoders", async () => {
  const a = {
    neurons: 150,
    neuron: { type: "alif", inc_n: 0.3 },
    origins: { f: { fit: { method: "band_limited", input: "x", high: 2 } } },
  };
  const { f, a: usual, x } = await simulate(driven("0.6*sin(6*t)", a, { f: "a.f", a: "a", x: raw("x") }, 3));
  expect(rmse(f.data.slice(500), x.data.slice(500))).toBeLessThan(0.6 * rmse(usual.data.slice(500), x.data.slice(500)));
});

test.each([
  ["x > 0", 0.01],
  ["x", 4],
  ["x", -50],
  ["exp(3*x)", 3],
  ["sqrt(x + 1)", -1.2],
])("express mode decodes %s at %d as the neurons do", async (fn, x) => {
  const spec = driven(x, { neurons: 100, origins: { f: { function: fn } } }, { f: { target: "a.f", synapse: 0.1 } });
  const [[rate], [express]] = await Promise.all(
    ["rate", "express"].map(async (mode) => lastRow((await simulate(spec, { mode })).f)),
  );
  // Interpolation between knots, and what is left of the noise.
  expect(Math.abs(express - rate)).toBeLessThan(0.03 * Math.max(1, Math.abs(rate)));
});

test("express mode has the noise of spikes at a small dt too", async () => {
  const spec = {
    ...driven("0.8*sin(5*t)", { neurons: 100 }, { a: "a" }, 2),
    dt: 0.0001,
    checks: { c: { probe: "a", from: 0.1, rmse: 1 } },
  };
  const [spikes, express] = await Promise.all(
    ["spike", "express"].map(async (mode) => (await check(spec, { mode, seeds: 3 })).checks[0].value),
  );
  expect(Math.abs(express / spikes - 1)).toBeLessThan(0.3);
});

test("a probe of short-term plasticity leaves the ideal exact", async () => {
  const stp = { state: { r: 1 }, derivatives: { r: "(1 - r)/0.1 - 0.15*r*a" }, output: "r" };
  const { f, r } = await simulate(
    driven(0.5, { neurons: 50, origins: { f: { stp } } }, { f: raw("a.f"), r: "a.f.r" }, 0.2),
    { mode: "direct" },
  );
  expect(lastRow(f)).toEqual([0.5]);
  expect(Math.min(...lastRow(r))).toBeLessThan(0.5);
});

test("a fit does not make up for neurons that are killed", async () => {
  const decoders = async (kill) => {
    const origins = { f: { fit: { method: "band_limited", input: "x", time: 1 } } };
    return (await (await compile(driven(0.5, { neurons: 30, kill, origins }, {}))).arrays("a"))["f.decoders"];
  };
  expect(await decoders(0.5)).toEqual(await decoders(0));
});

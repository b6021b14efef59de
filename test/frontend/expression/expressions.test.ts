import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { validate } from "../../../src/index.ts";
import { backends, column, lastRow, maxError, range, simulate } from "../../helpers/simulate.ts";

const exactly = (exprs, x, time = 0.001) => ({
  time,
  inputs: { x },
  probes: { out: { target: "x", function: exprs, synapse: 0 } },
});

// With x = [2, -3, 0.5].
const MEANINGS = {
  "1 + x0*x1 - 4/x0": -7,
  "-x0^2": -4,
  "x0^-1": 0.5,
  "x0^x0^3": 256,
  "x0**3": 8,
  "x1^3": -27,
  "x0^x2": Math.SQRT2,
  "7 % x1": -2,
  "-7 % x0": 1,
  "x0 > 1": 1,
  "x0 <= 1": 0,
  "x0 == 2": 1,
  "x0 != 2": 0,
  "1 < x0 < 3": 1,
  "3 > x0 > 1.5": 1,
  "x0 || 0 && 0": 1,
  "x0 & x1": 1,
  "0 | x2": 1,
  "!x2": 0,
  "!(x0 - 2)": 1,
  "x1 ? 5 : 6": 5,
  "x0 < 0 ? 1 : x1 < 0 ? 2 : 3": 2,
  "if(x0 < 0, 5, 6)": 6,
  "round(x2)": 0,
  "round(x2 + 1)": 2,
  "round(x2 + x1)": -2,
  "floor(-x2)": -1,
  "ceil(x2)": 1,
  "sign(x1)": -1,
  "sign(x0 - 2)": 0,
  "abs(x1)": 3,
  "min(x0, x1, 0)": -3,
  "max(x)": 2,
  "clamp(x1, -1, 1)": -1,
  "fold(x0 + 0.7)": -0.3,
  "log(e*x0)": 1 + Math.LN2,
  "ln(x2)": -Math.LN2,
  "log2(x0^3)": 3,
  "log10(50*x0)": 2,
  "exp(x1)": Math.E ** -3,
  "sqrt(8*x0)": 4,
  "pow(x0, 5)": 32,
  "sin(pi/3/x0)": 0.5,
  "cos(pi/x1)": 0.5,
  "tan(pi/2/x0)": 1,
  "asin(x2)": Math.PI / 6,
  "acos(x2)": Math.PI / 3,
  "atan(x0/2)": Math.PI / 4,
  "atan2(x0, -2)": 0.75 * Math.PI,
  "sinh(ln(x0))": 0.75,
  "cosh(ln(x0))": 1.25,
  "tanh(ln(x0))": 0.6,
  "sigmoid(ln(x0))": 2 / 3,
  "Normal(1, x2, x0)": 0.9772498680518208,
  "Normal(0, 1, x1 - 1)*1e4": 0.3167124183311986,
  "InverseNormal(1, x0, 0.975)": 4.919927969080108,
  "sum(x)": -0.5,
  "mean(x^2)": 13.25 / 3,
  "norm(x)": Math.sqrt(13.25),
  "dot(x, x + 1)": 12.75,
  "x[1]": -3,
  "x[3 - 1]": 0.5,
  "1e-1*x0 + .5": 0.7,
};

describe.each(backends)("on %s", (backend) => {
  test("every operator and function has its meaning", async () => {
    const values = lastRow((await simulate(exactly(Object.keys(MEANINGS), [2, -3, 0.5]), { backend })).out);
    Object.entries(MEANINGS).forEach(([text, wanted], k) => {
      // A few roundings in 32 bits.
      expect.soft(Math.abs(values[k] - wanted), text).toBeLessThan(5e-7 * Math.max(1, Math.abs(wanted)));
    });
  });

  test("bare x is taken element by element, and a list joins its values", async () => {
    expect(lastRow((await simulate(exactly(["x^2", "x - mean(x)", 7], [1, 3]), { backend })).out)).toEqual([
      1, 9, -1, 1, 7,
    ]);
  });

  test("a node's function of time keeps 64-bit accuracy late in a run", async () => {
    const { out } = await simulate({ ...exactly("x*sin(2*pi*1000.25*t)", 1, 3000), dt: 1 }, { backend });
    expect(
      maxError(
        out.data,
        range(3000).map((k) => [1, 0, -1, 0][k % 4]),
      ),
    ).toBeLessThan(1e-6);
  });

  test("a branch that is not taken may be undefined", async () => {
    const { out } = await simulate(exactly("t > 0.002 ? x*sqrt(t - 0.002) + 1/x : 0", 1, 0.003), { backend });
    expect(maxError(out.data, [0, 0, 1 + Math.sqrt(0.001)])).toBeLessThan(1e-6);
  });
});

test("every operator and function has the same meaning for constants", async () => {
  const texts = Object.keys(MEANINGS).filter((text) => !/\bx\b/.test(text));
  const spec = {
    ...exactly(
      [...texts, "max(x0, x1)"].map((text) => text.replace(/x(\d)/g, "p$1")),
      0,
    ),
    params: { p0: 2, p1: -3, p2: 0.5 },
  };
  // A probe has 32 bits.
  expect(maxError(lastRow((await simulate(spec)).out), [...texts.map((text) => MEANINGS[text]), 2])).toBeLessThan(1e-6);
});

test("params may come in any order, and --set reaches those that use them", async () => {
  const spec = {
    time: 0.001,
    params: { b: "2*a", a: 3, τ: 0.5 },
    inputs: { v: ["b", "τ"] },
    probes: { out: { target: "v", synapse: 0 } },
  };
  expect(lastRow((await simulate(spec)).out)).toEqual([6, 0.5]);
  expect(lastRow((await simulate(spec, { set: { a: "8*τ" } })).out)).toEqual([8, 0.5]);
});

test("any text gives a result or a diagnostic", () => {
  const parts = fc.constantFrom(
    ..."x x0 t 1 .5 1e999 + - * / ^ % ( ) [ ] , ? : < == && ! sin if max constructor __proto__ ` \\ é".split(" "),
  );
  const text = fc.array(parts, { maxLength: 12 }).map((list) => list.join(""));
  const property = fc.asyncProperty(text, async (expression) => {
    const diagnostics = await validate({
      nodes: { n: { dimensions: 2, function: expression } },
      probes: { n: { target: "n", index: expression } },
    });
    for (const { path } of diagnostics) expect(path).toMatch(/^(nodes\.n\.function|probes\.n\.index)$/);
  });
  return fc.assert(property, { numRuns: 500, seed: 1 });
});

test.each([
  ["exp", "160*t - 80"],
  ["log", "10^(60*t - 30)"],
  ["tanh", "(8*t - 4)^3"],
])("%s in SIMD is good to a few last places over its range", async (name, sweep) => {
  const { out } = await simulate(exactly([`${name}(x)`, "x"], sweep, 1));
  const exact = column(out, 1).map(Math[name]);
  expect(
    maxError(
      column(out, 0).map((value, k) => (value === exact[k] ? 1 : value / exact[k])),
      exact.map(() => 1),
    ),
  ).toBeLessThan(6e-7);
});

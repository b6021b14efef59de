import { describe, expect, test } from "vitest";
import { evaluateEntries } from "../../src/ir/expr/entries.ts";
import { add, apply, div, exp, mul, sqrt, variable } from "../../src/ir/expr/expr.ts";
import { inlineTrigonometry } from "../../src/ir/expr/inline-trigonometry.ts";
import { linearise } from "../../src/ir/expr/program.ts";

const [i, j, w, draw] = ["i", "j", "w", "draw"].map(variable);
const counting = (count: number): Float64Array => new Float64Array(count).map((_, k) => k);

describe("evaluateEntries", () => {
  test("gives each entry its row's, its column's and its own variables, in place", () => {
    const [rows, columns] = [700, 9];
    const values = counting(rows * columns);
    const program = linearise([add(mul(w, sqrt(i)), mul(exp(j), add(draw, i)))]);
    const variables = {
      ofRows: { i: counting(rows) },
      ofColumns: { j: counting(columns) },
      ofEntries: { w: values, draw: (at: number) => 1 / (at + 1) },
    };
    expect(evaluateEntries(program, variables, { rows, columns }, values)).toBe(true);
    const expected = counting(rows * columns).map((at) => {
      const row = Math.floor(at / columns);
      return at * Math.sqrt(row) + Math.exp(at % columns) * (1 / (at + 1) + row);
    });
    expect(values).toEqual(expected);
  });

  test("finds one entry that is not finite, in an early block of rows", () => {
    const variables = { ofRows: { i: counting(5000) }, ofColumns: { j: counting(2) }, ofEntries: {} };
    const program = linearise([div(1, add(i, j))]);
    expect(evaluateEntries(program, variables, { rows: 5000, columns: 2 }, new Float64Array(10_000))).toBe(false);
  });

  test("a large matrix has the sines that a small one has, to rounding", () => {
    const size = 512;
    const variables = { ofRows: { i: counting(size) }, ofColumns: { j: counting(size) }, ofEntries: {} };
    const values = new Float64Array(size * size);
    evaluateEntries(linearise([apply("sin", mul(i, j))]), variables, { rows: size, columns: size }, values);
    const off = (value: number, at: number): number => Math.abs(value - Math.sin(Math.floor(at / size) * (at % size)));
    expect(values.reduce((worst, value, at) => Math.max(worst, off(value, at)), 0)).toBeLessThan(2 * Number.EPSILON);
  });
});

describe.each(["sin", "cos"] as const)("the inline %s", (name) => {
  test("is within 4 units in the last place of the engine's, which may itself be off by one", () => {
    const anywhere = [...counting(4000)].map((k) => (-1) ** k * 10 ** (k / 200 - 10));
    const nearZeros = [...counting(2000)].map((k) => (Math.floor(1.0093 ** k) * Math.PI) / 2);
    const errors = [...anywhere, ...nearZeros].map((x) => Math.abs(inlineTrigonometry[name](x) / Math[name](x) - 1));
    expect(Math.max(...errors)).toBeLessThanOrEqual(2 * Number.EPSILON);
  });

  test("is exact at 0, and keeps what is not finite", () => {
    expect([0, Number.NaN, Number.POSITIVE_INFINITY].map(inlineTrigonometry[name])).toEqual([
      Math[name](0),
      Number.NaN,
      Number.NaN,
    ]);
  });
});

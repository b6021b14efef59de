/** exp, log, log1p and tanh on four floats at once, each good to a few units in the last place. */

import { type Code, f32x4, i32x4, type Local, set, V128, v128 } from "./code.ts";
import type { Locals } from "./module.ts";

const { add, sub, mul, div } = f32x4;

// ln 2 in two parts. The first has few bits, so that its product with an exponent is exact.
const LN2_HIGH = 355 / 512;
const LN2_LOW = Math.LN2 - LN2_HIGH;

function polynomial(frame: Locals, x: Local, coefficients: readonly number[]): Code {
  const terms = coefficients.map((value): Code => frame.constant(f32x4.all(value)));
  return terms.reduceRight((rest, coefficient) => add(coefficient, mul(x, rest)));
}

/** exp x = 2^n exp r, with |r| at most ln(2) / 2 and Taylor's series for exp r. It gives 0, never a subnormal. */
export function exp(frame: Locals, x: Local): Code {
  const all = (value: number) => frame.constant(f32x4.all(value));
  const [r, shifted, n] = frame.locals(3, V128);
  // Adding 1.5 · 2^23 rounds to a whole number, and leaves it in the low bits.
  const rounder = all(1.5 * 2 ** 23);
  const halfPower = i32x4.shiftLeft(i32x4.add(shifted, frame.constant(i32x4.all(126))), 23);
  const twiceSeries = [1, 1, 2, 6, 24, 120, 720, 5040].map((factorial) => 2 / factorial);
  return [
    set(r, f32x4.pmin(x, all(89))),
    set(shifted, add(mul(r, all(Math.LOG2E)), rounder)),
    set(n, sub(shifted, rounder)),
    set(r, sub(sub(r, mul(n, all(LN2_HIGH))), mul(n, all(LN2_LOW)))),
    v128.andNot(mul(polynomial(frame, r, twiceSeries), halfPower), f32x4.lt(x, all(-86.5))),
  ];
}

/**
 * ln x = n ln 2 + 2 atanh((m - 1) / (m + 1)), where x = 2^n m and m is within a factor √2 of 1.
 * Unless `total`, the result is right only for a positive, finite x.
 * @param ratio Gives (m - 1) / (m + 1), from n in the place of a float's exponent.
 */
function logarithm(frame: Locals, x: Local, total: boolean, ratio: (exponent: Local) => Code): Code {
  const all = (value: number) => frame.constant(f32x4.all(value));
  const [exponent, s, square] = frame.locals(3, V128);
  const series = mul(s, polynomial(frame, square, [2, 2 / 3, 2 / 5, 2 / 7, 2 / 9]));
  const result = [
    set(exponent, v128.and(i32x4.sub(x, all(Math.SQRT1_2)), frame.constant(i32x4.all(-(2 ** 23))))),
    set(s, ratio(exponent)),
    set(square, mul(s, s)),
    add(mul(f32x4.fromI32x4(exponent), all(Math.LN2 / 2 ** 23)), series),
  ];
  if (!total) return result;
  const ordinary = v128.and(f32x4.lt(all(0), x), f32x4.lt(x, all(Number.POSITIVE_INFINITY)));
  // The square root is NaN below 0 and infinite at infinity, as the logarithm is.
  const special = v128.select(all(Number.NEGATIVE_INFINITY), f32x4.sqrt(x), f32x4.eq(x, all(0)));
  return v128.select(result, special, ordinary);
}

export function log(frame: Locals, x: Local, total: boolean): Code {
  const one = frame.constant(f32x4.all(1));
  const m = frame.local(V128);
  return logarithm(frame, x, total, (exponent) => [set(m, i32x4.sub(x, exponent)), div(sub(m, one), add(m, one))]);
}

/** ln(1 + x), for x below 2^126. With the ratio as (x + (1 - 2^n)) / (1 + x + 2^n), a small x keeps all its digits. */
export function log1p(frame: Locals, x: Local, total: boolean): Code {
  const one = frame.constant(f32x4.all(1));
  const [sum, power] = frame.locals(2, V128);
  return [
    set(sum, add(x, one)),
    logarithm(frame, sum, total, (exponent) => [
      set(power, i32x4.add(one, exponent)),
      div(add(x, sub(one, power)), add(sum, power)),
    ]),
  ];
}

/** 1 - 2 / (exp 2x + 1), and Taylor's series near 0, where that form cancels. */
export function tanh(frame: Locals, x: Local): Code {
  const all = (value: number) => frame.constant(f32x4.all(value));
  const [twice, square] = frame.locals(2, V128);
  const series = mul(x, polynomial(frame, square, [1, -1 / 3, 2 / 15, -17 / 315, 62 / 2835]));
  const far = sub(all(1), div(all(2), add(exp(frame, twice), all(1))));
  return [set(twice, add(x, x)), set(square, mul(x, x)), v128.select(series, far, f32x4.lt(square, all(0.09)))];
}

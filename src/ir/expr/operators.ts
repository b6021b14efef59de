/** What every operator of an expression means, on 64-bit floats. Backends are held to these definitions. */

import { GOLDEN, mix } from "../../support/hash.ts";

/**
 * Functions that the CPU backend calls rather than generates. Workers get this function as text,
 * so it must use nothing outside itself.
 */
export function createLibraryMath() {
  const density = (z: number): number => Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI);

  /** The standard Gaussian CDF: its power series near 0, and Laplace's continued fraction in the tails. */
  function normalCdf(z: number): number {
    if (Math.abs(z) < 3) {
      let sum = z;
      for (let term = z, n = 3; Math.abs(term) > 1e-17 * Math.abs(sum); n += 2) {
        term *= (z * z) / n;
        sum += term;
      }
      return 0.5 + density(z) * sum;
    }
    let fraction = Math.abs(z);
    for (let n = 60; n > 0; n--) fraction = Math.abs(z) + n / fraction;
    const tail = density(z) / fraction;
    return z < 0 ? tail : 1 - tail;
  }

  /** The inverse of `normalCdf`: Hastings' estimate (good to 3e-3), then Halley's method. */
  function normalQuantile(p: number): number {
    if (p > 0.5) return -normalQuantile(1 - p);
    if (p === 0.5) return 0;
    if (p === 0) return Number.NEGATIVE_INFINITY;
    const s = Math.sqrt(-2 * Math.log(p));
    let z = (2.30753 + 0.27061 * s) / (1 + s * (0.99229 + 0.04481 * s)) - s;
    for (let round = 0; round < 3; round++) {
      const step = (normalCdf(z) - p) / density(z);
      z -= step / (1 + (z * step) / 2);
    }
    return z;
  }

  const { sin, cos, tan, asin, acos, atan, atan2, sinh, cosh, log2, log10, pow } = Math;
  return { sin, cos, tan, asin, acos, atan, atan2, sinh, cosh, log2, log10, pow, normalCdf, normalQuantile };
}

export const libraryMath = createLibraryMath();

function roundToEven(a: number): number {
  const nearest = Math.round(a);
  return nearest - a === 0.5 && nearest % 2 !== 0 ? nearest - 1 : nearest;
}

/** Uniform between 0 and 1, in 23 bits: a hash of three whole numbers below 2^24, which 32-bit floats hold exactly. */
const random = (key: number, otherKey: number, counter: number): number =>
  ((mix((mix(Math.imul(counter, GOLDEN) ^ key) + otherKey) | 0) >>> 9) + 0.5) / 2 ** 23;

export const scalarMath = {
  random,
  ...libraryMath,
  add: (a: number, b: number) => a + b,
  sub: (a: number, b: number) => a - b,
  mul: (a: number, b: number) => a * b,
  div: (a: number, b: number) => a / b,
  neg: (a: number) => -a,
  abs: Math.abs,
  sqrt: Math.sqrt,
  floor: Math.floor,
  ceil: Math.ceil,
  round: roundToEven,
  min: (a: number, b: number) => Math.min(a, b),
  max: (a: number, b: number) => Math.max(a, b),
  exp: Math.exp,
  log: Math.log,
  log1p: Math.log1p,
  tanh: Math.tanh,
  lt: (a: number, b: number) => +(a < b),
  le: (a: number, b: number) => +(a <= b),
  eq: (a: number, b: number) => +(a === b),
  ne: (a: number, b: number) => +(a !== b),
  and: (a: number, b: number) => +(a !== 0 && b !== 0),
  or: (a: number, b: number) => +(a !== 0 || b !== 0),
  select: (condition: number, a: number, b: number) => (condition !== 0 ? a : b),
};

export type Operator = keyof typeof scalarMath;
export type LibraryOperator = keyof typeof libraryMath;

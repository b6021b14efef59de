/** The meaning of every operator, on 64-bit floats. Every backend must match these definitions. */

import { GOLDEN, mix } from "../../support/hash.ts";
import { libraryMath } from "../../support/wasm/library-math.ts";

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

/** The operators and functions that users can write, in terms of the IR's. */

import {
  abs,
  add,
  apply,
  clamp,
  div,
  type Expr,
  eq,
  exp,
  floor,
  ge,
  gt,
  lt,
  mul,
  pow,
  reduceBalanced,
  select,
  sigmoid,
  sqrt,
  sub,
  sum,
} from "../../ir/expr/expr.ts";
import type { Operator } from "../../ir/expr/operators.ts";

export interface Builtin {
  /** The least and most arguments. */
  readonly arity: readonly [number, number];
  /** Applies to one element of each argument. */
  each(...args: Expr[]): Expr;
  /** Then turns the elements into one value. */
  reduce?(elements: Expr[], argumentCount: number): Expr[];
}

const elementwise = (arity: number, each: (...args: Expr[]) => Expr): Builtin => ({ arity: [arity, arity], each });
const primitive = (op: Operator, arity: number): Builtin => elementwise(arity, (...args) => apply(op, ...args));
const reduction = (arity: number, each: Builtin["each"], reduce: (elements: Expr[]) => Expr): Builtin => ({
  ...elementwise(arity, each),
  reduce: (elements) => [reduce(elements)],
});

/** `min` or `max`: elementwise over several arguments, or over the elements of a single one. */
function extreme(op: "min" | "max"): Builtin {
  const of = (values: Expr[]): Expr => reduceBalanced(values, (a, b) => apply(op, a, b));
  return {
    arity: [1, Number.POSITIVE_INFINITY],
    each: (...args) => of(args),
    reduce: (elements, argumentCount) => (argumentCount === 1 ? [of(elements)] : elements),
  };
}

const itself = (a: Expr): Expr => a;
const square = (a: Expr): Expr => mul(a, a);

/** Near 0, where exp(a) - 1 cancels, it is 2 h / (1 - h) with h = tanh(a / 2). */
function expm1(a: Expr): Expr {
  const h = apply("tanh", mul(a, 0.5));
  return select(lt(abs(a), 1), div(add(h, h), sub(1, h)), sub(exp(a), 1));
}

/** expm1(a) / a. Below 1e-8 the series 1 + a / 2 is exact in 64 bits. */
const exprel = (a: Expr): Expr => select(lt(abs(a), 1e-8), add(1, mul(a, 0.5)), div(expm1(a), a));

/** Functions of one argument that the IR has under the same name. */
const sameName = "sin cos tan asin acos atan sinh cosh tanh exp log log1p log2 log10 sqrt abs floor ceil round";

export const functions: ReadonlyMap<string, Builtin> = new Map([
  ...sameName.split(" ").map((name) => [name, primitive(name as Operator, 1)] as const),
  ...Object.entries({
    ln: primitive("log", 1),
    expm1: elementwise(1, expm1),
    exprel: elementwise(1, exprel),
    atan2: primitive("atan2", 2),
    pow: elementwise(2, pow),
    if: elementwise(3, select),
    // The last term passes a NaN on.
    sign: elementwise(1, (a) => select(gt(a, 0), 1, select(lt(a, 0), -1, a))),
    min: extreme("min"),
    max: extreme("max"),
    clamp: elementwise(3, clamp),
    sigmoid: elementwise(1, sigmoid),
    fold: elementwise(1, (a) => sub(a, apply("ceil", sub(a, 0.5)))),
    Normal: elementwise(3, (mean, sd, x) => apply("normalCdf", div(sub(x, mean), sd))),
    InverseNormal: elementwise(3, (mean, sd, p) => add(mean, mul(sd, apply("normalQuantile", p)))),
    sum: reduction(1, itself, sum),
    mean: reduction(1, itself, (elements) => div(sum(elements), elements.length)),
    norm: reduction(1, square, (squares) => sqrt(sum(squares))),
    dot: reduction(2, mul, sum),
  }),
]);

export const operators: ReadonlyMap<string, Builtin> = new Map(
  Object.entries({
    "+": primitive("add", 2),
    "-": primitive("sub", 2),
    "*": primitive("mul", 2),
    "/": primitive("div", 2),
    "%": elementwise(2, (a, b) => sub(a, mul(b, floor(div(a, b))))),
    "^": elementwise(2, pow),
    "<": primitive("lt", 2),
    "<=": primitive("le", 2),
    ">": elementwise(2, gt),
    ">=": elementwise(2, ge),
    "==": primitive("eq", 2),
    "!=": primitive("ne", 2),
    "&&": primitive("and", 2),
    "||": primitive("or", 2),
    "!": elementwise(1, (a) => eq(a, 0)),
    neg: primitive("neg", 1),
  }),
);

export const constants: ReadonlyMap<string, number> = new Map(Object.entries({ pi: Math.PI, e: Math.E }));

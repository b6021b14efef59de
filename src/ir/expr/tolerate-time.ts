/** Makes an expression such as `t >= 0.3` or `floor(10 t)` jump at the intended step, despite rounding. */

import { TIME_TOLERANCE } from "../signal.ts";
import {
  abs,
  add,
  apply,
  constant,
  div,
  type Expr,
  floor,
  foldTree,
  le,
  lt,
  mul,
  neg,
  or,
  select,
  sub,
} from "./expr.ts";

const ZERO = constant(0);
const isZero = (expr: Expr): boolean => expr.op === "const" && expr.value === 0;
const scaled = (slope: Expr, factor: Expr): Expr => (isZero(slope) ? ZERO : mul(slope, factor));

/** The derivative in `t` between jumps. Only arithmetic counts, so that of a sine is taken as 0. */
function slopeOf(expr: Expr, recur: (child: Expr) => Expr): Expr {
  if (!("args" in expr)) return expr.op === "var" && expr.name === "t" ? constant(1) : ZERO;
  const [a, b] = expr.args;
  const slopes = expr.args.map(recur);
  if (slopes.every(isZero)) return ZERO;
  switch (expr.op) {
    case "add":
    case "sub":
    case "neg":
      return apply(expr.op, ...slopes);
    case "mul":
      return add(scaled(slopes[0], b), scaled(slopes[1], a));
    case "div":
      return isZero(slopes[1]) ? div(slopes[0], b) : ZERO;
    case "abs":
      return select(lt(a, 0), neg(slopes[0]), slopes[0]);
    case "min":
      return select(lt(a, b), slopes[0], slopes[1]);
    case "max":
      return select(lt(a, b), slopes[1], slopes[0]);
    case "select":
      return select(a, slopes[1], slopes[2]);
    default:
      return ZERO;
  }
}

/** Whether an expression is a multiple of a floor, such as the b · floor(a / b) that a remainder subtracts. */
const isWholePart = (expr: Expr): boolean =>
  expr.op === "floor" || (expr.op === "mul" && expr.args.some(({ op }) => op === "floor"));

/** Gives a rewriter, after which comparisons, roundings and remainders treat times within the tolerance as equal. */
export function timeTolerator(dt: number): (expr: Expr) => Expr {
  const slope = foldTree(slopeOf);
  return foldTree<Expr>((expr, recur) => {
    if (!("args" in expr)) return expr;
    const args = expr.args.map(recur);
    const plain = apply(expr.op, ...args);
    const [a, b] = args;
    const slopes = expr.args.map(slope);
    const rate = b ? sub(slopes[0], slopes[1]) : slopes[0];
    if (isZero(rate)) return plain;
    // How far a, or a - b, moves within the tolerance.
    const slack = mul(abs(rate), TIME_TOLERANCE * dt);
    const meets = (other: Expr): Expr => le(abs(sub(a, other)), slack);
    switch (expr.op) {
      case "floor":
        return floor(add(a, slack));
      case "ceil":
        return apply("ceil", sub(a, slack));
      case "round": {
        const half = add(floor(a), 0.5);
        return apply("round", select(meets(half), half, a));
      }
      case "lt":
        return lt(add(a, slack), b);
      case "le":
        return le(sub(a, slack), b);
      case "eq":
        return or(plain, meets(b));
      case "ne":
        return select(meets(b), 0, plain);
      case "sub":
        return isWholePart(b) ? select(meets(b), 0, plain) : plain;
      default:
        return plain;
    }
  });
}

/** Expression trees: the one language in which neurons, synapses and users' functions are written. */

import { cached } from "../../support/collections.ts";
import { type Operator, scalarMath } from "./operators.ts";

export type Leaf = { readonly op: "const"; readonly value: number } | { readonly op: "var"; readonly name: string };
export type Expr = Leaf | { readonly op: Operator; readonly args: readonly Expr[] };
export type Operand = Expr | number;

export const constant = (value: number): Expr => ({ op: "const", value });
export const variable = (name: string): Expr => ({ op: "var", name });
export const toExpr = (operand: Operand): Expr => (typeof operand === "number" ? constant(operand) : operand);

/** The variable that stands for one element of a function's argument. */
export const elementName = (index: number): string => `x${index}`;

const is = (expr: Expr, value: number): boolean => expr.op === "const" && expr.value === value;

/** Builds a node. Constants fold, and so do identities that hold for every float, NaN included. */
export function apply(op: Operator, ...operands: Operand[]): Expr {
  const args = operands.map(toExpr);
  const [a, b, c] = args;
  const values = args.flatMap((arg) => (arg.op === "const" ? [arg.value] : []));
  if (values.length === args.length) return constant(scalarMath[op](values[0], values[1], values[2]));
  if (op === "select" && a.op === "const") return a.value !== 0 ? b : c;
  if ((op === "add" && is(a, 0)) || (op === "mul" && is(a, 1))) return b;
  if (((op === "add" || op === "sub") && is(b, 0)) || ((op === "mul" || op === "div") && is(b, 1))) return a;
  return { op, args };
}

const unary = (op: Operator) => (a: Operand) => apply(op, a);
const binary = (op: Operator) => (a: Operand, b: Operand) => apply(op, a, b);

export const add = binary("add");
export const sub = binary("sub");
export const mul = binary("mul");
export const div = binary("div");
export const min = binary("min");
export const max = binary("max");
export const lt = binary("lt");
export const le = binary("le");
export const eq = binary("eq");
export const ne = binary("ne");
export const and = binary("and");
export const or = binary("or");
export const neg = unary("neg");
export const abs = unary("abs");
export const exp = unary("exp");
export const log = unary("log");
export const log1p = unary("log1p");
export const sqrt = unary("sqrt");
export const floor = unary("floor");
export const gt = (a: Operand, b: Operand): Expr => lt(b, a);
export const ge = (a: Operand, b: Operand): Expr => le(b, a);
export const select = (condition: Operand, a: Operand, b: Operand): Expr => apply("select", condition, a, b);
export const clamp = (a: Operand, low: Operand, high: Operand): Expr => min(max(a, low), high);
export const sigmoid = (a: Operand): Expr => div(1, add(1, exp(neg(a))));

/** Small whole powers become products, which are faster and are defined for a negative base on every backend. */
export function pow(base: Operand, exponent: Operand): Expr {
  const power = toExpr(exponent);
  if (toExpr(base).op === "const" || power.op !== "const" || !Number.isInteger(power.value)) {
    return apply("pow", base, power);
  }
  if (Math.abs(power.value) > 64) return apply("pow", base, power);
  if (power.value < 0) return div(1, pow(base, -power.value));
  if (power.value === 0) return constant(1);
  const half = pow(base, Math.floor(power.value / 2));
  return mul(mul(half, half), power.value % 2 === 1 ? base : 1);
}

/** Combines pairwise, so that the tree stays shallow and rounding errors stay small. */
export function reduceBalanced<T>(items: readonly T[], combine: (a: T, b: T) => T): T {
  if (items.length === 1) return items[0];
  const half = items.length >> 1;
  return combine(reduceBalanced(items.slice(0, half), combine), reduceBalanced(items.slice(half), combine));
}

export const sum = (terms: readonly Expr[]): Expr => (terms.length === 0 ? constant(0) : reduceBalanced(terms, add));

/**
 * Zero for a decaying state that is about to turn subnormal. WASM cannot flush subnormal floats,
 * and some processors take ten times as long over them.
 */
export const flushTiny = (a: Expr): Expr => select(lt(abs(a), 1e-30), 0, a);

/** Memoises a recursion over a tree, whose subtrees may be shared. */
export function foldTree<T>(visit: (expr: Expr, recur: (child: Expr) => T) => T): (expr: Expr) => T {
  const seen = new Map<Expr, T>();
  const recur = (expr: Expr): T => {
    if (!seen.has(expr)) seen.set(expr, visit(expr, recur));
    return seen.get(expr) as T;
  };
  return recur;
}

/** A function that replaces subtrees from the top down, wherever `replace` gives something. */
export const rewriter = (replace: (expr: Expr) => Expr | undefined): ((expr: Expr) => Expr) =>
  foldTree<Expr>((expr, recur) => replace(expr) ?? ("args" in expr ? apply(expr.op, ...expr.args.map(recur)) : expr));

/** A function that replaces variables by name. */
export const substituter = (values: Readonly<Record<string, Operand>>): ((expr: Expr) => Expr) =>
  rewriter((expr) => (expr.op === "var" && Object.hasOwn(values, expr.name) ? toExpr(values[expr.name]) : undefined));

const identities = new Map<number, readonly Expr[]>();

export const identityFunction = (dimensions: number): readonly Expr[] =>
  cached(identities, dimensions, () => Array.from({ length: dimensions }, (_, k) => variable(elementName(k))));

/** The function x0 · x1. */
export const PRODUCT = [mul(variable(elementName(0)), variable(elementName(1)))];

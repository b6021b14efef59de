/** Finds where expressions are linear in their variables, and their constant terms. */

import { range } from "../matrix.ts";
import { type Expr, elementName, foldTree, substituter } from "./expr.ts";

/** ∂ expr / ∂ variable, for each variable that the expression depends on. It is NaN where it is not a constant. */
export type Slopes = ReadonlyMap<string, number>;

function weightedSum(parts: readonly Slopes[], weights: readonly number[]): Slopes {
  const sum = new Map<string, number>();
  for (const [k, part] of parts.entries()) {
    for (const [name, slope] of part) {
      const total = (sum.get(name) ?? 0) + (weights[k] ?? Number.NaN) * slope;
      if (total === 0) sum.delete(name);
      else sum.set(name, total);
    }
  }
  return sum;
}

/** The factor on each argument's slopes. An operator that is not linear has none. */
export function linearWeightsOf({ op, args }: Extract<Expr, { args: unknown }>): readonly number[] {
  const [a, b] = args.map((arg) => (arg.op === "const" ? arg.value : Number.NaN));
  if (op === "add") return [1, 1];
  if (op === "sub") return [1, -1];
  if (op === "neg") return [-1];
  if (op === "mul") return [b, a];
  return op === "div" ? [1 / b] : [];
}

/** Makes a function that gives an expression's slopes. It remembers the subtrees that expressions share. */
export const slopeFinder = (): ((expr: Expr) => Slopes) =>
  foldTree<Slopes>((expr, recur) => {
    if ("args" in expr) return weightedSum(expr.args.map(recur), linearWeightsOf(expr));
    return new Map(expr.op === "var" ? [[expr.name, 1]] : []);
  });

export const slopeIn = (expr: Expr, name: string): number => slopeFinder()(expr).get(name) ?? 0;

/** Expressions at x = 0. */
export const atOrigin = (exprs: readonly Expr[], dimensions = exprs.length): Expr[] =>
  exprs.map(substituter(Object.fromEntries(range(dimensions).map((k) => [elementName(k), 0]))));

/** Expressions as straight-line code with each distinct subtree once: the form that printers and files take. */

import { cached } from "../../support/collections.ts";
import { type Expr, foldTree, type Leaf, rewriter, variable } from "./expr.ts";
import type { Operator } from "./operators.ts";

/** `args` are positions of earlier instructions. */
export type Instruction = Leaf | { readonly op: Operator; readonly args: readonly number[] };

export interface Program {
  readonly code: readonly Instruction[];
  readonly results: readonly number[];
}

const instructionKey = (instruction: Instruction): string => {
  if (instruction.op === "const") return `#${instruction.value}`;
  return instruction.op === "var" ? `$${instruction.name}` : `${instruction.op}(${instruction.args})`;
};

const programs = new WeakMap<readonly Expr[], Program>();
const keys = new WeakMap<Program, string>();

export function linearise(exprs: readonly Expr[]): Program {
  const known = programs.get(exprs);
  if (known) return known;
  const code: Instruction[] = [];
  const positions = new Map<string, number>();
  const emit = foldTree<number>((expr, recur) => {
    const instruction = "args" in expr ? { op: expr.op, args: expr.args.map(recur) } : expr;
    const key = instructionKey(instruction);
    if (!positions.has(key)) positions.set(key, code.push(instruction) - 1);
    return positions.get(key) as number;
  });
  const program = { code, results: exprs.map(emit) };
  programs.set(exprs, program);
  return program;
}

/** Equal for programs that compute the same thing in the same way. */
export function programKey(program: Program): string {
  return cached(keys, program, () => `${program.code.map(instructionKey).join(" ")} -> ${program.results}`);
}

export const exprsKey = (exprs: readonly Expr[]): string => programKey(linearise(exprs));

const variables = new WeakMap<Program, string[]>();

export const variablesOf = (program: Program): readonly string[] =>
  cached(variables, program, () => program.code.flatMap((step) => (step.op === "var" ? [step.name] : [])));

/**
 * Moves the largest subtrees that use only `invariant` variables out of expressions, leaving variables named
 * `prefix` and a number. The host can then compute them once, and in 64 bits.
 */
export function hoister(
  invariant: (name: string) => boolean,
  prefix: string,
): { hoist: (expr: Expr) => Expr; hoisted: Map<string, Expr> } {
  const isInvariant = foldTree<boolean>((expr, recur) => {
    if ("args" in expr) return expr.args.every(recur);
    return expr.op === "const" || invariant(expr.name);
  });
  const hoisted = new Map<string, Expr>();
  const names = new Map<string, string>();
  const hoist = rewriter((expr) => {
    if (expr.op === "const" || !isInvariant(expr)) return undefined;
    const key = exprsKey([expr]);
    const name = expr.op === "var" ? expr.name : (names.get(key) ?? `${prefix}${names.size}`);
    names.set(key, name);
    hoisted.set(name, expr);
    return variable(name);
  });
  return { hoist, hoisted };
}

/** The inverse of `linearise`. */
export function treesOf({ code, results }: Program): Expr[] {
  const exprs: Expr[] = [];
  for (const step of code)
    exprs.push("args" in step ? { op: step.op, args: step.args.map((arg) => exprs[arg]) } : step);
  return results.map((position) => exprs[position]);
}

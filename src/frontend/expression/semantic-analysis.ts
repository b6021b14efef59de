/** Turns a parsed expression into the IR's expression trees, with names resolved and constants folded. */

import { constant, div, type Expr, identityFunction, mul, sub, variable } from "../../ir/expr/expr.ts";
import { range } from "../../ir/matrix.ts";
import { count } from "../../support/diagnostics/format.ts";
import { LIMITS } from "../../support/diagnostics/limits.ts";
import { suggest } from "../../support/diagnostics/suggest.ts";
import { binding, bindingPower } from "./binding.ts";
import { Budget } from "./budget.ts";
import { constants, functions, operators } from "./builtins.ts";
import { index, join, stack } from "./indexing.ts";
import { MATRIX_FUNCTIONS, matrixProduct } from "./linear-algebra.ts";
import { type Multiplier, refuse, type Site } from "./site.ts";
import { ELEMENT, ExpressionError, FORMS, type Syntax } from "./syntax.ts";
import { describe, involution, rowsOf, smallCount, type Tensor, transpose } from "./tensor.ts";

/** What an expression may use, besides params. */
export interface Environment {
  readonly variables?: ReadonlyMap<string, readonly Expr[]>;
  /** The variables are the user's own, and hide params of the same name. */
  readonly shadows?: boolean;
  /** Gives a fresh draw for each `random()` or `randn()`. */
  readonly draw?: (kind: "random" | "randn") => Expr;
  /** Without it, every matrix product is written out as trees. */
  readonly multiply?: Multiplier;
  readonly warn?: (message: string, hint: string, at: Syntax) => void;
}

export interface ParamLookup {
  get(name: string): Tensor | undefined;
  names(): Iterable<string>;
}

/** The variables of these names, and the vector `x` if it has a size. */
export function environmentOf(names: readonly string[], dimensions?: number): Environment {
  const variables = new Map<string, readonly Expr[]>(names.map((name) => [name, [variable(name)]]));
  if (dimensions !== undefined) variables.set("x", identityFunction(dimensions));
  return { variables };
}

function elementOf(vector: readonly Expr[], index: number, text: string, at: Syntax): Expr[] {
  if (vector[index]) return [vector[index]];
  const choices = vector.length === 1 ? "only x0" : `x0 to x${vector.length - 1}`;
  throw new ExpressionError(
    `there is no element ${text}: the argument has ${count(vector.length, "dimension")}`,
    `use ${choices}`,
    at,
  );
}

const single = (value: number): Tensor => ({ items: [constant(value)] });

type Shaping = (value: Tensor, site: Site) => Tensor;

/** Functions of a whole vector or matrix. A vector counts as one row. */
const SHAPING: ReadonlyMap<string, Shaping> = new Map(
  Object.entries({
    ...MATRIX_FUNCTIONS,
    rows: (value: Tensor) => single(rowsOf(value)),
    columns: ({ items, columns = items.length }: Tensor) => single(columns),
    transpose,
    "~": ({ items }: Tensor) => ({ items: involution(items), pointer: true }),
  }),
);

/** The first `order` Legendre polynomials at x, by Bonnet's recursion. */
function legendre(args: readonly Tensor[], at: Syntax): Tensor {
  const order = args.length === 2 && args[1].items.length === 1 && smallCount(args[0]);
  if (!order)
    throw new ExpressionError("legendre takes a count from 1 to 1000, and one number", "write legendre(order, x)", at);
  const [x] = args[1].items;
  const items = [constant(1), x];
  for (let n = 1; n < order - 1; n++)
    items.push(div(sub(mul(2 * n + 1, mul(x, items[n])), mul(n, items[n - 1])), n + 1));
  return { items: items.slice(0, order) };
}

/** Operators whose result is still made of a vocabulary's vectors. */
const LINEAR = new Set(["+", "-", "neg", "*", "/", "if"]);

/** Arguments are taken element by element, so each has one element or as many as the longest. */
function commonSize(name: string, args: readonly Tensor[], site: Site): number {
  const size = Math.max(...args.map(({ items }) => items.length));
  const odd = args.find(({ items }) => items.length !== 1 && items.length !== size);
  if (!odd) return size;
  const longest = args.find(({ items }) => items.length === size);
  const [a, b] = args.filter((arg) => arg === odd || arg === longest);
  if (!a.columns && !b.columns)
    refuse(site, `the sizes ${odd.items.length} and ${size} disagree`, "combine vectors of one size");
  const product = a.columns ? (b.columns ? "A @ B" : "A @ x") : "x @ A";
  return refuse(
    site,
    `the shapes disagree: ${describe(a)} and ${describe(b)}`,
    name === "*" || name === "dot"
      ? `${name} pairs up elements; write ${product} for the matrix product`
      : "give both the same shape, or pick a row as in M[0, :]",
  );
}

/** Warns of the forms whose meaning differs from that in NumPy or NengoSPA. */
function warnOfSurprise(name: string, args: readonly Tensor[], { warn }: Site): void {
  const [a, b] = args;
  if (args.length !== 2 || a.items.length === 1 || b.items.length === 1) return;
  if (name === "dot" && a.columns && b.columns)
    warn(
      "dot of two matrices is one number, the sum of the products of their elements",
      "write A @ B for the matrix product, or sum(A*B) for that number",
    );
  else if (name === "/" && b.pointer)
    warn("/ divides by a vocabulary's vector element by element", "write A * ~B to unbind B from A");
  else if (a.columns && b.columns && a.columns !== b.columns)
    warn(
      `the elements of ${describe(a)} and ${describe(b)} are paired row by row, though the shapes disagree`,
      "write A @ B for the matrix product, or transpose one of them",
    );
}

function applyBuiltin(name: string, args: readonly Tensor[], site: Site): Tensor {
  const { at } = site;
  const shaping = SHAPING.get(name);
  const builtin = operators.get(name) ?? functions.get(name);
  if (!builtin && !shaping)
    throw new ExpressionError(
      `unknown function "${name}"`,
      suggest(name, [...functions.keys(), ...SHAPING.keys()], "functions"),
      at,
    );
  const [least, most] = builtin?.arity ?? [1, 1];
  if (args.length < least || args.length > most) {
    const expected = `${most > least ? "at least " : ""}${count(least, "argument")}`;
    throw new ExpressionError(`${name} takes ${expected}, but has ${args.length}`, `give it ${expected}`, at);
  }
  if (!builtin) return (shaping as Shaping)(args[0], site);
  if (args[0].pointer && (name === "^" || name === "pow")) return bindingPower(args[0], args[1], site);
  const bound = name === "*" && binding(args[0], args[1], site);
  if (bound) return bound;

  const size = commonSize(name, args, site);
  site.budget.operations(size * Math.max(1, args.length - 1), at);
  warnOfSurprise(name, args, site);
  const elements = range(size).map((k) => builtin.each(...args.map(({ items }) => items[k % items.length])));
  const items = builtin.reduce?.(elements, args.length) ?? elements;
  if (items.length < size) return { items };
  const keeps = (flag: "pointer" | "pointerRows"): boolean => LINEAR.has(name) && args.some((arg) => arg[flag]);
  const columns =
    args.find((arg) => arg.columns && arg.items.length === size)?.columns ?? args.find((arg) => arg.columns)?.columns;
  return { items, columns, pointer: keeps("pointer"), pointerRows: keeps("pointerRows") };
}

/** The nodes in post-order. It uses an explicit stack, since a long sum is a deep tree, and params nest such trees. */
function postOrder(syntax: Syntax): Set<Syntax> {
  const done = new Set<Syntax>();
  const pending = [syntax];
  while (pending.length > 0) {
    const node = pending[pending.length - 1];
    const missing = node.kind === "call" ? node.args.filter((arg) => !done.has(arg)) : [];
    if (missing.length > 0) pending.push(...missing.reverse());
    else done.add(pending.pop() as Syntax);
  }
  return done;
}

/** The forms that add several levels to a tree, and that the parser takes in a loop. */
const DEEPENING: readonly string[] = ["@", FORMS.index, FORMS.leadingIndex];

function requireShallow(nodes: Iterable<Syntax>): void {
  const depths = new Map<Syntax, number>();
  for (const node of nodes) {
    if (node.kind !== "call") continue;
    const depth = +DEEPENING.includes(node.name) + Math.max(0, ...node.args.map((arg) => depths.get(arg) ?? 0));
    if (depth > LIMITS.expressionDepth)
      throw new ExpressionError(
        `products and indices are nested more than ${LIMITS.expressionDepth} deep, which is the limit`,
        "split the expression over nodes or params",
        node,
      );
    depths.set(node, depth);
  }
}

/** Whether a call gives as many elements as its longest argument has. */
function keepsSize(name: string, argumentCount: number): boolean {
  const builtin = operators.get(name) ?? functions.get(name);
  if (!builtin) return name === "~" || name === "transpose";
  return !builtin.reduce || (argumentCount > 1 && name !== "dot");
}

export function analyse(syntax: Syntax, environment: Environment, params: ParamLookup): Tensor {
  const variables = environment.variables ?? new Map<string, readonly Expr[]>();
  const budget = new Budget();

  function named(name: string, at: Syntax): Tensor {
    const x = variables.get("x");
    const element = ELEMENT.exec(name);
    const own = variables.get(name) ?? (x && element ? elementOf(x, Number(element[1]), name, at) : undefined);
    const param = own && environment.shadows ? undefined : params.get(name);
    if (own && param)
      throw new ExpressionError(`"${name}" is both a variable here and a param`, "rename the param", at);
    const value = own
      ? { items: own }
      : (param ?? (constants.has(name) ? single(constants.get(name) as number) : undefined));
    if (value) return value;
    const hint =
      functions.has(name) || SHAPING.has(name)
        ? `it is a function: write ${name}(...)`
        : suggest(name, [...variables.keys(), ...params.names(), ...constants.keys()], "names here");
    throw new ExpressionError(`unknown parameter "${name}"`, hint, at);
  }

  function called(at: Extract<Syntax, { kind: "call" }>): Tensor {
    const { name } = at;
    const args = at.args.map(tensorAt);
    const warn = (message: string, hint: string) => environment.warn?.(message, hint, at);
    const site = { at, budget, multiply: environment.multiply, warn };
    switch (name) {
      // The index that holds a slice reads its parts.
      case FORMS.slice:
      case FORMS.omitted:
        return { items: [] };
      case FORMS.index:
      case FORMS.leadingIndex: {
        const [value, ...indices] = at.args;
        const subscripts = indices.map((each) =>
          each.kind === "call" && each.name === FORMS.slice ? each.args.map(tensorAt) : tensorAt(each),
        );
        return index(args[0], subscripts, value.kind === "name" ? value.name : "M", name === FORMS.leadingIndex, site);
      }
      case FORMS.list:
        return join(args, site);
      case FORMS.rows:
        return stack(args, site);
      case FORMS.unused:
        return args[args.length - 1];
      case "@":
        return matrixProduct(args[0], args[1], site);
      case "legendre":
        return legendre(args, at);
    }
    if (name !== "random" && name !== "randn") return applyBuiltin(name, args, site);
    if (environment.draw && args.length === 0) return { items: [environment.draw(name)] };
    throw new ExpressionError(
      `${name}() cannot be used like this`,
      "it takes no argument, and works only in the entries of a matrix",
      at,
    );
  }

  // Sizes come first, so that too much work is refused before any is done. A size that depends on a value counts as 1 here.
  const estimate = new Budget();
  const nodes = postOrder(syntax);
  requireShallow(nodes);
  const known = new Map<Syntax, Tensor>();
  const sizes = new Map<Syntax, number>();
  for (const node of nodes) {
    if (node.kind === "call") {
      const size = Math.max(1, ...node.args.map((arg) => sizes.get(arg) ?? 1));
      if (operators.has(node.name) || functions.has(node.name))
        estimate.operations(size * Math.max(1, node.args.length - 1), node);
      sizes.set(node, keepsSize(node.name, node.args.length) ? size : 1);
    } else {
      const value = node.kind === "number" ? single(node.value) : named(node.name, node);
      known.set(node, value);
      sizes.set(node, value.items.length);
    }
  }
  const tensorAt = (node: Syntax): Tensor => known.get(node) as Tensor;
  for (const node of nodes) if (node.kind === "call") known.set(node, called(node));
  // The copy makes the elements of a power now, while a fault in them can still be reported.
  return { ...tensorAt(syntax) };
}

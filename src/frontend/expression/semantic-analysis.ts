/** Turns a parsed expression into the IR's expression trees, with names resolved and constants folded. */

import { constant, div, type Expr, identityFunction, mul, sub, variable } from "../../ir/expr/expr.ts";
import { range } from "../../ir/matrix.ts";
import { count } from "../../support/diagnostics/format.ts";
import { LIMITS } from "../../support/diagnostics/limits.ts";
import { suggest } from "../../support/diagnostics/suggest.ts";
import { constants, functions, operators } from "./builtins.ts";
import { ExpressionError, type Syntax } from "./syntax.ts";
import { bind, involution, type Tensor, transpose } from "./tensor.ts";

/** What an expression may use, besides params. */
export interface Environment {
  readonly variables?: ReadonlyMap<string, readonly Expr[]>;
  /** The variables are the user's own, and hide params of the same name. */
  readonly shadows?: boolean;
  /** Gives a fresh draw for each `random()` or `randn()`. */
  readonly draw?: (kind: "random" | "randn") => Expr;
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

/** Functions of a whole vector or matrix. A vector counts as one row. */
const SHAPING: ReadonlyMap<string, (value: Tensor) => Tensor> = new Map(
  Object.entries({
    rows: ({ items, columns = items.length }: Tensor) => single(items.length / columns),
    columns: ({ items, columns = items.length }: Tensor) => single(columns),
    transpose,
    "~": ({ items }: Tensor) => ({ items: involution(items), pointer: true }),
  }),
);

/** The value of a constant that is a whole number from 1 to 1000. */
function smallCount({ items }: Tensor): number | undefined {
  const value = items.length === 1 && items[0].op === "const" ? items[0].value : 0;
  return Number.isInteger(value) && value >= 1 && value <= 1000 ? value : undefined;
}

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

function bindingPower(args: readonly Tensor[], at: Syntax, budget: Budget): Tensor {
  const { items } = args[0];
  const power = smallCount(args[1]);
  if (!power) {
    throw new ExpressionError(
      "a vocabulary's vector can be bound to itself only a whole number of times",
      "use a power from 1 to 1000, and ~ for the inverse",
      at,
    );
  }
  budget.bindings(power - 1, args, at);
  return { items: range(power - 1).reduce((bound: readonly Expr[]) => bind(bound, items), items), pointer: true };
}

/** What one expression may still cost. Work is charged before it is done. */
class Budget {
  private readonly spent = { expressionOperations: 0, bindingProducts: 0 };

  operations(amount: number, at: Syntax): void {
    this.charge("expressionOperations", amount, "operation", at);
  }

  bindings(times: number, args: readonly Tensor[], at: Syntax): void {
    const products = times * args[0].items.length ** 2;
    if (args.every(({ items }) => items.every(({ op }) => op === "const")))
      this.charge("bindingProducts", products, "product", at);
    else this.operations(2 * products, at);
  }

  private charge(limit: keyof Budget["spent"], amount: number, noun: string, at: Syntax): void {
    this.spent[limit] += amount;
    if (this.spent[limit] <= LIMITS[limit]) return;
    throw new ExpressionError(
      `the expression takes more than the limit of ${count(LIMITS[limit], noun)}`,
      "use shorter vectors, or a transform for what is linear",
      at,
    );
  }
}

function applyBuiltin(name: string, args: readonly Tensor[], at: Syntax, budget: Budget): Tensor {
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
  if (!builtin) return (shaping as (value: Tensor) => Tensor)(args[0]);
  const sizes = args.map(({ items }) => items.length);
  const size = Math.max(...sizes);
  const odd = sizes.find((length) => length !== 1 && length !== size);
  if (odd) throw new ExpressionError(`the sizes ${odd} and ${size} disagree`, "combine vectors of one size", at);
  const pointer = args.some((arg) => arg.pointer);
  if (pointer && name === "*" && sizes[0] === sizes[1]) {
    budget.bindings(1, args, at);
    return { items: bind(args[0].items, args[1].items), pointer };
  }
  if (args[0].pointer && (name === "^" || name === "pow")) return bindingPower(args, at, budget);

  const elements = range(size).map((k) => builtin.each(...args.map(({ items }) => items[k % items.length])));
  const items = builtin.reduce?.(elements, args.length) ?? elements;
  return items.length < size
    ? { items }
    : { items, columns: args.find(({ columns }) => columns)?.columns, pointer: pointer && LINEAR.has(name) };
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
    const element = /^x(0|[1-9]\d*)$/.exec(name);
    const own = variables.get(name) ?? (x && element ? elementOf(x, Number(element[1]), name, at) : undefined);
    const param = own && environment.shadows ? undefined : params.get(name);
    if (own && param)
      throw new ExpressionError(`"${name}" is both a variable here and a param`, "rename the param", at);
    const value = own
      ? { items: own }
      : (param ?? (constants.has(name) ? single(constants.get(name) as number) : undefined));
    if (value) return value;
    const hint = functions.has(name)
      ? `it is a function: write ${name}(...)`
      : suggest(name, [...variables.keys(), ...params.names(), ...constants.keys()], "names here");
    throw new ExpressionError(`unknown parameter "${name}"`, hint, at);
  }

  function called(name: string, args: readonly Tensor[], at: Syntax): Tensor {
    if (name === "[]") {
      const [index, ...others] = args[1].items;
      if (index.op === "const" && others.length === 0)
        return { items: elementOf(args[0].items, index.value, `[${index.value}]`, at) };
      throw new ExpressionError("an index must be a constant", "use a number, or an expression over params", at);
    }
    if (name === "legendre") return legendre(args, at);
    if (name !== "random" && name !== "randn") return applyBuiltin(name, args, at, budget);
    if (environment.draw && args.length === 0) return { items: [environment.draw(name)] };
    throw new ExpressionError(
      `${name}() cannot be used like this`,
      "it takes no argument, and works only in the entries of a matrix",
      at,
    );
  }

  // Sizes come first, so that too much work is refused before any is done.
  const nodes = postOrder(syntax);
  const known = new Map<Syntax, Tensor>();
  const sizes = new Map<Syntax, number>();
  for (const node of nodes) {
    if (node.kind === "call") {
      const size = Math.max(1, ...node.args.map((arg) => sizes.get(arg) ?? 1));
      if (operators.has(node.name) || functions.has(node.name))
        budget.operations(size * Math.max(1, node.args.length - 1), node);
      sizes.set(node, keepsSize(node.name, node.args.length) ? size : 1);
    } else {
      const value = node.kind === "number" ? single(node.value) : named(node.name, node);
      known.set(node, value);
      sizes.set(node, value.items.length);
    }
  }
  const tensorAt = (node: Syntax): Tensor => known.get(node) as Tensor;
  for (const node of nodes) if (node.kind === "call") known.set(node, called(node.name, node.args.map(tensorAt), node));
  return tensorAt(syntax);
}

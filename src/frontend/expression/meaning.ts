/** Gives parsed text its meaning: a vector of expression trees, with names resolved and constants folded. */

import { constant, type Expr, elementName, variable } from "../../ir/expr.ts";
import { range } from "../../ir/matrix.ts";
import { count } from "../../ir/words.ts";
import { suggest } from "../suggest.ts";
import { constants, functions, operators } from "./builtins.ts";
import { ExpressionError, type Syntax } from "./syntax.ts";

/** What an expression may use, besides params. */
export interface Environment {
  readonly variables?: ReadonlyMap<string, readonly Expr[]>;
  /** The variables are the user's own, and hide params of the same name. */
  readonly shadows?: boolean;
  /** Gives a fresh draw for each `random()` or `randn()`. */
  readonly draw?: (kind: "random" | "randn") => Expr;
}

export interface Numbers {
  get(name: string): number | undefined;
  names(): Iterable<string>;
}

/** The variables of these names, and the vector `x` if it has a size. */
export function environmentOf(names: readonly string[], dimensions?: number): Environment {
  const variables = new Map(names.map((name) => [name, [variable(name)]]));
  if (dimensions !== undefined)
    variables.set(
      "x",
      range(dimensions).map((k) => variable(elementName(k))),
    );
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

export function meaningOf(syntax: Syntax, environment: Environment, params: Numbers): readonly Expr[] {
  const variables = environment.variables ?? new Map<string, readonly Expr[]>();

  function named(name: string, at: Syntax): readonly Expr[] {
    const [x, element] = [variables.get("x"), /^x(0|[1-9]\d*)$/.exec(name)];
    const own = variables.get(name) ?? (x && element ? elementOf(x, Number(element[1]), name, at) : undefined);
    if (own && environment.shadows) return own;
    const param = params.get(name);
    if (own && param !== undefined)
      throw new ExpressionError(`"${name}" is both a variable here and a param`, "rename the param", at);
    const value = param ?? constants.get(name);
    if (own || value !== undefined) return own ?? [constant(value as number)];
    const hint = functions.has(name)
      ? `it is a function: write ${name}(...)`
      : suggest(name, [...variables.keys(), ...params.names(), ...constants.keys()], "names here");
    throw new ExpressionError(`unknown parameter "${name}"`, hint, at);
  }

  function called(name: string, args: (readonly Expr[])[], at: Syntax): readonly Expr[] {
    if (name === "[]") {
      const [index, ...others] = args[1];
      if (index.op === "const" && others.length === 0) return elementOf(args[0], index.value, `[${index.value}]`, at);
      throw new ExpressionError("an index must be a constant", "use a number, or an expression over params", at);
    }
    if (name === "random" || name === "randn") {
      if (environment.draw && args.length === 0) return [environment.draw(name)];
      throw new ExpressionError(
        `${name}() cannot be used like this`,
        "it takes no argument, and works only in the entries of a matrix",
        at,
      );
    }
    const builtin = operators.get(name) ?? functions.get(name);
    if (!builtin)
      throw new ExpressionError(`unknown function "${name}"`, suggest(name, functions.keys(), "functions"), at);
    const [least, most] = builtin.arity;
    if (args.length < least || args.length > most) {
      const wanted = `${most > least ? "at least " : ""}${count(least, "argument")}`;
      throw new ExpressionError(`${name} takes ${wanted}, but has ${args.length}`, `give it ${wanted}`, at);
    }
    const size = Math.max(...args.map(({ length }) => length));
    const odd = args.find(({ length }) => length !== 1 && length !== size);
    if (odd)
      throw new ExpressionError(`the sizes ${odd.length} and ${size} disagree`, "combine vectors of one size", at);
    const elements = range(size).map((k) => builtin.each(...args.map((arg) => arg[k % arg.length])));
    return builtin.reduce?.(elements, args.length) ?? elements;
  }

  // A chain of comparisons shares its middle terms.
  const known = new Map<Syntax, readonly Expr[]>();
  function meaning(node: Syntax): readonly Expr[] {
    if (node.kind === "number") return [constant(node.value)];
    if (node.kind === "name") return named(node.name, node);
    const value = known.get(node) ?? called(node.name, node.args.map(meaning), node);
    known.set(node, value);
    return value;
  }
  return meaning(syntax);
}

/** Readers of numbers, expressions, distributions and indices. */

import {
  boundsOf,
  type Distribution,
  fixed,
  type Limits,
  staysBelowBound,
  uniform,
  violation,
} from "../../ir/distribution.ts";
import type { Expr } from "../../ir/expr/expr.ts";
import { type FunctionWithProducts, productCollector } from "../../ir/expr/products.ts";
import { cached, listOf } from "../../support/collections.ts";
import { brief, count } from "../../support/diagnostics/format.ts";
import { suggest, typographyHint } from "../../support/diagnostics/suggest.ts";
import { Cursor, type Scope } from "../cursor.ts";
import { formOf, readData } from "../data/read-data.ts";
import { analyse, type Environment, environmentOf } from "../expression/semantic-analysis.ts";
import { ExpressionError, parseExpression } from "../expression/syntax.ts";
import { numbersOf, type Tensor, tensorOf } from "../expression/tensor.ts";
import type * as Spec from "../generated/spec.ts";
import { numberHint } from "../syntax/hints.ts";
import { nengoTypeHint } from "../syntax/nengo-hints.ts";

function readTensor(cursor: Cursor<Spec.Scalar>, environment: Environment): Tensor {
  const { value } = cursor;
  if (typeof value === "number") return tensorOf([readNumber(cursor)]);
  try {
    const warn: Environment["warn"] = (message, hint, { start, length }) =>
      cursor.scope.problems.warn(cursor.place, message, hint, { start, length });
    return analyse(parseExpression(value), { warn, ...environment }, cursor.scope.params);
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    // An unknown key beside it is the rest of an expression that YAML has cut at a comma.
    if (error.message.includes("ends too soon")) cursor.parent?.requireKnownKeys();
    // An expression may hold a no-break space, so that is never the cause.
    const hint = numberHint(value) ?? typographyHint(value.replace(/\s/g, " ")) ?? error.hint;
    return cursor.reject(error.message, hint, error.span);
  }
}

export const readExpression = (cursor: Cursor<Spec.Scalar>, environment: Environment): readonly Expr[] =>
  readTensor(cursor, environment).items;

const rejectInfinite = (cursor: Cursor<unknown>, value: number): never =>
  cursor.reject(`${cursor.name} must be a finite number, but it is ${value}`, "check for a division by zero");

const constants = new WeakMap<Scope["params"], Map<string | number, Tensor>>();

/** A number, a vector or a matrix that uses no variable. */
export function readConstant(cursor: Cursor<Spec.Scalar>): Tensor {
  const known = cached(constants, cursor.scope.params, () => new Map());
  return cached(known, cursor.value, () => {
    const tensor = readTensor(cursor, {});
    for (const value of numbersOf(tensor.items)) if (!Number.isFinite(value)) rejectInfinite(cursor, value);
    return tensor;
  });
}

export function readSingleExpression(cursor: Cursor<Spec.Scalar>, environment: Environment): Expr {
  const exprs = readExpression(cursor, environment);
  if (exprs.length > 1)
    cursor.reject(
      `${cursor.name} must be one number, but this gives ${exprs.length}`,
      "pick an element, such as x0, or use sum or norm",
    );
  return exprs[0];
}

/** Large specs repeat a few expressions many times. */
const memos = new WeakMap<Scope["params"], Map<string, FunctionWithProducts>>();

function readItems(
  cursor: Cursor<Spec.Function>,
  dimensions: number | undefined,
  variables: readonly string[],
  separate: boolean,
): FunctionWithProducts {
  const memo = cached(memos, cursor.scope.params, () => new Map());
  return cached(memo, `${separate} ${dimensions} ${variables} ${JSON.stringify(cursor.value)}`, () => {
    if (cursor.isList && cursor.length === 0) cursor.reject("the function is empty", "give at least one expression");
    const { products, multiply } = productCollector(dimensions ?? 0);
    const environment = { ...environmentOf(variables, dimensions), multiply: separate ? multiply : undefined };
    const exprs = cursor.items().flatMap((item) => readExpression(item, environment));
    return products.length > 0 ? { function: exprs, products } : { function: exprs };
  });
}

/** An expression or a list of them, in the vector `x` and the given variables. */
export function readFunction(
  cursor: Cursor<Spec.Function>,
  dimensions: number | undefined,
  variables: readonly string[] = [],
): readonly Expr[] {
  return readItems(cursor, dimensions, variables, false).function;
}

/** Like `readFunction`, but products with large matrices are kept apart, to become operations of their own. */
export const readSeparated = (
  cursor: Cursor<Spec.Function>,
  dimensions: number,
  variables: readonly string[],
): FunctionWithProducts => readItems(cursor, dimensions, variables, true);

function requireWithin(cursor: Cursor<unknown>, value: number, limits: Limits, verb = "is"): void {
  const rule = violation(value, limits);
  if (rule) cursor.reject(`${cursor.name} must be ${rule}, but it ${verb} ${brief(value)}`, `keep it ${rule}`);
}

export function readNumber(cursor: Cursor<Spec.Scalar>, limits?: Limits): number {
  let value = cursor.value;
  if (typeof value === "string") {
    const { items } = readConstant(cursor);
    if (items.length > 1)
      cursor.reject(
        `${cursor.name} must be one number, but this gives ${items.length}`,
        "reduce it with dot, sum or norm",
      );
    value = items[0].op === "const" ? items[0].value : Number.NaN;
  }
  if (!Number.isFinite(value)) rejectInfinite(cursor, value);
  if (limits) requireWithin(cursor, value, limits);
  return value;
}

export function readWhole(cursor: Cursor<Spec.Scalar>, limits?: Limits): number {
  const value = readNumber(cursor);
  const whole = Math.round(value);
  // An expression such as 0.1*30 misses its whole number by rounding.
  if (!Number.isSafeInteger(whole) || Math.abs(value - whole) > 1e-9) {
    cursor.reject(
      `${cursor.name} must be a whole number, but it is ${brief(value, 12)}`,
      "give a whole number, or use round() or floor()",
    );
  }
  if (limits) requireWithin(cursor, whole, limits);
  return whole;
}

export const numberOr = (cursor: Cursor<Spec.Scalar> | undefined, fallback: number, limits?: Limits): number =>
  cursor ? readNumber(cursor, limits) : fallback;

export const wholeOr = (cursor: Cursor<Spec.Scalar> | undefined, fallback: number, limits?: Limits): number =>
  cursor ? readWhole(cursor, limits) : fallback;

/** A number or a list of them. An expression may give several. */
export function readNumbers(cursor: Cursor<Spec.Scalars>, limits?: Limits): number[] {
  if (cursor.isList && cursor.length === 0) cursor.reject(`${cursor.name} is empty`, "give at least one number");
  return cursor.items().flatMap((item) => {
    const values = typeof item.value === "string" ? [...numbersOf(readConstant(item).items)] : [readNumber(item)];
    if (limits) for (const value of values) requireWithin(item, value, limits);
    return values;
  });
}

/** Looks a name up in `choices`, and suggests a near one if it is unknown. */
export function readChoice<T>(cursor: Cursor<string>, choices: ReadonlyMap<string, T>, noun: string): T {
  const choice = choices.get(cursor.value);
  if (choice !== undefined) return choice;
  return cursor.reject(
    `unknown ${noun} "${cursor.value}"`,
    nengoTypeHint(cursor.value, noun) ?? suggest(cursor.value, choices.keys(), `${noun}s`),
  );
}

/** A row of values for each member of an ensemble. */
function readMembers(cursor: Cursor<Spec.MemberRows>): Distribution {
  if (cursor.isMap) {
    const { shape, values } = readData(cursor.need("file", "give a file, or a list of rows"));
    if (shape.length > 2) cursor.reject(`the file has ${shape.length} axes`, "give it a row for each member");
    return { kind: "cycle", values: Array.from(values), members: shape[0] ?? 1 };
  }
  if (cursor.length === 0) cursor.reject("members is empty", "give a row for each member");
  const rows = cursor.items().map((item) => readNumbers(item));
  const odd = rows.findIndex((row) => row.length !== rows[0].length);
  if (odd >= 0) cursor.item(odd).reject("this row's length is not that of the first", "make all rows the same length");
  return { kind: "cycle", values: rows.flat(), members: rows.length };
}

function readExponential(
  cursor: Cursor<{ scale?: Spec.Scalar; shift?: Spec.Scalar; high?: Spec.Scalar }>,
): Distribution {
  const scale = readNumber(cursor.need("scale", "give the mean, as in {scale: 0.15}"), { above: 0 });
  const shift = numberOr(cursor.get("shift"), 0);
  const high = cursor.get("high");
  return { kind: "exponential", scale, shift, high: high && readNumber(high, { above: shift }) };
}

function distributionOf(cursor: Cursor<Spec.Distribution>): Distribution {
  if (cursor.isList) {
    if (cursor.length !== 2) {
      cursor.reject(
        `a range is [low, high], but this has ${count(cursor.length, "number")}`,
        "for a list of values, write {values: [...]}",
      );
    }
    const [low, high] = cursor.items().map((item) => readNumber(item));
    if (low > high)
      cursor.reject(`the range [${brief(low)}, ${brief(high)}] runs backwards`, "put the lower end first");
    return low === high ? fixed(low) : uniform(low, high);
  }
  if (!cursor.isMap) return fixed(readNumber(cursor.scalar()));
  const key = formOf(cursor, ["values", "choice", "gaussian", "exponential", "cosine", "file", "members"]);
  if (key === "exponential") return readExponential(cursor.need(key));
  if (key === "cosine") return { kind: key, dimensions: readWhole(cursor.need(key), { atLeast: 2 }) };
  if (key === "members") return readMembers(cursor.need(key));
  if (key === "file") {
    const { values, maybeOneColumn, rejectRow } = readData(cursor.need(key));
    if (maybeOneColumn)
      rejectRow(
        0,
        "the comma is ambiguous: it may be a decimal one, or part two numbers",
        "write one number on each line, with a decimal point",
      );
    return { kind: "cycle", values: listOf(values) };
  }
  if (key !== "gaussian") return { kind: key === "values" ? "cycle" : key, values: readNumbers(cursor.need(key)) };
  const gaussian = cursor.need(key);
  return { kind: key, mean: numberOr(gaussian.get("mean"), 0), sd: numberOr(gaussian.get("sd"), 1, { atLeast: 0 }) };
}

/** Checks the distribution's bounds, so that whether a spec is valid does not depend on its seed. */
export function readDistribution(cursor: Cursor<Spec.Distribution>, limits: Limits = {}): Distribution {
  const distribution = distributionOf(cursor);
  const [low, high] = boundsOf(distribution);
  const verb = distribution.kind === "constant" ? "is" : "reaches";
  requireWithin(cursor, low, limits, verb);
  if (!staysBelowBound(distribution) || high !== limits.below) requireWithin(cursor, high, limits, verb);
  return distribution;
}

export interface Indices {
  readonly list: readonly number[];
  /** The index was written as one number, not as a list or a range. */
  readonly single: boolean;
}

/** Splits at each ":" that is not that of a slice in brackets. */
function splitRange(text: string): string[] {
  const parts = [""];
  let depth = 0;
  for (const character of text) {
    depth += +(character === "[") - +(character === "]");
    if (character === ":" && depth === 0) parts.push("");
    else parts[parts.length - 1] += character;
  }
  return parts;
}

/** @param owner What has `size` elements, for messages. */
export function readIndices(cursor: Cursor<Spec.Indices>, size: number, owner: string): Indices {
  const resolve = (at: Cursor<Spec.Scalar>, most: number): number => {
    const index = readWhole(at);
    if (index >= -size && index <= most) return index < 0 ? index + size : index;
    return at.reject(`index ${index} is out of range: ${owner} has size ${size}`, `indices run from 0 to ${size - 1}`);
  };
  const { value } = cursor;
  let list: number[];
  const texts = typeof value === "string" && !value.includes("?") ? splitRange(value) : [];
  if (texts.length < 2) {
    list = cursor.items().map((item) => resolve(item, size - 1));
    if (!cursor.isList) return { list, single: true };
  } else {
    const parts = texts.map((part) =>
      part.trim() ? new Cursor(part, cursor.scope, cursor.parent, cursor.key) : undefined,
    );
    const step = wholeOr(parts[2], 1);
    if (parts.length > 3 || step === 0)
      cursor.reject(`"${value}" is not a range`, 'write "start:stop" or "start:stop:step", with a step other than 0');
    const start = parts[0] ? resolve(parts[0], size - 1) : step > 0 ? 0 : size - 1;
    const stop = parts[1] ? resolve(parts[1], size) : step > 0 ? size : -1;
    list = [];
    for (let index = start; step > 0 ? index < stop : index > stop; index += step) list.push(index);
  }
  if (list.length === 0)
    cursor.reject(`${cursor.name} picks nothing`, "give at least one index; a range stops before its end");
  return { list, single: false };
}

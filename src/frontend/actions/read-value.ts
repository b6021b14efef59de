/** Reads an expression over objects, params and vocabulary vectors into a sum. */

import { type Expr, variable } from "../../ir/expr/expr.ts";
import { range, type Table } from "../../ir/matrix.ts";
import { requireFit } from "../../nef/footprint.ts";
import { transposed } from "../../numerics/solvers/gram.ts";
import { cached } from "../../support/collections.ts";
import { count } from "../../support/diagnostics/format.ts";
import { Rejection } from "../../support/diagnostics/problems.ts";
import { suggest } from "../../support/diagnostics/suggest.ts";
import { WORD } from "../../support/wasm/code.ts";
import { Cursor } from "../cursor.ts";
import { constants, functions } from "../expression/builtins.ts";
import { analyse, type Environment } from "../expression/semantic-analysis.ts";
import { ExpressionError, FORMS, parseExpression, type Syntax } from "../expression/syntax.ts";
import { numbersOf, partner, type Tensor } from "../expression/tensor.ts";
import type * as Spec from "../generated/spec.ts";
import type { Namespace } from "../names.ts";
import { readNumber } from "../readers/values.ts";
import type { Nonlinear, SignalOperand, SignalSum } from "./routing.ts";
import {
  added,
  broadcast,
  constantSum,
  isConstant,
  magnitudeOf,
  picked,
  scaled,
  sumOf,
  tabulate,
  transformed,
} from "./sums.ts";

type Call = Extract<Syntax, { kind: "call" }>;

/** The parser knows no paths, so this letter stands for the dots in one. It keeps every position in the text. */
const DOT = "\u02d1";
const PATH = /(?<![\p{L}\p{M}\p{N}_.])[\p{L}_][\p{L}\p{M}\p{N}_]*(?:\.[\p{L}_][\p{L}\p{M}\p{N}_]*)+/gu;
const MOST_DEPTH = 500;

const SUPPORTED =
  "signals can be added, scaled, bound (*), inverted (~), indexed, compared with dot, and multiplied by a constant matrix (@); " +
  'for more, give an ensemble an origin with that "function", and name it here as ENSEMBLE.ORIGIN';

/** These only move elements about. */
const REARRANGING: readonly string[] = ["~", FORMS.index, FORMS.leadingIndex];

class ValueReader {
  private readonly sums = new Map<Syntax, SignalSum>();
  private readonly signals = new Map<Syntax, boolean>();
  private readonly tensors = new Map<Syntax, Tensor>();

  constructor(
    private readonly cursor: Cursor<string>,
    private readonly names: Namespace,
    private readonly operandAt: (path: Cursor<string>) => SignalOperand,
  ) {}

  read(node: Syntax): SignalSum {
    return cached(this.sums, node, () => {
      if (!this.isSignal(node)) return constantSum(this.vector(node));
      if (node.kind === "call") return this.called(node);
      const { scope, parent, key } = this.cursor;
      const path = node.kind === "name" ? node.name.replaceAll(DOT, ".") : "";
      try {
        return sumOf(this.operandAt(new Cursor(path, scope, parent, key)));
      } catch (error) {
        if (!(error instanceof Rejection && error.problem)) throw error;
        throw new ExpressionError(error.problem.message, error.problem.hint, node);
      }
    });
  }

  /** Whether it depends on an object. */
  private isSignal(node: Syntax, depth = 0): boolean {
    if (depth > MOST_DEPTH)
      throw new ExpressionError(`this chains more than ${MOST_DEPTH} operations`, "split it over nodes", node);
    return cached(this.signals, node, () => {
      if (node.kind === "call") return node.args.filter((arg) => this.isSignal(arg, depth + 1)).length > 0;
      if (node.kind === "number") return false;
      const { params } = this.cursor.scope;
      const [name, ...rest] = node.name.split(DOT);
      const isObject = this.names.has(name);
      const isParam = rest.length === 0 && params.get(name) !== undefined;
      if (isObject && isParam)
        throw new ExpressionError(`"${name}" is both an object and a param or a vector`, "rename one of them", node);
      if (isObject || rest.length > 0) return true;
      if (isParam || constants.has(name) || functions.has(name)) return false;
      if (this.names.incomplete) throw new Rejection();
      const hint =
        name === "t"
          ? "what depends on time is an input: declare one, and name it here"
          : suggest(name, [...this.names.all(), ...params.names()], "names here");
      throw new ExpressionError(`unknown name "${name}"`, hint, node);
    });
  }

  private tensor(node: Syntax): Tensor {
    return cached(this.tensors, node, () => {
      const { place, scope } = this.cursor;
      const warn: Environment["warn"] = (message, hint, { start, length }) =>
        scope.problems.warn(place, message, hint, { start, length });
      const tensor = analyse(node, { warn }, scope.params);
      if (numbersOf(tensor.items).every(Number.isFinite)) return tensor;
      throw new ExpressionError("this is not a finite number", "check for a division by zero", node);
    });
  }

  private vector(node: Syntax): Float64Array {
    const { items, columns = 1 } = this.tensor(node);
    if (columns === 1 || columns === items.length) return numbersOf(items);
    const message = `this is a ${items.length / columns} x ${columns} matrix, where a vector belongs`;
    throw new ExpressionError(message, "multiply a signal by a matrix with @, as in M @ a", node);
  }

  private matrix(rows: number, columns: number, entry: (i: number, j: number) => number): Table {
    const { place, scope } = this.cursor;
    requireFit([{ label: `this ${rows} x ${columns} transform`, place, bytes: WORD * rows * columns }], scope.memory);
    return tabulate(rows, columns, entry);
  }

  private called(node: Call): SignalSum {
    const { name, args } = node;
    if (REARRANGING.includes(name) && !args.slice(1).some((arg) => this.isSignal(arg))) return this.rearranged(node);
    if (name === "@") return this.matrixProduct(node);
    if (name === FORMS.list) return this.joined(args.map((arg) => this.read(arg)));
    if (name === FORMS.unused) return args.map((arg) => this.read(arg))[args.length - 1];
    if (args.length === 1 && ["neg", "sum", "mean"].includes(name)) {
      const a = this.read(args[0]);
      if (name === "neg") return scaled(a, -1);
      const weight = name === "sum" ? 1 : 1 / a.size;
      return transformed(
        a,
        tabulate(1, a.size, () => weight),
      );
    }
    if (args.length === 2) {
      if (name === "*") return this.product(node);
      if (name === "dot") return this.dot(node);
      if (name === "/" && !this.isSignal(args[1])) return this.quotient(node);
      if (name === "+" || name === "-") {
        const [a, b] = this.operands(node, true);
        const size = Math.max(a.size, b.size);
        return added(broadcast(a, size), scaled(broadcast(b, size), name === "+" ? 1 : -1));
      }
    }
    const message =
      name === "dot"
        ? `dot takes 2 arguments, but has ${args.length}`
        : `"${this.textOf(node)}" cannot be built from neurons when it is applied to a signal in this way`;
    throw new ExpressionError(message, SUPPORTED, node);
  }

  private textOf({ start, length }: Syntax): string {
    return this.cursor.value.slice(start, start + length);
  }

  /** A side as messages name it: by the first name in it that has its size. */
  private describe(node: Syntax, size: number): string {
    const sizeOf = (each: Syntax): number | undefined =>
      this.isSignal(each) ? this.sums.get(each)?.size : this.cursor.scope.params.get(this.textOf(each))?.items.length;
    const parts = new Set([node]);
    for (const part of parts) if (part.kind === "call") for (const arg of part.args) parts.add(arg);
    const named = [...parts].find((part) => part.kind === "name" && sizeOf(part) === size);
    return `${named ? `"${this.textOf(named)}"` : "one side"} has ${count(size, "dimension")}`;
  }

  private operands(node: Call, scalarFits: boolean): [SignalSum, SignalSum] {
    const [a, b] = node.args.map((arg) => this.read(arg));
    if (a.size === b.size || (scalarFits && Math.min(a.size, b.size) === 1)) return [a, b];
    throw new ExpressionError(
      `the sizes disagree: ${this.describe(node.args[0], a.size)}, but ${this.describe(node.args[1], b.size)}`,
      "use states and vocabularies of one size here, or translate one side with a matrix, as in M @ a",
      node,
    );
  }

  /** Applies the call to a vector of variables, to see where each element goes. */
  private rearranged(node: Call): SignalSum {
    const [signal, ...rest] = node.args;
    const sum = this.read(signal);
    const elements: readonly Expr[] = range(sum.size).map((k) => variable(`${k}`));
    const standIn: Syntax = { kind: "name", name: DOT, start: signal.start, length: signal.length };
    const variables = new Map([[DOT, elements]]);
    const { items } = analyse({ ...node, args: [standIn, ...rest] }, { variables }, this.cursor.scope.params);
    const list = items.map((item) => (item.op === "var" ? Number(item.name) : Number.NaN));
    return picked(sum, list);
  }

  private joined(parts: readonly SignalSum[]): SignalSum {
    const size = parts.reduce((all, part) => all + part.size, 0);
    let first = 0;
    return parts
      .map((part) => {
        const placed = this.matrix(size, part.size, (i, j) => +(i === first + j));
        first += part.size;
        return transformed(part, placed);
      })
      .reduce(added);
  }

  private nonlinear(kind: Nonlinear["kind"], a: SignalSum, b: SignalSum): SignalSum {
    return sumOf({ kind, a, b, size: kind === "dot" ? 1 : b.size, magnitude: magnitudeOf(a) * magnitudeOf(b) });
  }

  /** A signal times a constant, element by element. */
  private weighted(signal: SignalSum, factors: readonly number[]): SignalSum {
    if (factors.length === 1) return scaled(signal, factors[0]);
    const each = (i: number, j: number): number => (signal.size === 1 || i === j ? factors[i] : 0);
    return transformed(signal, this.matrix(factors.length, signal.size, each));
  }

  private product(node: Call): SignalSum {
    const [a, b] = this.operands(node, true);
    if (!isConstant(a) && !isConstant(b)) {
      if (a.size === 1) return this.nonlinear("product", a, b);
      return b.size === 1 ? this.nonlinear("product", b, a) : this.nonlinear("bind", a, b);
    }
    const [signal, { constant, size }, written] = isConstant(a) ? [b, a, node.args[0]] : [a, b, node.args[1]];
    // As in any expression, a vocabulary's vector binds, and a plain list multiplies element by element.
    const binds = size > 1 && size === signal.size && (this.isSignal(written) || this.tensor(written).pointer);
    if (!binds) return this.weighted(signal, constant);
    const circulant = this.matrix(size, size, (i, j) => constant[partner(i, j, size)]);
    return transformed(signal, circulant);
  }

  private quotient(node: Call): SignalSum {
    const [signal, { constant }] = this.operands(node, true);
    if (this.tensor(node.args[1]).pointer)
      throw new ExpressionError("a signal cannot be divided by a vocabulary's vector", "to unbind, write a * ~B", node);
    if (constant.includes(0)) throw new ExpressionError("this divides by zero", "divide by another number", node);
    const factors = constant.map((value) => 1 / value);
    return this.weighted(signal, factors);
  }

  private dot(node: Call): SignalSum {
    const [a, b] = this.operands(node, false);
    if (!isConstant(a) && !isConstant(b)) return this.nonlinear(a.size === 1 ? "product" : "dot", a, b);
    const [signal, { constant }] = isConstant(a) ? [b, a] : [a, b];
    return transformed(signal, { rows: 1, columns: signal.size, values: Float64Array.from(constant) });
  }

  private matrixProduct(node: Call): SignalSum {
    const side = node.args.findIndex((arg) => !this.isSignal(arg) && this.tensor(arg).columns !== undefined);
    if (side < 0) return this.dot(node);
    const { items, columns = 1 } = this.tensor(node.args[side]);
    const written = { rows: items.length / columns, columns, values: numbersOf(items) };
    const matrix = side === 0 ? written : transposed(written);
    const signal = this.read(node.args[1 - side]);
    if (matrix.columns === signal.size) return transformed(signal, matrix);
    throw new ExpressionError(
      `the sizes disagree: the matrix is ${written.rows} x ${columns}, but ${this.describe(node.args[1 - side], signal.size)}`,
      `give the matrix ${count(signal.size, side === 0 ? "column" : "row")}`,
      node,
    );
  }
}

/** @param operandAt What a path stands for when it is read. */
export function readValue(
  cursor: Cursor<Spec.Scalar>,
  names: Namespace,
  operandAt: (path: Cursor<string>) => SignalOperand,
): SignalSum {
  if (typeof cursor.value === "number") return constantSum([readNumber(cursor)]);
  try {
    const syntax = parseExpression(cursor.value.replace(PATH, (path) => path.replaceAll(".", DOT)));
    return new ValueReader(cursor as Cursor<string>, names, operandAt).read(syntax);
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    // An unknown key beside it is the rest of an expression that YAML has cut at a comma.
    if (error.message.includes("ends too soon")) cursor.parent?.requireKnownKeys();
    return cursor.reject(error.message.replaceAll(DOT, "."), error.hint, error.span);
  }
}

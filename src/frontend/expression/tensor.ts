/** The value of an expression: a number, a vector or a matrix, of expression trees. */

import { constant, type Expr, mul, sum } from "../../ir/expr/expr.ts";
import { range } from "../../ir/matrix.ts";

export interface Tensor {
  /** Row by row. */
  readonly items: readonly Expr[];
  /** Set for a matrix. */
  readonly columns?: number;
  /** The value is a semantic pointer, made of a vocabulary's vectors, so `*` means circular convolution. */
  readonly pointer?: boolean;
  /** Each row of the matrix is a semantic pointer. */
  readonly pointerRows?: boolean;
  /** Set for a fractional power. */
  readonly spectrum?: Spectrum;
}

/** The Fourier coefficients of a unitary vector: the signs of the real ones, and the phases of the others. */
export interface Spectrum {
  readonly size: number;
  readonly signs: readonly Expr[];
  readonly phases: readonly Expr[];
}

/** A vector counts as one row. */
export const rowsOf = ({ items, columns = items.length }: Tensor): number => items.length / columns;

/** The shape, for messages. */
export function describe(tensor: Tensor): string {
  if (tensor.columns) return `a ${rowsOf(tensor)} x ${tensor.columns} matrix`;
  return tensor.items.length === 1 ? "a number" : `a vector of ${tensor.items.length}`;
}

export const isConstant = ({ items }: Tensor): boolean => items.every(({ op }) => op === "const");

/** The value of a whole constant. An expression such as 0.1*30 misses its whole number by rounding. */
export function wholeNumber({ items }: Tensor): number | undefined {
  const value = items.length === 1 && items[0].op === "const" ? items[0].value : Number.NaN;
  return Math.abs(value - Math.round(value)) <= 1e-9 ? Math.round(value) : undefined;
}

/** The value of a constant that is a whole number from 1 to 1000. */
export function smallCount(tensor: Tensor): number | undefined {
  const value = wholeNumber(tensor) ?? 0;
  return value >= 1 && value <= 1000 ? value : undefined;
}

export const tensorOf = (values: ArrayLike<number>, rest: Omit<Tensor, "items"> = {}): Tensor => ({
  items: Array.from(values, constant),
  ...rest,
});

export function numbersOf(items: readonly Expr[]): Float64Array {
  const numbers = new Float64Array(items.length);
  for (let k = 0; k < items.length; k++) {
    const item = items[k];
    numbers[k] = item.op === "const" ? item.value : Number.NaN;
  }
  return numbers;
}

/** Element i of a ⊛ b takes a[j] times this element of b. */
export const partner = (i: number, j: number, size: number): number => (i - j + size) % size;

/** Circular convolution. */
export function bind(a: readonly Expr[], b: readonly Expr[]): Expr[] {
  const all = range(a.length);
  if (![...a, ...b].every(({ op }) => op === "const"))
    return all.map((i) => sum(all.map((j) => mul(a[j], b[partner(i, j, a.length)]))));
  const x = numbersOf(a);
  const y = numbersOf(b);
  return all.map((i) => constant(x.reduce((total, value, j) => total + value * y[partner(i, j, x.length)], 0)));
}

/** The approximate inverse under binding, which is exact for a unitary vector. */
export const involution = (a: readonly Expr[]): Expr[] => a.map((_, j) => a[partner(0, j, a.length)]);

export function transpose({ items, columns = items.length }: Tensor): Tensor {
  const rows = items.length / columns;
  return { items: items.map((_, at) => items[(at % rows) * columns + Math.floor(at / rows)]), columns: rows };
}

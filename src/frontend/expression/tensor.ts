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
}

export const tensorOf = (values: ArrayLike<number>, rest: Omit<Tensor, "items"> = {}): Tensor => ({
  items: Array.from(values, constant),
  ...rest,
});

export const numbersOf = (items: readonly Expr[]): Float64Array =>
  Float64Array.from(items, (item) => (item.op === "const" ? item.value : Number.NaN));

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

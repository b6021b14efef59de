/** The matrix product, and the functions that make matrices. */

import { type Expr, mul, sum } from "../../ir/expr/expr.ts";
import { multiply, range, type Table } from "../../ir/matrix.ts";
import { exponential, inverse, squaringsFor, TAYLOR_PRODUCTS } from "../../numerics/dense/matrix-functions.ts";
import { refuse, type Site } from "./site.ts";
import { describe, isConstant, numbersOf, rowsOf, type Tensor, tensorOf, transpose, wholeNumber } from "./tensor.ts";

/** A matrix with this many entries is worth an operation of its own. */
const LARGE = 1024;

/** A constant matrix times a vector. Entries of 0 leave no term. */
export function timesVector(matrix: Table, vector: readonly Expr[], site: Site): readonly Expr[] {
  const { rows, columns, values } = matrix;
  site.budget.products(values.length, site.at);
  if (isConstant({ items: vector }))
    return tensorOf(multiply(matrix, { rows: columns, columns: 1, values: numbersOf(vector) }).values).items;
  if (site.multiply && values.length >= LARGE) {
    site.budget.operations(rows + columns, site.at);
    return site.multiply(matrix, vector);
  }
  site.budget.operations(rows + 2 * values.reduce((entries, value) => entries + +(value !== 0), 0), site.at);
  return range(rows).map((i) => {
    const terms: Expr[] = [];
    for (let j = 0; j < columns; j++)
      if (values[i * columns + j] !== 0) terms.push(mul(values[i * columns + j], vector[j]));
    return sum(terms);
  });
}

const tableOf = (tensor: Tensor): Table => ({
  rows: rowsOf(tensor),
  columns: tensor.columns ?? tensor.items.length,
  values: numbersOf(tensor.items),
});

function splitRows({ items, columns = items.length }: Tensor): (readonly Expr[])[] {
  return range(items.length / columns).map((i) => items.slice(i * columns, (i + 1) * columns));
}

/** The items of left · right, where `right` has its columns set. */
function productItems(left: Tensor, right: Tensor, site: Site): readonly Expr[] {
  const products = rowsOf(left) * right.items.length;
  if (isConstant(left) && isConstant(right)) {
    site.budget.products(products, site.at);
    site.budget.operations(products / rowsOf(right), site.at);
    return tensorOf(multiply(tableOf(left), tableOf(right)).values).items;
  }
  if (isConstant(right)) {
    const table = tableOf(transpose(right));
    return splitRows(left).flatMap((row) => timesVector(table, row, site));
  }
  const columns = splitRows(transpose(right));
  if (isConstant(left)) {
    const table = tableOf(left);
    return transpose({ items: columns.flatMap((column) => timesVector(table, column, site)), columns: table.rows })
      .items;
  }
  site.budget.operations(2 * products, site.at);
  return splitRows(left).flatMap((row) => columns.map((column) => sum(row.map((item, k) => mul(item, column[k])))));
}

/** `a @ b`. As in NumPy, a vector is a row on the left and a column on the right, and the result drops that axis. */
export function matrixProduct(a: Tensor, b: Tensor, site: Site): Tensor {
  const right = { items: b.items, columns: b.columns ?? 1 };
  if ((a.columns ?? a.items.length) !== rowsOf(right))
    refuse(
      site,
      `the shapes disagree: ${describe(a)} @ ${describe(b)}`,
      a.items.length === 1 || b.items.length === 1
        ? "write * to multiply by a number"
        : "the left side needs a column for each row or element of the right; transpose(M) swaps rows and columns",
    );
  const items = productItems(a, right, site);
  if (a.columns && b.columns) return { items, columns: b.columns, pointerRows: b.pointerRows };
  // A sum of a vocabulary's rows, or a vocabulary's vector that a square matrix has mapped, still binds.
  return { items, pointer: a.columns ? b.pointer && !a.pointerRows && a.columns === items.length : b.pointerRows };
}

function diagonalMatrix(diagonal: readonly Expr[]): Tensor {
  const columns = diagonal.length;
  const items = new Array<Expr>(columns * columns).fill(sum([]));
  for (const [k, item] of diagonal.entries()) items[k * columns + k] = item;
  return { items, columns };
}

function eye(value: Tensor, site: Site): Tensor {
  const size = wholeNumber(value) ?? 0;
  if (size < 1) refuse(site, "eye takes a whole constant of at least 1", "give the number of rows, as in eye(3)");
  site.budget.operations(size * size, site.at);
  return diagonalMatrix(tensorOf(new Float64Array(size).fill(1)).items);
}

function diag(value: Tensor, site: Site): Tensor {
  const { items, columns } = value;
  if (columns) return { items: range(Math.min(rowsOf(value), columns)).map((k) => items[k * columns + k]) };
  site.budget.operations(items.length ** 2, site.at);
  return diagonalMatrix(items);
}

function squareOf(name: string, value: Tensor, site: Site): Table {
  const table = tableOf(value);
  if (table.rows !== table.columns)
    refuse(site, `${name} takes a square matrix, but this is ${describe(value)}`, "give as many rows as columns");
  if (!isConstant(value))
    refuse(site, `${name} takes a constant matrix, but this one varies`, "use only numbers and params in it");
  if (!table.values.every(Number.isFinite))
    refuse(site, `the matrix of ${name} has an entry that is not finite`, "check for a division by zero");
  site.budget.operations(table.values.length, site.at);
  return table;
}

function inv(value: Tensor, site: Site): Tensor {
  const table = squareOf("inv", value, site);
  site.budget.products(2 * table.rows ** 3, site.at);
  const result =
    inverse(table) ??
    refuse(
      site,
      `inv cannot invert ${describe(value)} that is singular, or too nearly so`,
      "make its rows independent, or add a small multiple of eye(n)",
    );
  return tensorOf(result.values, { columns: value.columns });
}

function expm(value: Tensor, site: Site): Tensor {
  const table = squareOf("expm", value, site);
  site.budget.products((TAYLOR_PRODUCTS + squaringsFor(table)) * table.rows ** 3, site.at);
  const { values } = exponential(table);
  if (!values.every(Number.isFinite)) refuse(site, "expm of this matrix overflows", "scale the matrix down");
  return tensorOf(values, { columns: value.columns });
}

export const MATRIX_FUNCTIONS = { eye, diag, inv, expm };

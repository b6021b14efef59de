/** Reads matrices: lists of rows, expressions, formulas for `entries`, and files. */

import { type Expr, variable } from "../../ir/expr/expr.ts";
import type { EntryFormula } from "../../ir/expr/grid.ts";
import { linearise } from "../../ir/expr/program.ts";
import type { Table } from "../../ir/matrix.ts";
import type { MemberTables } from "../../ir/model/model.ts";
import { requireFit } from "../../nef/footprint.ts";
import { computeEntries } from "../../nef/synapses/weight-formula.ts";
import { count } from "../../support/diagnostics/format.ts";
import { type StreamKey, subKey } from "../../support/random-stream.ts";
import { WORD } from "../../support/wasm/code.ts";
import type { Cursor } from "../cursor.ts";
import type { DataArray } from "../data/files.ts";
import { formOf, readData } from "../data/read-data.ts";
import { environmentOf } from "../expression/semantic-analysis.ts";
import { numbersOf } from "../expression/tensor.ts";
import type * as Spec from "../generated/spec.ts";
import { readConstant, readNumber, readSingleExpression } from "./values.ts";

/** A flat list is one column, which the caller may take as a row or a diagonal. */
export interface WrittenMatrix extends MemberTables {
  readonly flat: boolean;
  /** The matrix is a semantic pointer, or a list of them. */
  readonly pointer?: boolean;
}

/** The shape to evaluate `entries` at, and the random stream that it draws from. */
export interface MatrixRequest {
  readonly rows: number;
  readonly columns: number;
  key(): StreamKey;
  /** If set, a file with three axes gives one matrix for each of this many members. */
  readonly members?: number;
}

/** An expression in `i`, `j` and further variables, which may draw random numbers. */
export function readFormula(
  cursor: Cursor<Spec.Scalar>,
  key: () => StreamKey,
  further: readonly (readonly [string, readonly Expr[]])[] = [],
): EntryFormula {
  const draws: EntryFormula["draws"][number][] = [];
  const draw = (kind: "random" | "randn"): Expr => {
    const name = `draw${draws.length}`;
    draws.push({ name, gaussian: kind === "randn", key: subKey(key(), name) });
    return variable(name);
  };
  const variables = new Map([...(environmentOf(["i", "j"]).variables ?? []), ...further]);
  return { program: linearise([readSingleExpression(cursor, { variables, draw })]), draws };
}

function readEntries(cursor: Cursor<Spec.Scalar>, request: MatrixRequest): WrittenMatrix {
  const { rows, columns, key } = request;
  requireFit(
    [{ label: `this ${rows} x ${columns} matrix`, place: cursor.place, bytes: rows * columns * WORD }],
    cursor.scope.memory,
  );
  const formula = readFormula(cursor, key);
  let made: Table | undefined;
  return {
    rows,
    columns,
    flat: false,
    formula,
    get values() {
      made ??= computeEntries(formula, request, cursor.place);
      return made.values;
    },
  };
}

/** The vector or matrix that an expression gives, if it gives more than a number. */
export function readComputed(cursor: Cursor<Spec.Matrix> | undefined): WrittenMatrix | undefined {
  if (typeof cursor?.value !== "string") return undefined;
  const { items, columns, pointer } = readConstant(cursor.scalar());
  if (items.length === 1 && !columns) return undefined;
  const width = columns ?? 1;
  return { rows: items.length / width, columns: width, values: numbersOf(items), flat: !columns, pointer };
}

/** A row is a list, or an expression that gives a vector. */
export function readRows(cursor: Cursor<Spec.Matrix>): WrittenMatrix {
  const whole = readComputed(cursor);
  if (whole) return whole;
  const items = cursor.items();
  if (items.length === 0) cursor.reject(`${cursor.name} is empty`, "give at least one number");
  const rowOf = (item: Cursor<Spec.Numbers>): ArrayLike<number> =>
    readComputed(item)?.values ?? item.items().map((cell) => readNumber(cell.scalar()));
  const columns = rowOf(items[0]).length;
  if (columns === 0) items[0].reject("this row is empty", "give at least one number");
  const values = new Float64Array(items.length * columns);
  items.forEach((item, row) => {
    const cells = rowOf(item);
    if (cells.length !== columns)
      item.reject(
        `this row has ${count(cells.length, "number")}, but the first has ${columns}`,
        "make all rows the same length",
      );
    values.set(cells, row * columns);
  });
  const flat = !items[0].isList && columns === 1;
  const pointer = !flat && items.every((item) => readComputed(item)?.pointer);
  return { rows: items.length, columns, values, flat, pointer };
}

/** A CSV file's single column is a flat list. */
export function fromArray(cursor: Cursor<unknown>, { shape, values, lines }: DataArray): WrittenMatrix {
  if (shape.length > 2)
    cursor.reject(`the file has ${shape.length} axes, where a matrix belongs`, "give it one or two");
  const flat = shape.length < 2 || (lines !== undefined && shape[1] === 1);
  return { rows: shape[0] ?? 1, columns: flat ? 1 : shape[1], values, flat };
}

/**
 * `entries` are evaluated only when `values` is first read, which may then reject them. That way a model that is too
 * large is refused before its matrices are allocated.
 */
export function readDeferredMatrix(cursor: Cursor<Spec.Matrix>, request: MatrixRequest): WrittenMatrix {
  if (!cursor.isMap) return readRows(cursor);
  if (formOf(cursor, ["entries", "file"]) === "entries") return readEntries(cursor.need("entries"), request);
  const array = readData(cursor.need("file"));
  if (!request.members || array.shape.length !== 3) return fromArray(cursor, array);
  const [members, rows, columns] = array.shape;
  if (members !== request.members)
    cursor.reject(
      `the file has 3 axes, and so matrices for ${count(members, "member")}, but the ensemble has ${request.members}`,
      "give one matrix for each member, or one of 2 axes for all",
    );
  return { rows, columns, values: array.values, flat: false, members };
}

export function readMatrix(cursor: Cursor<Spec.Matrix>, request: MatrixRequest): WrittenMatrix {
  const { rows, columns, values, flat, pointer, members } = readDeferredMatrix(cursor, request);
  return { rows, columns, values, flat, pointer, members };
}

/** Vectors of a given size, one to a row. A flat list is one vector, or many if each has one element. */
export function asVectors(cursor: Cursor<unknown>, written: WrittenMatrix, size: number, owner: string): MemberTables {
  const { rows, columns, flat } = written;
  if (columns === size) return written;
  if (flat && rows === size) return { rows: 1, columns: size, values: written.values };
  const message = `${cursor.name} has rows of ${count(flat ? rows : columns, "number")}, but ${owner}`;
  return cursor.reject(message, `give each row ${count(size, "number")}`);
}

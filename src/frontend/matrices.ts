import type { StreamKey } from "../ir/distribution.ts";
import { evaluate } from "../ir/evaluate.ts";
import { variable } from "../ir/expr.ts";
import type { Table } from "../ir/matrix.ts";
import { linearise } from "../ir/program.ts";
import { count } from "../ir/words.ts";
import { requireFit } from "../nef/footprint.ts";
import { gaussianAt, subKey, uniformAt } from "../random/stream.ts";
import { WORD } from "../wasm/code.ts";
import type { Cursor } from "./cursor.ts";
import type { DataArray } from "./data/files.ts";
import { environmentOf } from "./expression/meaning.ts";
import { numbersOf } from "./expression/tensor.ts";
import type * as Spec from "./generated/spec.ts";
import { readConstant, readNumber, readSingleExpression } from "./values.ts";

/** A flat list is one column, which the caller may take as a row or a diagonal. */
export interface Written extends Table {
  readonly flat: boolean;
  /** It is a vocabulary's vector, or a list of them. */
  readonly pointer?: boolean;
}

/** The size that `entries` is worked out at, and the stream that it draws from. */
export interface Request {
  readonly rows: number;
  readonly columns: number;
  key(): StreamKey;
}

function computeEntries(cursor: Cursor<Spec.Scalar>, { rows, columns, key }: Request): Written {
  requireFit([{ label: `this ${rows} x ${columns} matrix`, place: cursor, bytes: rows * columns * WORD }]);
  const draws: { at: typeof uniformAt; key: StreamKey; row: Float64Array }[] = [];
  const bound: Record<string, number | Float64Array> = { j: new Float64Array(columns).map((_, j) => j) };
  const draw = (kind: "random" | "randn") => {
    const [name, row] = [`draw${draws.length}`, new Float64Array(columns)];
    draws.push({ at: kind === "random" ? uniformAt : gaussianAt, key: subKey(key(), name), row });
    bound[name] = row;
    return variable(name);
  };
  const program = linearise([readSingleExpression(cursor, { ...environmentOf(["i", "j"]), draw })]);
  const values = new Float64Array(rows * columns);
  for (let i = 0; i < rows; i++) {
    for (const { at, key, row } of draws) for (let j = 0; j < columns; j++) row[j] = at(key, i * columns + j);
    bound.i = i;
    evaluate(program, bound, columns, values.subarray(i * columns, (i + 1) * columns));
  }
  for (let k = 0; k < values.length; k++) {
    if (Number.isFinite(values[k])) continue;
    const where = `i = ${Math.floor(k / columns)}, j = ${k % columns}`;
    cursor.reject(
      `the entry at ${where} is not finite: it is ${values[k]}`,
      "i and j count from 0; check for a division by zero",
    );
  }
  return { rows, columns, values, flat: false };
}

/** The vector or matrix that an expression gives, if it gives more than a number. */
export function readComputed(cursor: Cursor<Spec.Matrix> | undefined): Written | undefined {
  if (typeof cursor?.value !== "string") return undefined;
  const { items, columns, pointer } = readConstant(cursor.scalar());
  if (items.length === 1 && !columns) return undefined;
  return {
    rows: items.length / (columns ?? 1),
    columns: columns ?? 1,
    values: numbersOf(items),
    flat: !columns,
    pointer,
  };
}

/** A row is a list, or an expression that gives a vector. */
export function readRows(cursor: Cursor<Spec.Matrix>): Written {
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
  return {
    rows: items.length,
    columns,
    values,
    flat,
    pointer: !flat && items.every((item) => readComputed(item)?.pointer),
  };
}

/** A CSV file's single column is a flat list. */
export function fromArray(cursor: Cursor<unknown>, { shape, values, lines }: DataArray): Written {
  if (shape.length > 2)
    cursor.reject(`the file has ${shape.length} axes, where a matrix belongs`, "give it one or two");
  const flat = shape.length < 2 || (lines !== undefined && shape[1] === 1);
  return { rows: shape[0] ?? 1, columns: flat ? 1 : shape[1], values, flat };
}

export function readMatrix(cursor: Cursor<Spec.Matrix>, request: Request): Written {
  if (!cursor.isMap) return readRows(cursor);
  if (cursor.oneOf(["entries", "file"]) === "entries") return computeEntries(cursor.need("entries"), request);
  return fromArray(cursor, cursor.scope.data.read(cursor.need("file")));
}

/** Vectors of a given size, one to a row. A flat list is one vector, or many if each has one element. */
export function asVectors(cursor: Cursor<unknown>, written: Written, size: number, owner: string): Table {
  const { rows, columns, values, flat } = written;
  if (columns === size) return { rows, columns, values };
  if (flat && rows === size) return { rows: 1, columns: size, values };
  const message = `${cursor.name} has rows of ${count(flat ? rows : columns, "number")}, but ${owner}`;
  return cursor.reject(message, `give each row ${count(size, "number")}`);
}

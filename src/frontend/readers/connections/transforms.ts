/** Makes one matrix of a connection's transform and weight. */

import { type Matrix, range, routing, sharedRange } from "../../../ir/matrix.ts";
import { transposed } from "../../../numerics/solvers/gram.ts";
import { count } from "../../../support/diagnostics/format.ts";
import type { StreamKey } from "../../../support/random-stream.ts";
import { Cursor, type Layers } from "../../cursor.ts";
import { partner } from "../../expression/tensor.ts";
import type * as Spec from "../../generated/spec.ts";
import { readComputed, readMatrix, type WrittenMatrix } from "../matrices.ts";
import { type Indices, numberOr, readNumber } from "../values.ts";

/** The elements that a connection takes from its source, or reaches in its target. */
export interface TransformSide extends Indices {
  /** What messages call this side. */
  readonly name: string;
}

const sizes = (pre: TransformSide, post: TransformSide): string =>
  `${pre.name} has size ${pre.list.length} and ${post.name} has size ${post.list.length}`;

const zeros = (length: number): number[] => new Array<number>(length).fill(0);

function scalarMatrix(
  at: Cursor<unknown>,
  pre: TransformSide,
  post: TransformSide,
  weight: number,
  toNeurons: boolean,
): Matrix {
  const columns = sharedRange(pre.list.length);
  const rows = sharedRange(post.list.length);
  if (columns.length === rows.length) return routing(rows, columns, weight);
  // With `index_pre: 0`, that one value goes to every row. With `index_post: 0`, all columns are summed into that row.
  if (columns.length === 1 && (pre.single || toNeurons)) return routing(rows, zeros(rows.length), weight);
  if (post.single) return routing(zeros(columns.length), columns, weight);
  const hint = `give a ${rows.length} x ${columns.length} transform, or pick elements with index_pre or index_post`;
  return at.reject(`the sizes disagree: ${sizes(pre, post)}`, hint);
}

const isScalar = (cursor: Cursor<Spec.Matrix> | undefined): boolean =>
  !cursor?.isList && !cursor?.isMap && !readComputed(cursor);

/** A semantic pointer between two vectors of its size becomes its circulant matrix. A list of them is transposed to fit. */
function fitPointers(written: WrittenMatrix, rows: number, columns: number): WrittenMatrix {
  const { pointer, flat, values } = written;
  if (pointer && flat && rows === columns && rows === values.length) {
    const circulant = new Float64Array(rows * rows).map(
      (_, at) => values[partner(Math.floor(at / rows), at % rows, rows)],
    );
    return { rows, columns, values: circulant, flat: false };
  }
  const asColumns = pointer && !flat && rows !== columns && written.rows === columns && written.columns === rows;
  return asColumns ? { ...transposed(written), flat } : written;
}

/** The size that a transform gives by itself, for a modulatory connection, which need not fit its target. */
export function ownSize(spec: Layers<Spec.Connection>, preSize: number): number | undefined {
  const shaped = [spec.get("transform"), spec.get("weight")].find((cursor) => !isScalar(cursor));
  if (!shaped) return preSize;
  if (shaped.has("entries")) return undefined;
  const { rows, flat } = readMatrix(shaped, { rows: 0, columns: 0, key: () => [0, 0] });
  return flat && preSize > 1 ? undefined : rows;
}

/** Like `readTransform`, but keeps a scalar weight apart, for a program that changes only the transform. */
export function readUnweighted(
  spec: Layers<Spec.Connection>,
  pre: TransformSide,
  post: TransformSide,
  toNeurons: boolean,
  key: () => StreamKey,
): { transform: Matrix; weight: number } {
  const given = spec.get("weight");
  const apart = given && isScalar(given);
  return {
    transform: readTransform(spec, pre, post, toNeurons, key, apart ? new Cursor(1, given.scope) : given),
    weight: apart ? readNumber(given.scalar()) : 1,
  };
}

/** Gives a matrix over the positions in the two sides' lists. */
export function readTransform(
  spec: Layers<Spec.Connection>,
  pre: TransformSide,
  post: TransformSide,
  toNeurons: boolean,
  key: () => StreamKey,
  weight = spec.get("weight"),
): Matrix {
  const transform = spec.get("transform");
  const [shaped, factor] = isScalar(weight) ? [transform, weight] : [weight, transform];
  if (!isScalar(factor)) weight?.reject("transform and weight are both matrices", "make one of them a number");
  const scale = numberOr(factor?.scalar(), 1);
  if (!shaped || isScalar(shaped))
    return scalarMatrix(spec.own, pre, post, scale * numberOr(shaped?.scalar(), 1), toNeurons);

  const rows = post.list.length;
  const columns = pre.list.length;
  const written = fitPointers(readMatrix(shaped, { rows, columns, key }), rows, columns);
  const values = scale === 1 ? written.values : written.values.map((value) => scale * value);
  if (written.flat && rows === columns && values.length === rows)
    return { form: "sparse", row: range(rows), column: range(columns), values: [...values] };
  const fits = written.flat
    ? Math.min(rows, columns) === 1 && values.length === rows * columns
    : written.rows === rows && written.columns === columns;
  if (fits) return { form: "dense", row: range(rows), column: range(columns), values };
  const shape = written.flat ? `has ${count(written.rows, "number")}` : `is ${written.rows} x ${written.columns}`;
  return shaped.reject(
    `${shaped.name} ${shape}, but ${sizes(pre, post)}`,
    `give a ${rows} x ${columns} matrix: a row for each element of post`,
  );
}

/** Lists, indices and slices. */

import { add, and, type Expr, eq, floor, le, lt, select } from "../../ir/expr/expr.ts";
import { range } from "../../ir/matrix.ts";
import { total } from "../../support/collections.ts";
import { brief, count } from "../../support/diagnostics/format.ts";
import { refuse, type Site } from "./site.ts";
import { describe, isConstant, numbersOf, rowsOf, type Tensor, wholeNumber } from "./tensor.ts";

/** `[a, b]` */
export function join(parts: readonly Tensor[], site: Site): Tensor {
  const matrix = parts.find((part) => rowsOf(part) > 1 && part.columns !== 1);
  if (matrix)
    refuse(site, `a list takes numbers and vectors, but this has ${describe(matrix)}`, "pick a row, as in M[0, :]");
  const size = total(parts, ({ items }) => items.length);
  site.budget.operations(size, site.at);
  return { items: parts.flatMap(({ items }) => items), pointer: parts.length === 1 && parts[0].pointer };
}

/** `[[a, b], [c, d]]` */
export function stack(rows: readonly Tensor[], site: Site): Tensor {
  const columns = rows[0].items.length;
  const odd = rows.find(({ items }) => items.length !== columns);
  if (odd)
    refuse(
      site,
      `a row has ${count(odd.items.length, "number")}, but the first has ${columns}`,
      "make all rows the same length; to join vectors, leave out the inner brackets",
    );
  return { items: join(rows, site).items, columns, pointerRows: rows.every(({ pointer }) => pointer) };
}

/** An index, or the start, stop and step of a slice. A part that is left out has no items. */
export type Subscript = Tensor | Tensor[];

interface Axis {
  readonly size: number;
  readonly noun: "element" | "row" | "column";
}

/** What a subscript takes along an axis. */
interface Selection {
  /** One index, which removes the axis. */
  readonly single: boolean;
  /** For each position of the result, a function that reads it from the values along the axis. */
  readonly readers: readonly ((valueAt: (position: number) => Expr) => Expr)[];
  /** How many values each reader looks at. */
  readonly reads: number;
}

/** As in NumPy, ends that are out of range are clipped. */
function slicePositions(parts: readonly Tensor[], { size, noun }: Axis, site: Site): number[] {
  const [start, stop, step = 1] = parts.map((part) =>
    part.items.length === 0
      ? undefined
      : (wholeNumber(part) ??
        refuse(site, "the parts of a slice must be whole constants", "for a window that moves, write x[k + [0, 1]]")),
  );
  if (step === 0) refuse(site, "the step of a slice is 0", "give another step, or leave it out");
  const [low, high] = step > 0 ? [0, size] : [-1, size - 1];
  const clip = (end: number): number => Math.min(high, Math.max(low, end < 0 ? end + size : end));
  const first = clip(start ?? (step > 0 ? 0 : size));
  const length = Math.ceil((clip(stop ?? (step > 0 ? size : -size - 1)) - first) / step);
  if (length < 1) refuse(site, `the slice picks none of the ${count(size, noun)}`, "a slice stops before its end");
  return range(length).map((k) => first + k * step);
}

function constantPosition(value: number, { size, noun }: Axis, site: Site): number {
  const index = Math.round(value);
  if (!(Math.abs(value - index) <= 1e-9))
    refuse(site, `an index must be a whole number, but it is ${brief(value, 12)}`, "use floor() or round()");
  if (index < -size || index >= size)
    refuse(
      site,
      `there is no ${noun} [${index}]: the ${noun === "element" ? "value" : "matrix"} has ${count(size, noun)}`,
      `indices run from 0 to ${size - 1}, or from the end as -1 to -${size}`,
    );
  return index < 0 ? index + size : index;
}

/** A binary search. An index that is fractional or out of range gives NaN, so that it cannot pass for a value. */
function varyingReader(index: Expr, size: number): Selection["readers"][number] {
  const position = select(lt(index, 0), add(index, size), index);
  const valid = and(eq(index, floor(index)), and(le(-size, index), lt(index, size)));
  const below = range(size).map((bound) => lt(position, bound));
  return (valueAt) => {
    const among = (first: number, end: number): Expr => {
      const middle = (first + end) >> 1;
      return middle === first ? valueAt(first) : select(below[middle], among(first, middle), among(middle, end));
    };
    return select(valid, among(0, size), Number.NaN);
  };
}

function selectionOf(subscript: Subscript, axis: Axis, site: Site): Selection {
  const fixed = (positions: readonly number[], single: boolean): Selection => ({
    single,
    readers: positions.map((position) => (valueAt) => valueAt(position)),
    reads: 1,
  });
  if (Array.isArray(subscript)) return fixed(slicePositions(subscript, axis, site), false);
  const { items, columns } = subscript;
  if (columns) refuse(site, `an index is ${describe(subscript)}`, "give a number, a vector or a slice");
  const single = items.length === 1;
  if (isConstant(subscript)) {
    const positions = Array.from(numbersOf(items), (value) => constantPosition(value, axis, site));
    return fixed(positions, single);
  }
  site.budget.operations(items.length * axis.size, site.at);
  return { single, readers: items.map((index) => varyingReader(index, axis.size)), reads: axis.size };
}

function elementsOf({ items }: Tensor, subscript: Subscript, site: Site): Tensor {
  const { readers, reads } = selectionOf(subscript, { size: items.length, noun: "element" }, site);
  if (reads === 1) site.budget.operations(readers.length, site.at);
  return { items: readers.map((read) => read((k) => items[k])) };
}

const OMITTED: Tensor = { items: [] };

function blockOf(matrix: Tensor, columns: number, subscripts: readonly Subscript[], site: Site): Tensor {
  const [ofRows, ofColumns = [OMITTED, OMITTED, OMITTED]] = subscripts;
  const down = selectionOf(ofRows, { size: rowsOf(matrix), noun: "row" }, site);
  const across = selectionOf(ofColumns, { size: columns, noun: "column" }, site);
  if (!down.single && !across.single && !Array.isArray(ofRows) && !Array.isArray(ofColumns))
    refuse(site, "only one of two indices can be a vector", "for a block, write M[rows, :][:, columns]");
  site.budget.operations(down.readers.length * down.reads * across.readers.length * across.reads, site.at);
  const items = down.readers.flatMap((row) =>
    across.readers.map((column) => row((i) => column((j) => matrix.items[i * columns + j]))),
  );
  const pointers = matrix.pointerRows && across.readers.length === columns;
  if (down.single || across.single) return { items, pointer: pointers && down.single };
  return { items, columns: across.readers.length, pointerRows: pointers };
}

/**
 * @param name What to call the value in a message.
 * @param leading Another index follows, so that `M[i][j]` is `M[i, j]`.
 */
export function index(value: Tensor, subscripts: Subscript[], name: string, leading: boolean, site: Site): Tensor {
  const { columns } = value;
  const [first] = subscripts;
  if (subscripts.length > (columns ? 2 : 1))
    refuse(site, `${describe(value)} cannot take ${subscripts.length} indices`, columns ? "give two" : "give one");
  if (!columns) return elementsOf(value, first, site);
  if (leading || subscripts.length === 2 || Array.isArray(first) || first.items.length > 1)
    return blockOf(value, columns, subscripts, site);
  const k = wholeNumber(first) ?? "k";
  if (columns > 1)
    site.warn(
      `${name}[${k}] is one element of ${describe(value)}, counted row by row`,
      `write ${name}[${k}, :] for a row, or ${name}[i, j] for an element`,
    );
  return elementsOf(value, first, site);
}

/** Reads the key `columns`, which picks columns of a file by heading or by position. */

import { range } from "../../ir/matrix.ts";
import { count } from "../../support/diagnostics/format.ts";
import { suggest } from "../../support/diagnostics/suggest.ts";
import { composed } from "../../support/unicode.ts";
import type { Cursor } from "../cursor.ts";
import type * as Spec from "../generated/spec.ts";
import type { ColumnChoice, ColumnLayout } from "./files.ts";
import { namesIndex, readTimeHeading } from "./headings.ts";

function positionOf(item: Cursor<string | number>, { width, names }: ColumnLayout): number {
  const { value } = item;
  if (typeof value === "number") {
    if (value >= -width && value < width) return (value + width) % width;
    return item.reject(
      `there is no column ${value}: the file has ${count(width, "column")}`,
      `positions run from 0 to ${width - 1}`,
    );
  }
  if (!names)
    return item.reject(
      `there is no column "${value}": the file has no heading for each column`,
      "give a position, from 0",
    );
  const found = range(width).filter((k) => composed(names[k]) === value);
  // A unit in the row below has been joined to the time's heading.
  if (found.length === 0)
    found.push(...range(width).filter((k) => readTimeHeading(names[k]).unit && names[k].startsWith(`${value} (`)));
  if (found.length === 0) item.reject(`the file has no column "${value}"`, suggest(value, names, "columns"));
  if (found.length > 1)
    item.reject(`${count(found.length, "column")} are headed "${value}"`, `give a position: ${found.join(" or ")}`);
  return found[0];
}

/** The column that is headed as the time, or else the first that is not an index. If that holds text, the first listed. */
function timeColumn(listed: readonly number[], { width, names, holdsNumbers }: ColumnLayout): number {
  const rankOf = (k: number): number => (names && holdsNumbers(k) ? readTimeHeading(names[k]).rank : 0);
  const best = [...listed, ...range(width)].reduce((most, k) => (rankOf(k) > rankOf(most) ? k : most));
  if (rankOf(best) > 1) return best;
  const first = range(width).find((k) => listed.includes(k) || !names || !namesIndex(names[k])) ?? 0;
  return holdsNumbers(first) ? first : listed[0];
}

/** @param timed The table has a column of times, which comes first in the result whether it is listed or not. */
export function readColumnChoice(cursor: Cursor<Spec.Columns>, timed: boolean): ColumnChoice {
  const items = cursor.items();
  if (items.length === 0) cursor.reject("columns is empty", "give at least one heading or position");
  return {
    headings: items.flatMap(({ value }) => (typeof value === "string" ? [value] : [])),
    pick(layout) {
      const listed = items.map((item) => positionOf(item, layout));
      if (!timed) return listed;
      const time = timeColumn(listed, layout);
      const values = listed.filter((k) => k !== time);
      if (values.length === 0)
        cursor.reject(
          "columns names only the column that is read as the time",
          'add a column of values; if the file has no times, give its "rate"',
        );
      return [time, ...values];
    },
  };
}

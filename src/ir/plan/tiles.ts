/**
 * How a table of weights lies in memory, on every backend: in panels of rows, and within a panel column by column.
 * A spike then reads one run in each panel, and neighbouring lanes read neighbouring weights.
 */

import { roundUp } from "../../support/collections.ts";
import { startsOf } from "../matrix.ts";
import { LANE_GROUP } from "./plan.ts";

/** A panel is made of strips of this many rows, unless it has fewer in all. */
const TALLEST_STRIP = 32;
/** Runs of up to 4 KiB stream from memory several times as fast as short ones, and a large table still has a panel for each thread. */
const TALLEST_PANEL = 1024;

export interface Extent {
  readonly rows: number;
  readonly columns: number;
}

export const stripHeight = (rows: number): number => Math.min(TALLEST_STRIP, roundUp(rows, LANE_GROUP));
export const panelHeight = (rows: number): number => roundUp(rows / Math.ceil(rows / TALLEST_PANEL), stripHeight(rows));
export const paddedRows = (rows: number): number => roundUp(rows, panelHeight(rows));
export const panelledSize = ({ rows, columns }: Extent): number => paddedRows(rows) * columns;

/** Where a row's first entry is. Its others follow at a panel's height apart. */
export function rowStart({ rows, columns }: Extent, row: number): number {
  const within = row % panelHeight(rows);
  return (row - within) * columns + within;
}

type Numbers = Float32Array | Float64Array;

/** Calls `copy` for squares of entries that fit in the cache, since one side of the copy runs across its rows. */
function eachSquare(extent: Extent, copy: (plain: number, panelled: number, length: number) => void): void {
  const { rows, columns } = extent;
  for (const top of startsOf(rows, TALLEST_STRIP)) {
    for (const left of startsOf(columns, TALLEST_STRIP)) {
      for (let row = top; row < Math.min(rows, top + TALLEST_STRIP); row++)
        copy(
          row * columns + left,
          rowStart(extent, row) + left * panelHeight(rows),
          Math.min(TALLEST_STRIP, columns - left),
        );
    }
  }
}

/** Lays out `values`, which run row by row, from `at` on. Padding is left as it is. */
export function toPanels<T extends Numbers>(extent: Extent, values: Float64Array, panels: T, at = 0): T {
  const height = panelHeight(extent.rows);
  eachSquare(extent, (from, to, length) => {
    for (let k = 0; k < length; k++) panels[at + to + k * height] = values[from + k];
  });
  return panels;
}

/** The inverse of `toPanels`. */
export function fromPanels(extent: Extent, panels: Numbers, at = 0): Float64Array {
  const values = new Float64Array(extent.rows * extent.columns);
  const height = panelHeight(extent.rows);
  eachSquare(extent, (to, from, length) => {
    for (let k = 0; k < length; k++) values[to + k] = panels[at + from + k * height];
  });
  return values;
}

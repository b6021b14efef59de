/**
 * How a table of weights lies in memory, on every backend: in tiles of rows, and within a tile column by column.
 * A spike then reads one run in each tile, and neighbouring lanes read neighbouring weights.
 */

import { roundUp } from "../../support/collections.ts";
import type { Extent } from "../matrix.ts";
import { LANE_GROUP } from "./plan.ts";

/** A tile is made of strips of this many rows, unless it has fewer in all. */
const TALLEST_STRIP = 32;
/** Runs of up to 4 KiB stream from memory several times as fast as short ones, and a large table still has a tile for each thread. */
const TALLEST_TILE = 1024;

export const stripHeight = (rows: number): number => Math.min(TALLEST_STRIP, roundUp(rows, LANE_GROUP));
export const tileHeight = (rows: number): number => roundUp(rows / Math.ceil(rows / TALLEST_TILE), stripHeight(rows));
export const paddedRows = (rows: number): number => roundUp(rows, tileHeight(rows));
export const tiledSize = ({ rows, columns }: Extent): number => paddedRows(rows) * columns;

/** Where a row's first entry is. Its others follow at a tile's height apart. */
export function rowStart({ rows, columns }: Extent, row: number): number {
  const within = row % tileHeight(rows);
  return (row - within) * columns + within;
}

type Numbers = Float32Array | Float64Array;

/**
 * Calls `copy` for each column of each tile, with where it starts in both forms and how many rows it has. The lines of
 * memory that one column crosses are still in the cache for the next.
 */
function eachRun(extent: Extent, copy: (plain: number, tiled: number, length: number) => void): void {
  const { rows, columns } = extent;
  const height = tileHeight(rows);
  for (let top = 0; top < rows; top += height) {
    for (let column = 0; column < columns; column++)
      copy(top * columns + column, top * columns + column * height, Math.min(height, rows - top));
  }
}

/** Lays out `values`, which run row by row, from `at` on. Padding is left as it is. */
export function toTiles<T extends Numbers>(extent: Extent, values: Float64Array, tiles: T, at = 0): T {
  const { columns } = extent;
  eachRun(extent, (from, to, length) => {
    for (let k = 0; k < length; k++) tiles[at + to + k] = values[from + k * columns];
  });
  return tiles;
}

/** The inverse of `toTiles`. */
export function fromTiles(extent: Extent, tiles: Numbers, at = 0): Float64Array {
  const { rows, columns } = extent;
  const values = new Float64Array(rows * columns);
  eachRun(extent, (to, from, length) => {
    for (let k = 0; k < length; k++) values[to + k * columns] = tiles[at + from + k];
  });
  return values;
}

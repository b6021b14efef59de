/**
 * How a table of weights lies in memory, on every backend: in tiles of rows, and within a tile column by column.
 * A spike then reads one run in each tile, and neighbouring lanes read neighbouring weights.
 */

import { roundUp } from "../../support/collections.ts";
import { type Extent, startsOf } from "../matrix.ts";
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

/** Calls `copy` for squares of entries that fit in the cache, since one side of the copy runs across its rows. */
function eachSquare(extent: Extent, copy: (plain: number, tiled: number, length: number) => void): void {
  const { rows, columns } = extent;
  for (const top of startsOf(rows, TALLEST_STRIP)) {
    for (const left of startsOf(columns, TALLEST_STRIP)) {
      const length = Math.min(TALLEST_STRIP, columns - left);
      for (let row = top; row < Math.min(rows, top + TALLEST_STRIP); row++)
        copy(row * columns + left, rowStart(extent, row) + left * tileHeight(rows), length);
    }
  }
}

/** Lays out `values`, which run row by row, from `at` on. Padding is left as it is. */
export function toTiles<T extends Numbers>(extent: Extent, values: Float64Array, tiles: T, at = 0): T {
  const height = tileHeight(extent.rows);
  eachSquare(extent, (from, to, length) => {
    for (let k = 0; k < length; k++) tiles[at + to + k * height] = values[from + k];
  });
  return tiles;
}

/** The inverse of `toTiles`. */
export function fromTiles(extent: Extent, tiles: Numbers, at = 0): Float64Array {
  const values = new Float64Array(extent.rows * extent.columns);
  const height = tileHeight(extent.rows);
  eachSquare(extent, (to, from, length) => {
    for (let k = 0; k < length; k++) values[to + k] = tiles[at + from + k * height];
  });
  return values;
}

/** The records of the operations on tables of weights. All their words are addresses or counts. */

import { type Extent, startsOf } from "../../../ir/matrix.ts";
import { LANE_GROUP, type MatrixOp, type Plan, type ScatterOp, type UpdateOp } from "../../../ir/plan/plan.ts";
import { rowStart, tiledSize, tileHeight, toTiles } from "../../../ir/plan/tiles.ts";
import { roundUp, sortByKey } from "../../../support/collections.ts";
import { WORD } from "../../../support/wasm/code.ts";
import { type Image, slotAddress } from "./image.ts";

/** A list is its length in bytes, and then the index of each element that is not 0. */
export interface List {
  readonly source: number;
  readonly size: number;
  readonly address: number;
}

/** Rows of a sparse matrix that one thread adds into, and columns that one thread updates. */
const BAND_ROWS = 512;
const UPDATE_COLUMNS = 128;
const PAGE_BYTES = 4096;

function recordsOf(image: Image, records: readonly { words: readonly number[]; weight: number }[]): number {
  return image.records({
    count: records.length,
    words: (k) => records[k].words.length,
    weight: (k) => records[k].weight,
    write: ({ i32 }, k, at) => i32.set(records[k].words, at),
  });
}

export const listRecords = (lists: readonly List[], image: Image): number =>
  recordsOf(
    image,
    lists.map(({ source, size, address }) => ({
      words: [slotAddress(source), slotAddress(source + size), address],
      weight: size,
    })),
  );

export class WeightsLayout {
  /** The address of each table. */
  readonly tables: readonly number[];
  private lists: List[] = [];

  constructor(
    plan: Plan,
    private readonly image: Image,
  ) {
    this.tables = plan.tables.map((table) => {
      // Processors fetch ahead only within a page, so a column of the tallest tile should be exactly one.
      if (tileHeight(table.rows) * WORD === PAGE_BYTES) image.size = roundUp(image.size, PAGE_BYTES);
      const address = image.zeroed(tiledSize(table));
      image.resetters.push(({ f32 }) => toTiles(table, table.values, f32, address / WORD));
      return address;
    });
  }

  /** The lists needed by the operations placed since the last call. They must be filled before those run. */
  takeLists(): List[] {
    return this.lists.splice(0);
  }

  private list(source: number, size: number): number {
    const address = this.image.reserve((1 + size + 2 * LANE_GROUP) * WORD);
    this.lists.push({ source, size, address });
    return address;
  }

  private tile(table: number, extent: Extent, row: number): number {
    return this.tables[table] + rowStart(extent, row) * WORD;
  }

  /** A record per tile: its target, its source, the source's list, its weights, and the bytes in a column. */
  matrix({ blocks }: MatrixOp): number {
    const records = blocks.flatMap((block) => {
      const { rows, columns, source, target, table } = block;
      const list = this.list(source, columns);
      return startsOf(rows, tileHeight(rows)).map((row) => ({
        words: [
          slotAddress(target + row),
          slotAddress(source),
          list,
          this.tile(table, block, row),
          block.height * WORD,
        ],
        weight: columns,
      }));
    });
    return recordsOf(this.image, records);
  }

  /** A record per band of rows: its target's start and end, its source, the source's list, and the columns' starts. */
  scatter({ blocks }: ScatterOp): number {
    const records = blocks.flatMap(({ rows, columns, source, target, starts, row, weights }) => {
      const list = this.list(source, columns);
      const bands = startsOf(rows, BAND_ROWS);
      const keys = new Int32Array(row.length);
      for (let column = 0; column < columns; column++) {
        for (let k = starts[column]; k < starts[column + 1]; k++)
          keys[k] = Math.floor(row[k] / BAND_ROWS) * columns + column;
      }
      const sorted = sortByKey(keys, bands.length * columns);
      const entries = this.image.constant(2 * row.length, ({ i32, f32 }, at) =>
        sorted.order.forEach((entry, k) => {
          i32[at + 2 * k] = slotAddress(target + row[entry]);
          f32[at + 2 * k + 1] = weights[entry];
        }),
      );
      const addresses = sorted.starts.map((k) => entries + 2 * WORD * k);
      const edges = this.image.constant(addresses.length, ({ i32 }, at) => i32.set(addresses, at));
      return bands.map((first, band) => ({
        words: [
          slotAddress(target + first),
          slotAddress(target + Math.min(rows, first + BAND_ROWS)),
          slotAddress(source),
          list,
          edges + band * columns * WORD,
        ],
        weight: 1 + sorted.starts[(band + 1) * columns] - sorted.starts[band * columns],
      }));
    });
    return recordsOf(this.image, records);
  }

  /** A record per run of a tile's columns: `when`, the run's ends, the gate or its list, bytes per column, variables. */
  update({ over, blocks }: UpdateOp): number {
    const records = blocks.flatMap((block) => {
      const { rows, columns, entries, ofRows, ofColumns, gate, when } = block;
      const [list, width] = over === "columns" ? [this.list(gate, columns), columns] : [undefined, UPDATE_COLUMNS];
      return startsOf(rows, tileHeight(rows)).flatMap((row) =>
        startsOf(columns, width).map((from) => {
          const to = Math.min(columns, from + width);
          const variables = [
            ...entries.map((table) => this.tile(table, block, row)),
            ...ofRows.map((slot) => slotAddress(slot + row)),
            ...ofColumns.map(slotAddress),
          ];
          return {
            words: [slotAddress(when), from, to, list ?? slotAddress(gate + row), block.height * WORD, ...variables],
            weight: to - from,
          };
        }),
      );
    });
    return recordsOf(this.image, records);
  }
}

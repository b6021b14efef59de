/** Tables of weights keep their tiles, in which neighbouring rows lie side by side. A tile is never split. */

import { startsOf } from "../../../ir/matrix.ts";
import { tablesOf } from "../../../ir/plan/effects.ts";
import type { MatrixOp, Op, Plan, UpdateOp } from "../../../ir/plan/plan.ts";
import { tileHeight } from "../../../ir/plan/tiles.ts";
import { cached } from "../../../support/collections.ts";
import type { Job } from "./jobs.ts";
import { type Allocation, type DeviceMemory, type Region, splitRange, WORKGROUP } from "./memory.ts";

/** Columns that one workgroup updates. */
const UPDATE_COLUMNS = 128;

export class TableLayout {
  /** The tiles of each table that the operations use. */
  readonly tiles = new Map<number, Region[]>();

  constructor({ tables }: Plan, ops: readonly Op[], memory: DeviceMemory) {
    // Tables that one update touches must have their tiles in the same pages.
    const groups = new Map<number, Set<number>>();
    for (const used of ops.flatMap(tablesOf)) {
      const group = new Set(used.flatMap((table) => [...(groups.get(table) ?? [table])]));
      for (const table of group) groups.set(table, group);
    }
    for (const group of new Set(groups.values())) {
      const { rows, columns } = tables[[...group][0]];
      const width = tileHeight(rows) * columns;
      for (const row of startsOf(rows, tileHeight(rows))) {
        const allocation = memory.reserve("state", group.size * width);
        const tile = { ...allocation, from: row * columns, width, rows: 1, stride: 0 };
        for (const [k, table] of [...group].entries())
          cached(this.tiles, table, () => []).push({ ...tile, at: allocation.at + k * width });
      }
    }
  }

  /** Where a row's first entry is. */
  private rowAllocation(table: number, height: number, row: number): Allocation {
    const tile = (this.tiles.get(table) as Region[])[Math.floor(row / height)];
    return { ...tile, at: tile.at + (row % height) };
  }

  matrixJobs({ blocks }: MatrixOp): Job[] {
    return blocks.flatMap((block) =>
      bandsOf(block).map(([first, rows]) => {
        const { table, height, columns, source, target } = block;
        const allocation = this.rowAllocation(table, height, first);
        return {
          fields: { output: target + first, input: source, rows, columns, height, weights: allocation.at },
          allocations: [allocation],
        };
      }),
    );
  }

  updateJobs({ blocks, over }: UpdateOp): Job[] {
    const numbered = (prefix: string, addresses: readonly number[], offset: number) =>
      Object.fromEntries(addresses.map((address, k) => [prefix + k, address + offset]));
    return blocks.flatMap((block) =>
      bandsOf(block).flatMap(([top, rows]) =>
        splitRange(block.columns, UPDATE_COLUMNS).map(([left, columns]) => {
          const { entries, ofRows, ofColumns, height, gate, when } = block;
          const allocations = entries.map((table) => this.rowAllocation(table, height, top));
          const starts = allocations.map(({ at }) => at);
          const variables = {
            ...numbered("entries", starts, left * height),
            ...numbered("ofRows", ofRows, top),
            ...numbered("ofColumns", ofColumns, left),
          };
          return {
            fields: { rows, columns, height, when, gate: gate + (over === "rows" ? top : left), ...variables },
            allocations,
          };
        }),
      ),
    );
  }
}

/** Runs of rows that one workgroup takes, none of which crosses from one tile to the next. */
const bandsOf = ({ rows, height }: { rows: number; height: number }): [first: number, rows: number][] =>
  splitRange(rows, height).flatMap(([top, tall]) =>
    splitRange(tall, WORKGROUP).map(([first, count]): [number, number] => [top + first, count]),
  );

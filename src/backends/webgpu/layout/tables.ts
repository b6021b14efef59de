import { startsOf } from "../../../ir/matrix.ts";
import { tablesOf } from "../../../ir/plan/effects.ts";
import type { MatrixOp, Op, Plan, UpdateOp } from "../../../ir/plan/plan.ts";
import { tileHeight } from "../../../ir/plan/tiles.ts";
import { cached } from "../../../support/collections.ts";
import type { Job } from "./jobs.ts";
import { type DeviceMemory, type Spot, type Strip, stretches, WORKGROUP } from "./memory.ts";

/** Tables of weights keep their tiles, in which neighbouring rows lie side by side. A tile is never split. */

/** Columns that one workgroup updates. */
const STRETCH_COLUMNS = 128;

export class TableLayout {
  /** The tiles of each table that the operations use. */
  readonly tiles = new Map<number, Strip[]>();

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
        const spot = memory.reserve("state", group.size * width);
        const tile = { ...spot, from: row * columns, width, rows: 1, stride: 0 };
        for (const [k, table] of [...group].entries())
          cached(this.tiles, table, () => []).push({ ...tile, at: spot.at + k * width });
      }
    }
  }

  /** Where a row's first entry is. */
  private spotOf(table: number, height: number, row: number): Spot {
    const tile = (this.tiles.get(table) as Strip[])[Math.floor(row / height)];
    return { ...tile, at: tile.at + (row % height) };
  }

  matrixJobs({ blocks }: MatrixOp): Job[] {
    return blocks.flatMap((block) =>
      bandsOf(block).map(([first, rows]) => {
        const { table, height, columns, source, target } = block;
        const spot = this.spotOf(table, height, first);
        return {
          fields: { output: target + first, input: source, rows, columns, height, weights: spot.at },
          spots: [spot],
        };
      }),
    );
  }

  updateJobs({ blocks, over }: UpdateOp): Job[] {
    const numbered = (prefix: string, addresses: readonly number[], offset: number) =>
      Object.fromEntries(addresses.map((address, k) => [prefix + k, address + offset]));
    return blocks.flatMap((block) =>
      bandsOf(block).flatMap(([top, rows]) =>
        stretches(block.columns, STRETCH_COLUMNS).map(([left, columns]) => {
          const { entries, ofRows, ofColumns, height, gate, when } = block;
          const spots = entries.map((table) => this.spotOf(table, height, top));
          const starts = spots.map(({ at }) => at);
          const variables = {
            ...numbered("entries", starts, left * height),
            ...numbered("ofRows", ofRows, top),
            ...numbered("ofColumns", ofColumns, left),
          };
          return {
            fields: { rows, columns, height, when, gate: gate + (over === "rows" ? top : left), ...variables },
            spots,
          };
        }),
      ),
    );
  }
}

/** Runs of rows that one workgroup takes, none of which crosses from one tile to the next. */
const bandsOf = ({ rows, height }: { rows: number; height: number }): [first: number, rows: number][] =>
  stretches(rows, height).flatMap(([top, tall]) =>
    stretches(tall, WORKGROUP).map(([first, count]): [number, number] => [top + first, count]),
  );

import { startsOf } from "../../../ir/matrix.ts";
import type { MatrixOp, Op, Plan, UpdateOp } from "../../../ir/plan/plan.ts";
import { panelHeight } from "../../../ir/plan/tiles.ts";
import { cached } from "../../../support/collections.ts";
import type { Job } from "./jobs.ts";
import { type Memory, type Spot, type Strip, stretches, WORKGROUP } from "./memory.ts";

/** Tables of weights keep their panels, in which neighbouring rows lie side by side. A panel is never split. */

/** Columns that one workgroup updates. */
const STRETCH_COLUMNS = 128;

export class TableLayout {
  /** The panels of each table that the operations use. */
  readonly panels = new Map<number, Strip[]>();

  constructor({ tables }: Plan, ops: readonly Op[], memory: Memory) {
    // Tables that one update touches must have their panels in the same pages.
    const groups = new Map<number, Set<number>>();
    for (const op of ops) {
      if (op.kind !== "matrix" && op.kind !== "update") continue;
      for (const block of op.blocks) {
        const used = "table" in block ? [block.table] : block.entries;
        const group = new Set(used.flatMap((table) => [...(groups.get(table) ?? [table])]));
        for (const table of group) groups.set(table, group);
      }
    }
    for (const group of new Set(groups.values())) {
      const { rows, columns } = tables[[...group][0]];
      const width = panelHeight(rows) * columns;
      for (const row of startsOf(rows, panelHeight(rows))) {
        const spot = memory.reserve("state", group.size * width);
        for (const [k, table] of [...group].entries())
          cached(this.panels, table, () => []).push({
            ...spot,
            at: spot.at + k * width,
            from: row * columns,
            width,
            rows: 1,
            stride: 0,
          });
      }
    }
  }

  /** Where a row's first entry is. */
  private spotOf(table: number, height: number, row: number): Spot {
    const panel = (this.panels.get(table) as Strip[])[Math.floor(row / height)];
    return { ...panel, at: panel.at + (row % height) };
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
    const numbered = (prefix: string, values: readonly number[]) =>
      Object.fromEntries(values.map((value, k) => [prefix + k, value]));
    return blocks.flatMap((block) =>
      bandsOf(block).flatMap(([top, rows]) =>
        stretches(block.columns, STRETCH_COLUMNS).map(([left, columns]) => {
          const { entries, ofRows, ofColumns, height, gate, when } = block;
          const spots = entries.map((table) => this.spotOf(table, height, top));
          const variables = {
            ...numbered(
              "entries",
              spots.map(({ at }) => at + left * height),
            ),
            ...numbered(
              "ofRows",
              ofRows.map((cell) => cell + top),
            ),
            ...numbered(
              "ofColumns",
              ofColumns.map((cell) => cell + left),
            ),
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

/** Runs of rows that one workgroup takes, none of which crosses from one panel to the next. */
const bandsOf = ({ rows, height }: { rows: number; height: number }): [first: number, rows: number][] =>
  stretches(rows, height).flatMap(([top, tall]) =>
    stretches(tall, WORKGROUP).map(([first, count]): [number, number] => [top + first, count]),
  );

/** Turns the tasks that work on tables of weights into operations. */

import type { MatrixOp, ScatterOp, UpdateOp } from "../../ir/plan/plan.ts";
import { tileHeight } from "../../ir/plan/tiles.ts";
import { cached, sortByKey } from "../../support/collections.ts";
import type { Slots } from "./slots.ts";
import type { MatrixTask, ScatterTask, StoredTable, UpdateTask, Wire } from "./task-graph.ts";

/** Numbers the tables of a plan. */
export class TableList {
  readonly list: StoredTable[] = [];
  private readonly indices = new Map<StoredTable, number>();

  indexOf(table: StoredTable): number {
    return cached(this.indices, table, () => this.list.push(table) - 1);
  }
}

export function matrixOp(tasks: readonly MatrixTask[], slots: Slots, tables: TableList): MatrixOp {
  const blocks = tasks.map(({ table, source, outputs }) => ({
    table: tables.indexOf(table),
    rows: table.rows,
    columns: table.columns,
    height: tileHeight(table.rows),
    source: slots.place([source]).address,
    target: slots.place(outputs).address,
  }));
  return { kind: "matrix", program: tasks[0].program, activity: tasks[0].activity, blocks };
}

export function scatterOp(tasks: readonly ScatterTask[], slots: Slots): ScatterOp {
  const blocks = tasks.map(({ matrix, sums: [{ wire }], outputs }) => {
    const { starts, order } = sortByKey(matrix.column, wire.size);
    return {
      rows: outputs[0].size,
      columns: wire.size,
      source: slots.place([wire]).address,
      target: slots.place(outputs).address,
      starts,
      row: order.map((entry) => matrix.row[entry]),
      weights: Float64Array.from(order, (entry) => matrix.values[entry]),
    };
  });
  return { kind: "scatter", activity: tasks[0].activity, blocks };
}

export function updateOp(tasks: readonly UpdateTask[], slots: Slots, tables: TableList): UpdateOp {
  const address = (wire: Wire): number => slots.addressOf(wire, 0);
  const blocks = tasks.map(({ entries, ofRows, ofColumns, gate, when }) => ({
    rows: entries[0].rows,
    columns: entries[0].columns,
    height: tileHeight(entries[0].rows),
    entries: entries.map((table) => tables.indexOf(table)),
    ofRows: ofRows.map(address),
    ofColumns: ofColumns.map(address),
    gate: address(gate),
    when: address(when),
  }));
  const [{ over, names, code }] = tasks;
  return { kind: "update", over, names, code, blocks };
}

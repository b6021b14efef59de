import type { DenseMatrix } from "../../ir/matrix.ts";
import { type DenseOp, type Op, ROW_GROUP } from "../../ir/plan/plan.ts";
import { Entries } from "../../ir/plan/sparse-entries.ts";
import { roundUp } from "../../support/collections.ts";
import { distinctRows, everyRow } from "./share-rows.ts";
import type { Slots } from "./slots.ts";
import type { Sum, Wire } from "./task-graph.ts";

/**
 * The stages that compute a set of sums. A dense block gathers its columns if they are not side by side, and
 * multiplies into slots of its own. One sparse product then adds up everything.
 */
export function productStages(sums: readonly Sum[], slots: Slots, sharesRows = false): Op[][] {
  const rowsOf = sharesRows ? distinctRows : everyRow;
  const gathers = new Entries();
  const entries = new Entries();
  const blocks: DenseOp["blocks"][number][] = [];
  /** Gives the slot of each row's result. */
  const multiply = (wire: Wire, { row, column, values }: DenseMatrix): number[] => {
    const addresses = column.map((element) => slots.addressOf(wire, element));
    const inPlace = addresses.every((address, k) => address === addresses[0] + k);
    const source = inPlace ? addresses[0] : slots.reserve(column.length);
    if (!inPlace) for (const [k, address] of addresses.entries()) gathers.add(source + k, address, 1);
    const { table, positions } = rowsOf({ rows: row.length, columns: column.length, values });
    const target = slots.reserve(roundUp(table.rows, ROW_GROUP));
    blocks.push({ target, source, rows: table.rows, columns: table.columns, weights: table.values });
    return positions.map((position) => target + position);
  };
  for (const sum of sums) {
    for (const { wire, matrix } of sum.terms) {
      const block = matrix.form === "dense" ? multiply(wire, matrix) : undefined;
      for (let k = 0; k < matrix.row.length; k++) {
        const target = slots.addressOf(sum.wire, matrix.row[k]);
        if (block === undefined) entries.add(target, slots.addressOf(wire, matrix.column[k]), matrix.values[k]);
        else entries.add(target, block[k], 1);
      }
    }
  }
  return [gathers.toOps(), blocks.length > 0 ? [{ kind: "dense", blocks }] : [], entries.toOps()];
}

import { range, type Table } from "../../ir/matrix.ts";
import { denseCost, sparseCost } from "../../ir/plan/cost.ts";
import { cached } from "../../support/collections.ts";
import { mix } from "../../support/hash.ts";
import type { Schedule } from "./task-graph.ts";

/** Only sets a flag. Rows are compared during `lay-out`, since the result decides how many slots a product takes. */
export const shareRows = (schedule: Schedule): Schedule => ({ ...schedule, sharesRows: true });

export const everyRow = (table: Table): ReturnType<typeof distinctRows> => ({ table, positions: range(table.rows) });

/**
 * The rows that are worth multiplying, and where each row of `table` is among them. Rows repeat wherever several
 * members receive the same projection, as those of a circular convolution do.
 */
export function distinctRows(table: Table): { table: Table; positions: readonly number[] } {
  const { rows, columns, values } = table;
  // Copying results from scattered places may cost a sparse entry for each.
  const pays = (left: number): boolean => denseCost(left, columns) + sparseCost(rows) < denseCost(rows, columns);
  const unchanged = everyRow(table);
  if (!pays(1)) return unchanged;

  const weights = new Float64Array(columns).map((_, column) => mix(column + 1));
  const kept = [] as Float64Array[];
  const byDigest = new Map<number, number>();
  const positions = range(rows).map((r) => {
    const row = values.subarray(r * columns, (r + 1) * columns);
    let digest = 0;
    for (let column = 0; column < columns; column++) digest += weights[column] * row[column];
    const first = cached(byDigest, digest, () => kept.length);
    return kept[first]?.every((value, column) => value === row[column]) ? first : kept.push(row) - 1;
  });
  if (!pays(kept.length)) return unchanged;
  const packed = new Float64Array(kept.length * columns);
  for (const [k, row] of kept.entries()) packed.set(row, k * columns);
  return { table: { rows: kept.length, columns, values: packed }, positions };
}

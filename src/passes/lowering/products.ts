import { roundUp } from "../../ir/collections.ts";
import type { DenseMatrix } from "../../ir/matrix.ts";
import { type DenseOp, type Op, ROW_GROUP, type SparseOp } from "../../ir/plan.ts";
import type { Cells } from "./cells.ts";
import type { Sum, Wire } from "./draft.ts";

/** The entries of a sparse product, in any order. */
class Entries {
  private readonly targets: number[] = [];
  private readonly sources: number[] = [];
  private readonly weights: number[] = [];

  add(target: number, source: number, weight: number): void {
    this.targets.push(target);
    this.sources.push(source);
    this.weights.push(weight);
  }

  /** A counting sort by target, which keeps each row's entries in the order that they were added. */
  toOps(): SparseOp[] {
    if (this.targets.length === 0) return [];
    const lowest = this.targets.reduce((a, b) => Math.min(a, b));
    const next = new Int32Array(this.targets.reduce((a, b) => Math.max(a, b)) - lowest + 1);
    for (const target of this.targets) next[target - lowest]++;
    const [targets, starts] = [[] as number[], [0]];
    for (let row = 0, placed = 0; row < next.length; row++) {
      const entries = next[row];
      if (entries === 0) continue;
      next[row] = placed;
      placed += entries;
      targets.push(lowest + row);
      starts.push(placed);
    }
    const [sources, weights] = [new Int32Array(this.targets.length), new Float64Array(this.targets.length)];
    for (let k = 0; k < sources.length; k++) {
      const position = next[this.targets[k] - lowest]++;
      sources[position] = this.sources[k];
      weights[position] = this.weights[k];
    }
    return [{ kind: "sparse", targets: Int32Array.from(targets), starts: Int32Array.from(starts), sources, weights }];
  }
}

/**
 * The stages that compute a set of sums. A dense block gathers its columns if they are not side by side, and
 * multiplies into cells of its own. One sparse product then adds up everything.
 */
export function productStages(sums: readonly Sum[], cells: Cells): Op[][] {
  const [gathers, entries] = [new Entries(), new Entries()];
  const blocks: DenseOp["blocks"][number][] = [];
  const multiply = (wire: Wire, { row, column, values }: DenseMatrix): number => {
    const addresses = column.map((element) => cells.addressOf(wire, element));
    const inPlace = addresses.every((address, k) => address === addresses[0] + k);
    const source = inPlace ? addresses[0] : cells.reserve(column.length);
    if (!inPlace) for (const [k, address] of addresses.entries()) gathers.add(source + k, address, 1);
    const target = cells.reserve(roundUp(row.length, ROW_GROUP));
    blocks.push({ target, source, rows: row.length, columns: column.length, weights: values });
    return target;
  };
  for (const sum of sums) {
    for (const { wire, matrix } of sum.terms) {
      const block = matrix.form === "dense" ? multiply(wire, matrix) : undefined;
      for (let k = 0; k < matrix.row.length; k++) {
        const target = cells.addressOf(sum.wire, matrix.row[k]);
        if (block === undefined) entries.add(target, cells.addressOf(wire, matrix.column[k]), matrix.values[k]);
        else entries.add(target, block + k, 1);
      }
    }
  }
  return [gathers.toOps(), blocks.length > 0 ? [{ kind: "dense", blocks }] : [], entries.toOps()];
}

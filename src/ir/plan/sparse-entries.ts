import type { SparseOp } from "./plan.ts";

/** The entries of a sparse product, in any order. */
export class Entries {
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
    const targets = [] as number[];
    const starts = [0];
    for (let row = 0, placed = 0; row < next.length; row++) {
      const entries = next[row];
      if (entries === 0) continue;
      next[row] = placed;
      placed += entries;
      targets.push(lowest + row);
      starts.push(placed);
    }
    const sources = new Int32Array(this.targets.length);
    const weights = new Float64Array(this.targets.length);
    for (let k = 0; k < sources.length; k++) {
      const position = next[this.targets[k] - lowest]++;
      sources[position] = this.sources[k];
      weights[position] = this.weights[k];
    }
    return [{ kind: "sparse", targets: Int32Array.from(targets), starts: Int32Array.from(starts), sources, weights }];
  }
}

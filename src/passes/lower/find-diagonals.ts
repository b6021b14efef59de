import { range } from "../../ir/matrix.ts";
import { type DiagonalOp, LANE_GROUP, type Op, type Plan, type SparseOp } from "../../ir/plan/plan.ts";
import { Entries } from "../../ir/plan/sparse-entries.ts";

const SHORTEST_RUN = 2 * LANE_GROUP;

/** How many rows from `first` on have consecutive targets, and sources that each move by a steady 0 or 1. */
function runLength({ targets, starts, sources }: SparseOp, first: number): number {
  const start = starts[first];
  const entries = starts[first + 1] - starts[first];
  for (let length = 1; ; length++) {
    const row = first + length;
    if (row === targets.length || targets[row] !== targets[first] + length) return length;
    if (starts[row + 1] - starts[row] !== entries) return length;
    for (let k = start; k < start + entries; k++) {
      const stride = sources[k + entries] - sources[k];
      if ((stride !== 0 && stride !== 1) || sources[k + length * entries] !== sources[k] + length * stride)
        return length;
    }
  }
}

function diagonalRun(
  { targets, starts, sources, weights }: SparseOp,
  first: number,
  length: number,
): DiagonalOp["runs"][number] {
  const start = starts[first];
  const entries = starts[first + 1] - starts[first];
  const terms = range(entries).map((k) => ({
    source: sources[start + k],
    stride: sources[start + k + entries] === sources[start + k] ? (0 as const) : (1 as const),
    weights: new Float64Array(length).map((_, lane) => weights[start + k + lane * entries]),
  }));
  return { target: targets[first], length, terms };
}

function keepRows({ targets, starts, sources, weights }: SparseOp, rows: readonly number[]): SparseOp[] {
  const entries = new Entries();
  for (const row of rows)
    for (let k = starts[row]; k < starts[row + 1]; k++) entries.add(targets[row], sources[k], weights[k]);
  return entries.toOps();
}

function split(op: SparseOp): Op[] {
  const runs: DiagonalOp["runs"][number][] = [];
  const rest: number[] = [];
  for (let row = 0; row < op.targets.length; ) {
    const length = runLength(op, row);
    if (length < SHORTEST_RUN) rest.push(row++);
    else {
      runs.push(diagonalRun(op, row, length - (length % LANE_GROUP)));
      row += length - (length % LANE_GROUP);
    }
  }
  if (runs.length === 0) return [op];
  return [{ kind: "diagonal", runs }, ...keepRows(op, rest)];
}

/** Moves the regular runs of rows of each sparse product into a diagonal one, which needs no indices and is SIMD. */
export const findDiagonals = (plan: Plan): Plan => ({
  ...plan,
  stages: plan.stages.map((ops) =>
    ops.flatMap((op) => (op.kind === "sparse" ? split(op).map((part): Op => ({ ...part, device: op.device })) : [op])),
  ),
});

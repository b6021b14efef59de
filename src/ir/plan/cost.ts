/** Rough times in nanoseconds on one core. They choose between forms, and decide what is worth sharing over threads. */

import { roundUp, total } from "../../support/collections.ts";
import { libraryMath } from "../../support/wasm/library-math.ts";
import type { Matrix } from "../matrix.ts";
import { outputsPerMember } from "./effects.ts";
import { type Lanewise, type Op, ROW_GROUP } from "./plan.ts";
import { tiledSize } from "./tiles.ts";

/** One instruction on one lane of a vector. */
const LANE = 0.035;
export const SPARSE_ENTRY = 0.8;

export const sparseCost = (entries: number): number => SPARSE_ENTRY * entries;

/** A dense block's results are then added to their targets as sparse entries. */
export const denseCost = (rows: number, columns: number): number =>
  2 * LANE * roundUp(rows, ROW_GROUP) * columns + sparseCost(rows) + 10;

export const matrixCost = (matrix: Matrix): number =>
  matrix.form === "sparse" ? sparseCost(matrix.values.length) : denseCost(matrix.row.length, matrix.column.length);

/** Decoding one more output from this many neurons. */
export const decodeCost = (neurons: number): number => 2 * LANE * neurons;

function instructionCost(op: string): number {
  if (op === "const" || op === "var") return 0;
  if (op in libraryMath) return 20;
  return ["exp", "log", "log1p", "tanh", "random"].includes(op) ? 25 * LANE : LANE;
}

/** The fraction of neurons whose output is not 0 in a step, with the default tuning. */
export const ACTIVITY = { spikes: 0.1, rate: 0.5 } as const;

const laneCost = ({ blocks }: Pick<Lanewise, "blocks">): number =>
  total(blocks, ({ repeat, program }) => repeat * total(program.code, ({ op }) => instructionCost(op)));

export function opCost(op: Op): number {
  switch (op.kind) {
    case "map":
      return op.lanes * (laneCost(op) + LANE * (op.loads.length + op.stores.length));
    case "population":
      return op.lanes * (laneCost(op) + decodeCost(op.dimensions + outputsPerMember(op)));
    case "sparse":
      return sparseCost(op.weights.length + op.targets.length);
    case "diagonal":
      return total(op.runs, (run) => 5 * LANE * run.length * run.terms.length);
    case "dense":
      return total(op.blocks, (block) => denseCost(block.rows, block.columns));
    case "matrix":
      return total(op.blocks, (block) => 3 * LANE * op.activity * tiledSize(block));
    case "scatter":
      return total(op.blocks, (block) => op.activity * sparseCost(block.weights.length));
    case "update": {
      const share = op.over === "all" ? 1 : 2 * ACTIVITY.spikes;
      return share * (LANE + laneCost({ blocks: [op.code] })) * total(op.blocks, tiledSize);
    }
    case "probe":
      return (2 * LANE * op.size) / (op.accumulate ? 1 : op.every);
    case "host":
      return 0;
    case "delay":
      return 4 * LANE * op.lanes;
    case "input":
      return 2 * LANE * op.size;
  }
}

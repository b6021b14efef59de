/** What a backend gives the simulator. */

import { opCost } from "../ir/plan/cost.ts";
import { inputWidth, paddedLanes, recordersOf } from "../ir/plan/effects.ts";
import type { Plan, ProbeOp } from "../ir/plan/plan.ts";
import { total } from "../support/collections.ts";
import type { StateStore } from "./checkpoint/stores.ts";

export type Floats = Float32Array | Float64Array;

/** Runs a plan a block of steps at a time. Rows of inputs and recordings are padded to whole lane groups. */
export interface Engine {
  readonly threads: number;
  /** The most steps in a block. */
  readonly block: number;
  /** A row of the host's signals for each step of the next block. */
  readonly inputs: Floats;
  /** For each probe operation, a row for each sample of the last block. */
  readonly recordings: readonly Floats[];
  /** Runs host call number `call` in a step. The simulator sets this function. */
  host: (call: number, step: number) => void;
  /** If defined, call it before `advance`. It copies the inputs, so the next block can be queued while this one runs. */
  submit?(after: number, steps: number): void;
  /** Runs the steps after step `after`. Gives how many were done before a value turned non-finite. */
  advance(after: number, steps: number): Promise<number>;
  /** Like `advance` for one step, but returns a promise only if it must wait. */
  step?(after: number): number | Promise<number>;
  slots(): Floats;
  read(store: StateStore): Promise<Floats>;
  write(store: StateStore, values: Float64Array): void;
  reset(trial: number): void;
  close(): void;
}

const BLOCK_VALUES = 1 << 16;
const BLOCK_NANOSECONDS = 2e7;
const LONGEST_BLOCK = 1024;

/** How many values go to and come from the host in a step. */
export function valuesPerStep(plan: Plan): number {
  const sampled = [...recordersOf(plan), ...plan.probes.filter((probe) => "product" in probe)];
  return inputWidth(plan) + total(sampled, ({ size, every }) => size / every);
}

/** The most steps in a block: few enough that its rows stay in cache, and that the host gets a turn often. */
export function blockSteps(plan: Plan): number {
  const most = Math.min(
    LONGEST_BLOCK,
    BLOCK_VALUES / valuesPerStep(plan),
    BLOCK_NANOSECONDS / total(plan.stages.flat(), opCost),
  );
  return Math.max(1, Math.floor(most));
}

export const recordingLength = ({ size, every }: ProbeOp, steps: number): number =>
  Math.ceil(steps / every) * paddedLanes(size);

/** How many of the `steps` after step `after` are divisible by `every`. */
export const samplesIn = (after: number, steps: number, every: number): number =>
  Math.floor((after + steps) / every) - Math.floor(after / every);

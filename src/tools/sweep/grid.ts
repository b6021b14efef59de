/** The runs of a sweep, as data that any process can work from. */

import { hostname } from "node:os";
import type { Spec } from "../../frontend/generated/spec.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { count } from "../../support/diagnostics/format.ts";
import { composed } from "../../support/unicode.ts";
import { type Repetitions, repetition } from "../check/repetition.ts";
import type { Fingerprints } from "./fingerprints.ts";
import type { ParamValues, RunOutcome, SweepOptions, SweepRunOptions } from "./types.ts";

export interface SweepColumn {
  readonly check: string;
  readonly measure: "rmse" | "max_error";
  readonly heading: string;
}

export interface SweepGrid {
  /** A hash of all that decides the rows. */
  readonly key: string;
  readonly spec: string | Spec;
  readonly directory: string;
  readonly files: Fingerprints;
  readonly options: SweepRunOptions;
  readonly points: readonly (Repetitions & { readonly params: ParamValues })[];
  readonly seeds: number;
  readonly columns: readonly SweepColumn[];
  readonly keepProbes?: string;
}

const MOST_RUNS = 1_000_000;

export const sizeOf = ({ points, seeds }: SweepGrid): number => points.length * seeds;

export const hasTrials = ({ points }: SweepGrid): boolean => points[0].firstTrial !== undefined;

export function runAt({ points, seeds }: SweepGrid, run: number) {
  const point = Math.floor(run / seeds);
  const { seed, trial } = repetition(points[point], run % seeds);
  const probes = `point-${point}-seed-${seed}${trial === undefined ? "" : `-trial-${trial}`}.npz`;
  return { point, params: points[point].params, seed, trial, probes };
}

/** A line for the log: when and where which run failed, and why. */
export function failureLine(grid: SweepGrid, { run, error }: RunOutcome): string {
  const { params, seed, trial } = runAt(grid, run);
  return `${new Date().toISOString()} ${hostname()} ${JSON.stringify({ params, seed, trial })}: ${error}\n`;
}

export function requireCount(name: string, value: number | undefined): void {
  if (value !== undefined && (!Number.isInteger(value) || value < 1))
    throw new UsageError(`${name} must be a whole number from 1 up, not ${value}`, "give one such as 10");
}

/** Every combination of the values. */
export function gridPoints({ vary = {}, set = {}, seeds = 1 }: SweepOptions): ParamValues[] {
  requireCount("seeds", seeds);
  const axes = Object.entries(vary).map(([name, values]) => [composed(name), values] as const);
  if (new Set(axes.map(([name]) => name)).size < axes.length)
    throw new UsageError("a param is varied twice", "list all its values at once");
  for (const [name, values] of axes) {
    if (!Array.isArray(values) || values.length === 0 || values.some((value) => `${value}`.trim() === ""))
      throw new UsageError(`a value to vary "${name}" over is missing`, `list them, as in ${name}=50,100,200`);
    if (new Set(values.map(String)).size < values.length)
      throw new UsageError(`"${name}" is given the same value twice`, "list each once; for repeats, use --seeds");
    if (Object.keys(set).map(composed).includes(name))
      throw new UsageError(`"${name}" is both set and varied`, "leave out one of the two");
  }
  const runs = axes.reduce((product, [, values]) => product * values.length, seeds);
  if (runs > MOST_RUNS)
    throw new UsageError(
      `the sweep has ${count(runs, "run")}`,
      `split it into sweeps of ${count(MOST_RUNS, "run")} at most`,
    );
  return axes.reduce<ParamValues[]>(
    (points, [name, values]) => points.flatMap((point) => values.map((value) => ({ ...point, [name]: value }))),
    [{}],
  );
}

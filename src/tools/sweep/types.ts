import type { CompileOptions } from "../../api/build.ts";
import type { StartOptions } from "../../backends/options.ts";
import type { Diagnostic } from "../../support/diagnostics/errors.ts";

/** What each run is given. It crosses between processes, so it is plain data. */
export type SweepRunOptions = CompileOptions & Omit<StartOptions, "gpu" | "profile">;

export type ParamValues = Readonly<Record<string, number | string>>;

export interface SweepOptions extends SweepRunOptions {
  /** The values of each param: numbers, or expressions. The last param changes fastest. */
  readonly vary?: Readonly<Record<string, readonly (number | string)[]>>;
  /** How many seeds to run at each point, counting up from the spec's. The default is 1. */
  readonly seeds?: number;
  /** The CSV file to write. Only a sweep that has one can be resumed. */
  readonly output?: string;
  /** A folder in which to keep each run's probes, as NPZ. */
  readonly keepProbes?: string;
  /** The most runs at once. With `slurm`, the most tasks of an array. */
  readonly jobs?: number;
  /** Runs the sweep as a Slurm job array. */
  readonly slurm?: boolean;
  /** Options for `sbatch`, each one argument, such as `--time=10`. */
  readonly sbatch?: readonly string[];
  /** The most seconds to wait for the files of a Slurm job that has ended. The default is 90. */
  readonly latencyWait?: number;
  /** Stops the sweep, which then gives the rows so far. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (done: number, total: number) => void;
  /** Receives messages about resumed rows, and about jobs and their states. */
  readonly onNotice?: (message: string) => void;
}

export interface SweepRow {
  readonly params: ParamValues;
  readonly seed: number;
  /** Only for a spec with `start_from`, whose runs are trials of one seed. */
  readonly trial?: number;
  /** The measured values, by the headings of their columns. */
  readonly values: Readonly<Record<string, number>>;
  /** Why the run has no values. */
  readonly error?: string;
  /** The run's file in the folder `keepProbes`. */
  readonly probes?: string;
}

export interface SweepEstimate {
  readonly mean: number;
  /** The 95 % confidence interval of the mean. One run gives none. */
  readonly interval?: readonly [number, number];
}

export interface SweepPoint {
  readonly params: ParamValues;
  /** How many runs gave values, and how many failed. */
  readonly runs: number;
  readonly failed: number;
  readonly checks: Readonly<Record<string, SweepEstimate>>;
}

export interface SweepReport {
  /** `false` if runs are missing, because `signal` stopped it or the machine failed them. */
  readonly complete: boolean;
  /** The number of runs in the grid, and how many of them an earlier call had done. */
  readonly total: number;
  readonly resumed: number;
  /** The headings of the checks' columns. */
  readonly checks: readonly string[];
  readonly rows: readonly SweepRow[];
  /** The runs that have no row because the machine failed them, each with a reason as its `error`. */
  readonly lost: readonly SweepRow[];
  /** The folder with the logs, if runs are lost and the sweep has an `output`. */
  readonly logs?: string;
  readonly points: readonly SweepPoint[];
  readonly warnings: readonly Diagnostic[];
}

/** The result of one run. Runs are numbered in grid order, with the seed changing fastest. */
export interface RunOutcome {
  readonly run: number;
  /** One for each of the grid's columns. They are text, since JSON has no NaN or infinity. */
  readonly values?: readonly string[];
  readonly error?: string;
  readonly warnings?: readonly Diagnostic[];
}

/** The contents of a lock file, and whether new errors differ from it by more than seeds explain. */

import type { Overrides } from "../../frontend/read-spec.ts";
import { brief } from "../../support/diagnostics/format.ts";
import type { Measured } from "./measure.ts";
import { meanOf, studentQuantile, varianceOf } from "./statistics.ts";

export const LOCK_SEEDS = 20;
export const LOCK_VERSION = 2;

/** The chance of any false alarm in a spec, if errors were log-normal. Real ones have heavier tails. */
const FALSE_ALARMS = 0.01;
/** The fraction by which any error may change, even one that no seed affects. It covers the file's rounding. */
const LEAST_CHANGE = 0.02;
/** The rounding error that 32-bit arithmetic gathers over a run, as a fraction of the signal. */
const ARITHMETIC = 1e-4;

export interface Locked {
  readonly mean: number;
  /** The standard deviation over the seeds. */
  readonly spread: number;
}

export interface Lock {
  /** The version of the file's format, which also tells how the errors were measured. */
  readonly version: number;
  readonly seeds: number;
  /** The flags that changed the model when the lock was made, such as `--dt 0.0005`. */
  readonly settings: readonly string[];
  readonly errors: ReadonlyMap<string, Locked>;
}

export interface LockResult {
  /** Such as `probe out rmse`. */
  readonly entry: string;
  /** An `outdated` entry was locked under an older measure, and is not judged. */
  readonly status: "same" | "worse" | "better" | "new" | "gone" | "outdated";
  /** The mean over the seeds, unless the entry is gone. */
  readonly value?: number;
  readonly locked?: number;
  readonly allowed?: number;
}

export const settingsOf = ({ set = {}, dt, time, mode }: Overrides): string[] =>
  [
    ...Object.entries({ dt, time, mode }).flatMap(([name, value]) =>
      value === undefined ? [] : [`--${name} ${value}`],
    ),
    ...Object.entries(set).map(([name, value]) => `--set ${name}=${`${value}`.trim()}`),
  ].sort();

/** The mean and the spread, rounded as in the file. */
export function summarise(values: readonly number[]): Locked {
  const mean = meanOf(values);
  const spread = Math.sqrt(varianceOf(values, mean));
  // Equal values leave a spread of a few last bits, which would only clutter a diff.
  return { mean: Number(brief(mean, 4)), spread: spread < 1e-9 * mean ? 0 : Number(brief(spread, 2)) };
}

/**
 * Errors are positive and skewed, so means are compared by their ratio. Over m and n seeds, its logarithm has the
 * deviation (spread / mean) √(1/m + 1/n). Student's t allows for the spread being an estimate, and the entries share
 * the chance of a false alarm equally (Bonferroni).
 */
export function compare(
  measured: readonly Omit<Measured, "place">[],
  lock: Lock | undefined,
  outdated: ReadonlySet<string> = new Set(),
): LockResult[] {
  const { errors = new Map<string, Locked>(), seeds = LOCK_SEEDS } = lock ?? {};
  const compared = measured.filter(({ entry }) => errors.has(entry) && !outdated.has(entry)).length;
  const deviations = studentQuantile(FALSE_ALARMS / Math.max(1, compared), seeds - 1);
  const results = measured.map(({ entry, values, scale }): LockResult => {
    const value = meanOf(values);
    const locked = errors.get(entry);
    if (!locked) return { entry, status: "new", value };
    const { mean, spread } = locked;
    if (outdated.has(entry)) return { entry, status: "outdated", value, locked: mean };
    const deviation = mean > 0 ? (spread / mean) * Math.sqrt(1 / values.length + 1 / seeds) : 0;
    const ratio = Math.max(1 + LEAST_CHANGE, Math.exp(deviations * deviation));
    const floor = ARITHMETIC * (scale || 1);
    const allowed = Math.min(Number.MAX_VALUE, Math.max(mean * ratio, mean + floor));
    const within = value < Math.min(mean / ratio, mean - floor) ? "better" : "same";
    return { entry, status: value <= allowed ? within : "worse", value, locked: mean, allowed };
  });
  const present = new Set(measured.map(({ entry }) => entry));
  for (const [entry, { mean }] of errors)
    if (!present.has(entry)) results.push({ entry, status: outdated.has(entry) ? "outdated" : "gone", locked: mean });
  return results.sort((a, b) => (a.entry < b.entry ? -1 : 1));
}

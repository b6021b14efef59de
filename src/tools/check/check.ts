import { Build, type CompileOptions, checkOptions, type SpecSource } from "../../api/build.ts";
import { keepSpec } from "../../api/open-spec.ts";
import { saturationWarnings } from "../../api/saturation.ts";
import type { StartOptions } from "../../backends/options.ts";
import { diagnose } from "../../frontend/syntax/diagnose.ts";
import { type Check, comparedWithIdeal } from "../../ir/model/check.ts";
import { probePath } from "../../ir/model/names.ts";
import type { Saturation } from "../../runtime/ranges.ts";
import { type Diagnostic, RunError, SpecError, UsageError } from "../../support/diagnostics/errors.ts";
import { brief, count } from "../../support/diagnostics/format.ts";
import { LIMITS } from "../../support/diagnostics/limits.ts";
import { type Place, type Problem, within } from "../../support/diagnostics/problems.ts";
import { sharedWithIdeal } from "../inspect/experiments.ts";
import { compare, LOCK_SEEDS, LOCK_VERSION, type Lock, type LockResult, settingsOf, summarise } from "./lock.ts";
import type { LockFile } from "./lock-file.ts";
import {
  coversSample,
  type Errors,
  entriesOf,
  entryName,
  type Measured,
  readKept,
  type SeedJob,
  type Subject,
  wholeProbes,
} from "./measure.ts";
import { outdatedEntries } from "./outdated.ts";
import { repetitionsOf } from "./repetition.ts";
import { measure } from "./seeds.ts";
import { meanOf } from "./statistics.ts";
import { IdealError } from "./trace-error.ts";

export interface CheckOptions extends CompileOptions, StartOptions {
  /** Averages over this many seeds, counting up from the spec's. */
  readonly seeds?: number;
  /** With false, a lock file beside the spec is ignored. */
  readonly lock?: boolean;
  /** Writes the lock file, in place of failing on it. */
  readonly update?: boolean;
}

export interface Measure {
  readonly measure: "rmse" | "max_error";
  /** The mean over the seeds. */
  readonly value: number;
  readonly limit: number;
  readonly passed: boolean;
  /** With the option `seeds`: each seed's value. */
  readonly values?: readonly number[];
}

/** A check with two limits shows the first that fails, or else `rmse`; `measures` has both. */
export interface CheckResult extends Measure {
  readonly name: string;
  readonly measures: readonly Measure[];
}

export interface LockReport {
  readonly file: string;
  /** How many seeds were run. */
  readonly seeds: number;
  /** The file was written. `entries` then compares with its old contents, and fails nothing. */
  readonly updated: boolean;
  readonly passed: boolean;
  readonly entries: readonly LockResult[];
}

export interface CheckReport {
  readonly name: string;
  readonly seed: number;
  /** For a spec with `start_from`: the first trial. Its further runs are further trials of the same seed. */
  readonly trial?: number;
  readonly passed: boolean;
  readonly checks: readonly CheckResult[];
  /** The ensembles whose own neurons the ideal uses too, so that comparing with it misses their distortion. */
  readonly shared: readonly string[];
  readonly warnings: readonly Diagnostic[];
  /** Present if the spec has a lock file. */
  readonly lock?: LockReport;
}

/** Rejects a check with no sample in its window, which could never fail. `run` allows it, for a short --time. */
function requireSamples(build: Build): Promise<void> {
  const { header, objects } = build.model;
  return build.attempt(async ({ problems }) => {
    for (const check of build.checks.filter((check) => check.kind === "probe")) {
      const probe = objects.get(probePath(check.probe));
      if (probe?.kind !== "probe" || coversSample(check, probe, header)) continue;
      const message = `the check "${check.name}" covers no sample: the run ends at ${brief(header.time)} s, and ${probe.label} samples every ${brief(probe.every * header.dt)} s`;
      problems.error(within(check.place, "from"), message, "change from and to, or run for longer");
    }
  });
}

/** Gives every problem of a spec, and throws none. It solves no decoders. */
export async function validate(spec: SpecSource, options: CompileOptions = {}): Promise<readonly Diagnostic[]> {
  try {
    const build = await Build.read(spec, options);
    await requireSamples(build);
    return build.warnings;
  } catch (error) {
    if (error instanceof SpecError) return error.diagnostics;
    throw error;
  }
}

function judge({ name, rmse, maxError }: Check, tallies: readonly Errors[], listed: boolean): CheckResult {
  const against = (measure: Measure["measure"], field: "rmse" | "maxError", limit?: number): Measure[] => {
    const values = tallies.map((tally) => tally[field]);
    const value = meanOf(values);
    return limit === undefined ? [] : [{ measure, value, limit, passed: value <= limit, ...(listed && { values }) }];
  };
  const measures = [...against("rmse", "rmse", rmse), ...against("max_error", "maxError", maxError)];
  return { name, ...(measures.find(({ passed }) => !passed) ?? measures[0]), measures };
}

function nothingChecked({ model }: Build, why: string, otherwise = ""): SpecError {
  const message = `the spec has no checks${why}, so nothing was checked`;
  const hint = `add one, as in checks: {tracks: {probe: out, rmse: 0.05}}${otherwise}`;
  return new SpecError(diagnose([{ severity: "error", place: within(model.place, "checks"), message, hint }]));
}

async function lockFileOf(spec: SpecSource, { lock = true, update }: CheckOptions): Promise<LockFile | undefined> {
  if (lock && (typeof spec === "string" || spec instanceof URL))
    return new (await import("./lock-file.ts")).LockFile(spec);
  if (!update) return undefined;
  throw new UsageError("there is no lock file to update", "give the spec as a path, and leave out lock: false");
}

function lockOf(measured: readonly Measured[], seeds: number, options: CheckOptions): Lock {
  const bad = measured.find(({ values }) => !values.every(Number.isFinite));
  if (bad)
    throw new RunError(`${bad.entry} is not finite, so it cannot be locked`, "make its function finite everywhere");
  return {
    version: LOCK_VERSION,
    seeds,
    settings: settingsOf(options),
    errors: new Map(measured.map(({ entry, values }) => [entry, summarise(values)])),
  };
}

/** A report, and where the spec declares each check (by its name) and each entry of the lock. */
export interface Examination {
  readonly report: CheckReport;
  readonly places: { readonly checks: ReadonlyMap<string, Place>; readonly entries: ReadonlyMap<string, Place> };
}

/** @param built The spec, if it has been read already with these options. */
export async function examine(spec: SpecSource, options: CheckOptions, built?: Build): Promise<Examination> {
  const { update = false } = options;
  const fewest = update ? 2 : 1;
  if (options.seeds !== undefined && (!Number.isInteger(options.seeds) || options.seeds < fewest))
    throw new UsageError(`seeds must be a whole number from ${fewest} up, not ${options.seeds}`, "give one such as 10");
  if ((options.seeds ?? 0) > LIMITS.seeds)
    throw new UsageError(`the limit is ${count(LIMITS.seeds, "seed")}`, "give fewer");
  await checkOptions(options);
  const opened = await keepSpec(spec);
  const first = built ?? (await readKept(opened, options));
  const { header, place } = first.model;
  const file = await lockFileOf(spec, options);
  const locked = file?.read(update);
  const locking = update || locked !== undefined;
  if (first.checks.length === 0 && !locking)
    throw file
      ? nothingChecked(first, " and no lock file", ", or write a lock file with nefc check --update")
      : nothingChecked(first, "");
  await requireSamples(first);

  const problems: Problem[] = [];
  const warn = (message: string, hint: string) => problems.push({ severity: "warning", place, message, hint });
  const then = locked?.settings.join(" ");
  const now = settingsOf(options).join(" ");
  if (locked && then !== now) {
    warn(
      `the lock file was made with ${then || "the spec's own settings"}, but this run has ${now || "the spec's own settings"}, which may change the errors`,
      update ? "it now records this run's" : "use the same settings, or ignore the lock file with --no-lock",
    );
  }

  const neural = () => (options.mode === "direct" ? readKept(opened, { ...options, mode: undefined }) : first);
  const outdated = locked?.version === 1 ? outdatedEntries(await neural(), locked) : new Set<string>();
  const judged = new Set([...(locked?.errors.keys() ?? [])].filter((entry) => !outdated.has(entry)));

  const seeds = options.seeds ?? locked?.seeds ?? (update ? LOCK_SEEDS : 1);
  const repetitions = repetitionsOf(first.model, options);
  const saturation: Saturation[] = [];
  const noteSaturation = (found: readonly Saturation[]): void => {
    for (const each of found) saturation.push(each);
  };
  const measureWith = (probes: SeedJob["probes"]): Promise<Subject[]> =>
    measure({ opened, options, probes, origins: locking, repetitions }, first, seeds, noteSaturation);
  const subjects = await measureWith(locking ? "all" : []).catch((error) => {
    // An ideal model may diverge where neurons saturate. A lock then leaves out the probes that it does not judge.
    if (!locking || !(error instanceof IdealError)) throw error;
    if (update) warn(`no probe is locked: ${error.message}`, "guard the probes with checks that give expect");
    const names = wholeProbes(first.model).map(({ name }) => name);
    return measureWith(names.filter((name) => !update && judged.has(entryName("probe", name, "rmse"))));
  });
  // The seeds that a lock adds do not change what the spec's own limits apply to.
  const checks = first.checks.map((each, k) =>
    judge(each, subjects[k].tallies.slice(0, options.seeds ?? 1), options.seeds !== undefined),
  );

  const measured = locking ? entriesOf(subjects) : [];
  const entries = compare(measured, locked, outdated);
  if (update && measured.length === 0) throw nothingChecked(first, ", and no probe or origin with an error to lock");
  if (!update && checks.length === 0 && outdated.size === 0 && entries.every(({ allowed }) => allowed === undefined))
    throw nothingChecked(first, ", and none of the entries of its lock file", ", or run nefc check --update");
  if (update) file?.write(lockOf(measured, seeds, options));
  const lockPassed = update || entries.every(({ status }) => status !== "worse");
  return {
    report: {
      name: header.name,
      seed: header.seed,
      ...(repetitions.firstTrial !== undefined && { trial: repetitions.firstTrial }),
      passed: lockPassed && checks.every(({ passed }) => passed),
      checks,
      shared: sharedWithIdeal(first.model, comparedWithIdeal(subjects.map(({ check }) => check))),
      warnings: [...first.warnings, ...diagnose(problems), ...saturationWarnings(saturation, first.model, header.name)],
      ...(file && locking && { lock: { file: file.path, seeds, updated: update, passed: lockPassed, entries } }),
    },
    places: {
      checks: new Map(first.checks.map((each) => [each.name, each.place])),
      entries: new Map(measured.map((each) => [each.entry, each.place])),
    },
  };
}

/** Runs a spec, and evaluates its `checks` and its lock file. */
export const check = async (spec: SpecSource, options: CheckOptions = {}): Promise<CheckReport> =>
  (await examine(spec, options)).report;

import { Build, type CompileOptions, type SpecSource } from "../../api/build.ts";
import { saturationWarnings } from "../../api/saturation.ts";
import type { StartOptions } from "../../backends/options.ts";
import { diagnose } from "../../frontend/syntax/diagnose.ts";
import { type Check, comparedWithIdeal } from "../../ir/model/check.ts";
import { probePath } from "../../ir/model/names.ts";
import type { Saturation } from "../../runtime/ranges.ts";
import { total } from "../../support/collections.ts";
import { type Diagnostic, RunError, SpecError, UsageError } from "../../support/diagnostics/errors.ts";
import { brief, count } from "../../support/diagnostics/format.ts";
import { LIMITS } from "../../support/diagnostics/limits.ts";
import { type Place, type Problem, within } from "../../support/diagnostics/problems.ts";
import { sharedWithIdeal } from "../inspect/experiments.ts";
import type { Tally } from "../inspect/tally.ts";
import { compare, LOCK_SEEDS, LOCK_VERSION, type Lock, type LockResult, settingsOf, summarise } from "./lock.ts";
import type { LockFile } from "./lock-file.ts";
import {
  coversSample,
  type ExtraMeasures,
  entriesOf,
  entryName,
  type Measured,
  measure,
  type Subject,
} from "./measure.ts";
import { outdatedEntries } from "./outdated.ts";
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
  /** The file was written. `entries` then compares with what it held before, and fails nothing. */
  readonly updated: boolean;
  readonly passed: boolean;
  readonly entries: readonly LockResult[];
}

export interface CheckReport {
  readonly name: string;
  readonly seed: number;
  readonly passed: boolean;
  readonly checks: readonly CheckResult[];
  /** The ensembles whose own neurons the ideal uses too, so that comparing with it misses their distortion. */
  readonly shared: readonly string[];
  readonly warnings: readonly Diagnostic[];
  /** If the spec has a lock file. */
  readonly lock?: LockReport;
}

/** A check with no sample in its window would have nothing to fail on. `run` does not mind, since --time may be short. */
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

function judge({ name, rmse, maxError }: Check, tallies: readonly Tally[], listed: boolean): CheckResult {
  const against = (measure: Measure["measure"], limit: number | undefined, values: number[]): Measure[] => {
    const value = total(values, (each) => each) / values.length;
    return limit === undefined ? [] : [{ measure, value, limit, passed: value <= limit, ...(listed && { values }) }];
  };
  const measures = [
    ...against(
      "rmse",
      rmse,
      tallies.map((tally) => tally.rmse),
    ),
    ...against(
      "max_error",
      maxError,
      tallies.map((tally) => tally.maxError),
    ),
  ];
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

type Warn = (message: string, hint: string) => void;

/** An ideal model may diverge where neurons saturate. A lock then does without the probes that it does not judge. */
async function measureForLock(
  spec: SpecSource,
  first: Build,
  seeds: number,
  judged: ReadonlySet<string>,
  options: CheckOptions,
  warn: Warn,
  noteSaturation: ExtraMeasures["noteSaturation"],
): Promise<Subject[]> {
  try {
    return await measure(spec, first, seeds, { probes: () => true, origins: true, noteSaturation }, options);
  } catch (error) {
    if (!(error instanceof IdealError)) throw error;
    const probes = (name: string): boolean => !options.update && judged.has(entryName("probe", name, "rmse"));
    if (options.update) warn(`no probe is locked: ${error.message}`, "guard the probes with checks that give expect");
    return measure(spec, first, seeds, { probes, origins: true, noteSaturation }, options);
  }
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

export async function examine(spec: SpecSource, options: CheckOptions): Promise<Examination> {
  const { update = false } = options;
  const fewest = update ? 2 : 1;
  if (options.seeds !== undefined && (!Number.isInteger(options.seeds) || options.seeds < fewest))
    throw new UsageError(`seeds must be a whole number from ${fewest} up, not ${options.seeds}`, "give one such as 10");
  if ((options.seeds ?? 0) > LIMITS.seeds)
    throw new UsageError(`the limit is ${count(LIMITS.seeds, "seed")}`, "give fewer");
  const first = await Build.read(spec, options);
  const { header, place } = first.model;
  const file = await lockFileOf(spec, options);
  const held = file?.read(update);
  const locking = update || held !== undefined;
  if (first.checks.length === 0 && !locking)
    throw file
      ? nothingChecked(first, " and no lock file", ", or write a lock file with nefc check --update")
      : nothingChecked(first, "");
  await requireSamples(first);

  const problems: Problem[] = [];
  const warn: Warn = (message, hint) => problems.push({ severity: "warning", place, message, hint });
  const [then, now] = [held?.settings, settingsOf(options)].map((flags) => flags?.join(" "));
  if (held && then !== now) {
    warn(
      `the lock file was made with ${then || "the spec's own settings"}, but this run has ${now || "the spec's own settings"}, which may change the errors`,
      update ? "it now records this run's" : "use the same settings, or ignore the lock file with --no-lock",
    );
  }

  const neural = () => (options.mode === "direct" ? Build.read(spec, { ...options, mode: undefined }) : first);
  const outdated = held?.version === 1 ? outdatedEntries(await neural(), held) : new Set<string>();
  const judged = new Set([...(held?.errors.keys() ?? [])].filter((entry) => !outdated.has(entry)));

  const seeds = options.seeds ?? held?.seeds ?? (update ? LOCK_SEEDS : 1);
  const saturation: Saturation[] = [];
  const noteSaturation = (found: readonly Saturation[]): void => {
    for (const each of found) saturation.push(each);
  };
  const subjects = locking
    ? await measureForLock(spec, first, seeds, judged, options, warn, noteSaturation)
    : await measure(spec, first, seeds, { probes: () => false, origins: false, noteSaturation }, options);
  // The seeds that a lock adds do not change what the spec's own limits apply to.
  const checks = first.checks.map((each, k) =>
    judge(each, subjects[k].tallies.slice(0, options.seeds ?? 1), options.seeds !== undefined),
  );

  const measured = locking ? entriesOf(subjects) : [];
  const entries = compare(measured, held, outdated);
  if (update && measured.length === 0) throw nothingChecked(first, ", and no probe or origin with an error to lock");
  if (!update && checks.length === 0 && outdated.size === 0 && entries.every(({ allowed }) => allowed === undefined))
    throw nothingChecked(first, ", and none of the entries of its lock file", ", or run nefc check --update");
  if (update) file?.write(lockOf(measured, seeds, options));
  const kept = update || entries.every(({ status }) => status !== "worse");
  return {
    report: {
      name: header.name,
      seed: header.seed,
      passed: kept && checks.every(({ passed }) => passed),
      checks,
      shared: sharedWithIdeal(first.model, comparedWithIdeal(subjects.map(({ check }) => check))),
      warnings: [...first.warnings, ...diagnose(problems), ...saturationWarnings(saturation, first.model, header.name)],
      ...(file && locking && { lock: { file: file.path, seeds, updated: update, passed: kept, entries } }),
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

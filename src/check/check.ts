import type { StartOptions } from "../backends/start.ts";
import { Build, type CompileOptions, type SpecSource } from "../build.ts";
import { solveEnsembles } from "../inspect/arrays.ts";
import type { Check, OriginCheck } from "../ir/check.ts";
import { total } from "../ir/collections.ts";
import { type Diagnostic, SpecError, UsageError } from "../ir/errors.ts";
import { within } from "../ir/problems.ts";
import { brief } from "../ir/words.ts";
import { samplesIn } from "../runtime/engine.ts";
import { staticError } from "./static-error.ts";
import type { Tally } from "./tally.ts";
import { traceErrors, windowOf } from "./trace-error.ts";

export interface CheckOptions extends CompileOptions, StartOptions {
  /** Averages over this many seeds, counting up from the spec's. */
  readonly seeds?: number;
  /** With false, a lock file beside the spec is ignored. */
  readonly lock?: boolean;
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

export interface CheckReport {
  readonly name: string;
  readonly seed: number;
  readonly passed: boolean;
  readonly checks: readonly CheckResult[];
  readonly warnings: readonly Diagnostic[];
}

/** A check with no sample in its window would have nothing to fail on. `run` does not mind, since --time may be short. */
function requireSamples(build: Build): Promise<void> {
  const { header, objects } = build.model;
  return build.attempt(async ({ problems }) => {
    for (const check of build.checks.filter((check) => check.kind === "probe")) {
      const [[first, last], probe] = [windowOf(check, header), objects.get(`probe#${check.probe}`)];
      if (probe?.kind !== "probe" || samplesIn(first - 1, last - first + 1, probe.every) > 0) continue;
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

async function originErrors(build: Build, checks: readonly OriginCheck[]): Promise<Map<Check, Tally>> {
  const solved = await solveEnsembles(
    build,
    checks.map(({ ensemble }) => ensemble),
  );
  const ensembles = new Map(solved.map((ensemble) => [ensemble.path, ensemble]));
  return new Map(
    checks.flatMap((check) => {
      const ensemble = ensembles.get(check.ensemble);
      const origin = ensemble?.origins.find(({ name }) => name === check.origin);
      return ensemble && origin ? [[check, staticError(ensemble, origin, check.samples, check.index)]] : [];
    }),
  );
}

/** One tally for each check, in order. */
async function measureAll(build: Build, neural: Build, options: CheckOptions): Promise<Tally[]> {
  const traced = await traceErrors(
    build,
    build.checks.filter((check) => check.kind === "probe"),
    options,
  );
  const fixed = await originErrors(
    neural,
    neural.checks.filter((check) => check.kind === "origin"),
  );
  return build.checks.map(
    (check, k) => (check.kind === "probe" ? traced.get(check) : fixed.get(neural.checks[k])) as Tally,
  );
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

/** Runs a spec and evaluates its `checks`. */
export async function check(spec: SpecSource, options: CheckOptions = {}): Promise<CheckReport> {
  const { seeds = 1 } = options;
  if (!Number.isInteger(seeds) || seeds < 1)
    throw new UsageError(`seeds must be a whole number from 1 up, not ${seeds}`, "give one such as 10");
  const first = await Build.read(spec, options);
  const { header, place } = first.model;
  await first.attempt(async ({ problems }) => {
    if (first.checks.length === 0)
      problems.error(
        within(place, "checks"),
        "the spec has no checks, so nothing was checked",
        "add one, as in checks: {tracks: {probe: out, rmse: 0.05}}",
      );
  });
  await requireSamples(first);

  const runs: Tally[][] = [];
  for (let seed = header.seed; seed < header.seed + seeds; seed++) {
    const build = seed === header.seed ? first : await Build.read(spec, { ...options, seed });
    // An origin's static error belongs to its neurons, whatever the mode of the run.
    const neural = options.mode === "direct" ? await Build.read(spec, { ...options, seed, mode: undefined }) : build;
    runs.push(await measureAll(build, neural, options));
  }
  const checks = first.checks.map((each, k) =>
    judge(
      each,
      runs.map((run) => run[k]),
      options.seeds !== undefined,
    ),
  );
  return {
    name: header.name,
    seed: header.seed,
    passed: checks.every(({ passed }) => passed),
    checks,
    warnings: first.warnings,
  };
}

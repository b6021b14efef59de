/** The library's entry point. Each call warns of unknown options, then runs the same code as the command line. */

import type { CompileOptions } from "./api/build.ts";
import * as models from "./api/compiled-model.ts";
import { START_OPTIONS } from "./backends/options.ts";
import { type OptionNames, warnOfUnknown } from "./runtime/options.ts";
import type { Diagnostic } from "./support/diagnostics/errors.ts";
import * as checking from "./tools/check/check.ts";
import * as attributing from "./tools/inspect/attribute.ts";
import * as inspecting from "./tools/inspect/inspect.ts";
import * as sweeping from "./tools/sweep/sweep.ts";
import type * as tuning from "./tools/tune/tune.ts";

export type { NamedArrays, NumericArray } from "./api/arrays.ts";
export type { CompileOptions, SpecSource } from "./api/build.ts";
export type { CompiledModel } from "./api/compiled-model.ts";
export type { ResumeOptions } from "./api/resumed.ts";
export type { StartOptions } from "./backends/options.ts";
export type { Backend } from "./backends/target.ts";
export { type AdapterInfo, devices } from "./backends/webgpu/adapters.ts";
export type { Spec } from "./frontend/generated/spec.ts";
export type { NodeContext, NodeInstance, NodeStep } from "./runtime/modules.ts";
export type { ProfileRow } from "./runtime/profile.ts";
export type { Saturation } from "./runtime/ranges.ts";
export type { Block, Channel, ProbeInfo, Trace } from "./runtime/samples.ts";
export type { SettingValue } from "./runtime/settings.ts";
export type { Simulator } from "./runtime/simulator.ts";
export { type Diagnostic, RunError, SpecError, UsageError } from "./support/diagnostics/errors.ts";
export type { CheckOptions, CheckReport, CheckResult, LockReport } from "./tools/check/check.ts";
export type { LockResult } from "./tools/check/lock.ts";
export type { Attribution, AttributionOptions, ErrorPart } from "./tools/inspect/attribute.ts";
export type { DalePart } from "./tools/inspect/dale-parts.ts";
export type { Inspection } from "./tools/inspect/inspect.ts";
export type { SweepEstimate, SweepOptions, SweepPoint, SweepReport, SweepRow } from "./tools/sweep/sweep.ts";
export type { TuneChange, TuneOptions, TuneProgress, TuneReport } from "./tools/tune/tune.ts";

const COMPILE: OptionNames<Omit<CompileOptions, "keepStates">> = {
  set: true,
  seed: true,
  dt: true,
  time: true,
  mode: true,
  allowModules: true,
  backend: true,
  devices: true,
  threads: true,
  disablePasses: true,
  optimize: true,
  cache: true,
};
const RUN = { ...COMPILE, ...START_OPTIONS };
type Names<Options> = OptionNames<Omit<Options, "keepStates">>;
const CHECK: Names<checking.CheckOptions> = { ...RUN, seeds: true, lock: true, update: true };
const ATTRIBUTE: Names<attributing.AttributionOptions> = { ...RUN, onProgress: true };
const TUNE: Names<tuning.TuneOptions> = { ...RUN, output: true, budget: true, seeds: true, onProgress: true };
const SWEEP: Names<sweeping.SweepOptions> = {
  ...COMPILE,
  trial: true,
  limits: true,
  vary: true,
  seeds: true,
  output: true,
  keepProbes: true,
  jobs: true,
  slurm: true,
  sbatch: true,
  latencyWait: true,
  signal: true,
  onProgress: true,
  onNotice: true,
};

/** Puts the warnings about a call's options before those that its result holds. */
async function withWarnings<Result extends object>(
  found: readonly Diagnostic[],
  work: Promise<Result>,
): Promise<Result> {
  const result = await work;
  if (found.length === 0 || !("warnings" in result) || !Array.isArray(result.warnings)) return result;
  return Object.assign(result, { warnings: [...found, ...result.warnings] });
}

/** Throws a `SpecError`, with every problem found, if the spec is bad. */
export const compile: typeof models.compile = (spec, options) =>
  withWarnings(warnOfUnknown("compile", options, COMPILE), models.compile(spec, options));

/** Opens a folder that `nefc compile` or `save` wrote. */
export const load: typeof models.load = (folder, options) =>
  withWarnings(warnOfUnknown("load", options, { allowModules: true }), models.load(folder, options));

export const validate: typeof checking.validate = async (spec, options) => [
  ...warnOfUnknown("validate", options, COMPILE),
  ...(await checking.validate(spec, options)),
];

export const check: typeof checking.check = (spec, options) =>
  withWarnings(warnOfUnknown("check", options, CHECK), checking.check(spec, options));

export const inspect: typeof inspecting.inspect = (spec, options) =>
  withWarnings(
    warnOfUnknown("inspect", options, { ...COMPILE, arrays: true, resume: true }),
    inspecting.inspect(spec, options),
  );

/** Ranks the ensembles by their part in the error of a probe against its ideal. */
export const attributeError: typeof attributing.attributeError = (spec, probe, options) =>
  withWarnings(warnOfUnknown("attributeError", options, ATTRIBUTE), attributing.attributeError(spec, probe, options));

export const sweep: typeof sweeping.sweep = (spec, options) =>
  withWarnings(warnOfUnknown("sweep", options, SWEEP), sweeping.sweep(spec, options));

/** Tuning edits files, so it loads only when it is called. */
export const tune: typeof tuning.tune = async (spec, options) =>
  withWarnings(warnOfUnknown("tune", options, TUNE), (await import("./tools/tune/tune.ts")).tune(spec, options));

export type { NamedArrays, NumericArray } from "./api/arrays.ts";
export type { CompileOptions, SpecSource } from "./api/build.ts";
export type { CompiledModel } from "./api/compiled-model.ts";
export type { Backend, StartOptions } from "./backends/start.ts";
export { type AdapterInfo, devices } from "./backends/webgpu/adapters.ts";
export type { Spec } from "./frontend/generated/spec.ts";
export { attributeError, check, compile, inspect, load, sweep, tune, validate } from "./library.ts";
export type { NodeContext, NodeInstance, NodeStep } from "./runtime/modules.ts";
export type { ProfileRow } from "./runtime/profile.ts";
export type { Saturation } from "./runtime/ranges.ts";
export type { SettingValue } from "./runtime/settings.ts";
export type { Block, Channel, ProbeInfo, Simulator, Trace } from "./runtime/simulator.ts";
export { type Diagnostic, RunError, SpecError, UsageError } from "./support/diagnostics/errors.ts";
export type {
  CheckOptions,
  CheckReport,
  CheckResult,
  LockReport,
} from "./tools/check/check.ts";
export type { LockResult } from "./tools/check/lock.ts";
export type { Attribution, AttributionOptions, ErrorPart } from "./tools/inspect/attribute.ts";
export type { Inspection } from "./tools/inspect/inspect.ts";
export type {
  SweepEstimate,
  SweepOptions,
  SweepPoint,
  SweepReport,
  SweepRow,
} from "./tools/sweep/sweep.ts";
export type { TuneChange, TuneOptions, TuneProgress, TuneReport } from "./tools/tune/tune.ts";

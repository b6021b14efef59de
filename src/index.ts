export type { Backend, StartOptions } from "./backends/start.ts";
export { type AdapterInfo, devices } from "./backends/webgpu/adapters.ts";
export type { CompileOptions, SpecSource } from "./build.ts";
export type {
  CheckOptions,
  CheckReport,
  CheckResult,
  LockReport,
} from "./check/check.ts";
export type { LockResult } from "./check/lock.ts";
export type { Spec } from "./frontend/generated/spec.ts";
export type { NamedArrays, NumericArray } from "./inspect/arrays.ts";
export type { Attribution, AttributionOptions, ErrorPart } from "./inspect/attribute.ts";
export type { Inspection } from "./inspect/inspect.ts";
export { type Diagnostic, RunError, SpecError, UsageError } from "./ir/errors.ts";
export { attributeError, check, compile, inspect, load, sweep, tune, validate } from "./library.ts";
export type { CompiledModel } from "./model.ts";
export type { NodeContext, NodeInstance, NodeStep } from "./runtime/modules.ts";
export type { ProfileRow } from "./runtime/profile.ts";
export type { Saturation } from "./runtime/ranges.ts";
export type { SettingValue } from "./runtime/settings.ts";
export type { Block, Channel, ProbeInfo, Simulator, Trace } from "./runtime/simulator.ts";
export type {
  SweepEstimate,
  SweepOptions,
  SweepPoint,
  SweepReport,
  SweepRow,
} from "./sweep/sweep.ts";
export type { TuneChange, TuneOptions, TuneProgress, TuneReport } from "./tune/tune.ts";

/** A model and its ideal, run side by side with the probes that the open panels need. */

import { pathToFileURL } from "node:url";
import type { Build } from "../../../api/build.ts";
import { generated } from "../../../backends/generate.ts";
import type { StartOptions } from "../../../backends/options.ts";
import { startPlan } from "../../../backends/start.ts";
import { hostTargetOf, targetOf } from "../../../backends/target.ts";
import { SHAPING_PASSES } from "../../../ir/model/identity.ts";
import type { Mode, Model } from "../../../ir/model/model.ts";
import { idealise } from "../../../passes/expand/modes.ts";
import { optimiseModel, planModel } from "../../../passes/pipeline.ts";
import { samplesIn } from "../../../runtime/engine.ts";
import type { ModuleLoader } from "../../../runtime/modules.ts";
import type { Saturation } from "../../../runtime/ranges.ts";
import { copySamples } from "../../../runtime/samples.ts";
import type { Simulator } from "../../../runtime/simulator.ts";
import { RunError, SpecError, UsageError } from "../../../support/diagnostics/errors.ts";
import type { InputOverrides } from "../protocol.ts";
import { withPanelProbes } from "./panel-probes.ts";
import type { Tap } from "./plots.ts";
import { stampOf } from "./sources.ts";

/** Node imports a URL only once, so an edited module needs a new URL. */
const loadModule: ModuleLoader = (file) => import(`${pathToFileURL(file).href}?${stampOf(file)}`);

/** Turns off the passes that move state according to the probes, so that state can carry over to the next plan. */
async function startResumable(build: Build, model: Model, options: StartOptions): Promise<Simulator> {
  const plan = await build.attempt(async (given) => {
    const disabled = new Set([...given.disabled, ...SHAPING_PASSES.filter((name) => name !== "drop-unread")]);
    const pipeline = { ...given, disabled, target: targetOf(options.backend), adapters: options.devices, loadModule };
    return planModel(await optimiseModel(model, pipeline), pipeline);
  });
  return startPlan(plan, options, generated, loadModule);
}

export const isExpected = (error: unknown): error is SpecError | RunError | UsageError =>
  error instanceof SpecError || error instanceof RunError || error instanceof UsageError;

/** Samples × values by the name of each probe, up to a failure if there is one. */
async function record(
  simulator: Simulator,
  steps: number,
): Promise<{ samples: Map<string, Float32Array>; error?: RunError | UsageError | SpecError }> {
  const after = simulator.steps;
  const { probes } = simulator;
  const lengthOf = (k: number, done: number): number => samplesIn(after, done, probes[k].every) * probes[k].dimensions;
  const arrays = probes.map((_, k) => new Float32Array(lengthOf(k, steps)));
  const samples = new Map(probes.map(({ name }, k) => [name, arrays[k]]));
  try {
    await simulator.stream(steps * simulator.dt, (block) => {
      for (const [k, channel] of probes.entries())
        copySamples(block, channel, arrays[k], lengthOf(k, block.after - after));
    });
    return { samples };
  } catch (error) {
    if (isExpected(error)) return { samples, error };
    throw error;
  }
}

export interface Samples {
  /** The step of the first sample. */
  readonly first: number;
  readonly count: number;
  /** Each sample has the tap's values, then those of the ideal if it has one. */
  readonly values: Float32Array;
}

export type LiveRunOptions = StartOptions & { readonly mode?: Mode };

export class LiveRun {
  /** The error that stops the run until a reset. */
  failure?: Error;
  /** Why the ideal is not shown. */
  idealFailure?: Error;
  /** The step since which each tap has been recording. */
  private since = new Map<string, number>();
  /** The step count of the earlier run. If that run failed, the new simulator does not take over its count. */
  private stoppedAt = 0;

  private constructor(
    readonly taps: ReadonlyMap<string, Tap>,
    private readonly real: Simulator,
    private readonly ideal?: Simulator,
  ) {}

  /** @param earlier A run of the same build to go on from. It is left for the caller to close. */
  static async start(
    build: Build,
    requested: readonly Tap[],
    options: LiveRunOptions,
    earlier?: LiveRun,
  ): Promise<LiveRun> {
    const taps = new Map(requested.map((tap) => [tap.name, tap]));
    const real = await startResumable(build, withPanelProbes(build.model, [...taps.values()]), options);
    const compared = [...taps.values()].filter(({ ideal }) => ideal);
    const idealOptions = { backend: hostTargetOf(options.backend).name, threads: 1, trial: options.trial };
    let idealFailure = earlier?.idealFailure;
    const ideal =
      options.mode === "direct" || build.model.header.neurons === 0
        ? undefined
        : await startResumable(build, idealise(withPanelProbes(build.model, compared, true)), idealOptions).catch(
            (error) => {
              idealFailure = error;
              return undefined;
            },
          );
    const run = new LiveRun(taps, real, ideal);
    run.idealFailure = idealFailure;
    if (!earlier) return run;
    run.failure = earlier.failure;
    run.stoppedAt = earlier.steps;
    run.since = new Map(
      [...taps.keys()].map((name) => [name, earlier.taps.has(name) ? (earlier.since.get(name) ?? 0) : earlier.steps]),
    );
    if (earlier.failure) return run;
    await real.takeOver(earlier.real);
    if (earlier.ideal && !idealFailure) await ideal?.takeOver(earlier.ideal);
    return run;
  }

  get steps(): number {
    return Math.max(this.real.steps, this.stoppedAt);
  }

  get saturation(): Saturation[] {
    return this.real.saturation;
  }

  hasIdeal(tap: Tap): boolean {
    return tap.ideal && this.ideal !== undefined && !this.idealFailure;
  }

  async advance(steps: number, overrides: InputOverrides): Promise<Map<string, Samples>> {
    for (const [path, values] of overrides)
      for (const simulator of [this.real, this.ideal]) simulator?.overrideInput(path, values);
    const after = this.steps;
    const real = await record(this.real, steps);
    this.failure = real.error;
    const done = this.steps - after;
    const ideal = this.ideal && !this.idealFailure ? await record(this.ideal, done) : undefined;
    this.idealFailure ??= ideal?.error;
    const all = new Map<string, Samples>();
    for (const tap of this.taps.values()) {
      const { name, size, every, accumulate } = tap;
      const next = (Math.floor(after / every) + 1) * every;
      // Skip a sum whose tap was added partway through its interval, since it would be too low.
      const skipped = accumulate && next - every < (this.since.get(name) ?? 0) ? 1 : 0;
      const count = samplesIn(after, done, every) - skipped;
      if (count <= 0) continue;
      const parts = [real, ...(ideal && this.hasIdeal(tap) ? [ideal] : [])].map(
        ({ samples }) => samples.get(name) as Float32Array,
      );
      const values = new Float32Array(count * size * parts.length);
      for (let row = 0, at = 0; row < count; row++)
        for (const part of parts) for (let k = 0; k < size; k++) values[at++] = part[(row + skipped) * size + k];
      all.set(name, { first: next + skipped * every, count, values });
    }
    return all;
  }

  async reset(): Promise<void> {
    await this.real.reset();
    await this.ideal?.reset();
    this.since.clear();
    this.stoppedAt = 0;
    this.failure = undefined;
    if (this.ideal) this.idealFailure = undefined;
  }

  async close(): Promise<void> {
    await this.real.close();
    await this.ideal?.close();
  }
}

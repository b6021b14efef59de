/** From a spec to a plan: the frontend and the passes, with their problems turned into one error. */

import { generated } from "../backends/generate.ts";
import { checkDevices, type StartOptions } from "../backends/options.ts";
import { importFile, startPlan } from "../backends/start.ts";
import { TARGETS, targetOf } from "../backends/target.ts";
import { type Overrides, readSpec, type SpecScopes } from "../frontend/read-spec.ts";
import { requireBounded } from "../frontend/syntax/alias-limits.ts";
import { diagnose } from "../frontend/syntax/diagnose.ts";
import { parse } from "../frontend/syntax/parse.ts";
import type { Check } from "../ir/model/check.ts";
import type { Model } from "../ir/model/model.ts";
import type { Plan } from "../ir/plan/plan.ts";
import { expressAll, reportLostStates } from "../passes/expand/modes.ts";
import type { Cache, Context } from "../passes/pass.ts";
import {
  idealAsTuned,
  optimiseModel,
  optionalPasses,
  type PassReport,
  type PipelineOptions,
  planModel,
  runPasses,
  validateModel,
} from "../passes/pipeline.ts";
import { EarlierSolves } from "../passes/solve/earlier-solves.ts";
import { describeChange, objectCounts } from "../passes/statistics.ts";
import { type Diagnostic, SpecError, UsageError } from "../support/diagnostics/errors.ts";
import { Abandoned, LimitedProblems } from "../support/diagnostics/limits.ts";
import { Problems, Rejection, type Source } from "../support/diagnostics/problems.ts";
import { suggest } from "../support/diagnostics/suggest.ts";
import { inNode, prestartWorker, threadsToUse } from "../support/threads/workers.ts";
import { hasWasm } from "../support/wasm/memory.ts";
import { type OpenedSpec, openSpec, type SpecSource } from "./open-spec.ts";

export type { OpenedSpec, SpecSource };

/** `backend` and `devices` are what `start` then uses, unless it is told otherwise. */
export interface CompileOptions extends Overrides, Pick<StartOptions, "backend" | "devices"> {
  /** The most threads to solve decoders with. The default is the cores available. */
  readonly threads?: number;
  /** Names of optimising passes to leave out. */
  readonly disablePasses?: readonly string[];
  /** `false` leaves out every optimising pass. */
  readonly optimize?: boolean;
  /** `false` solves everything anew, and neither reads nor writes the cache on disk. */
  readonly cache?: boolean;
  /** @internal See `Context`. */
  readonly keepStates?: boolean;
}

function checkOverrides({ seed, dt, time, mode }: Overrides): void {
  if (seed !== undefined && !Number.isSafeInteger(seed))
    throw new UsageError(`seed must be a whole number, not ${seed}`, "give one such as 3");
  for (const [name, value] of Object.entries({ dt, time })) {
    if (value === undefined || (Number.isFinite(value) && value > 0)) continue;
    throw new UsageError(`${name} must be a number above 0, not ${value}`, "give it in seconds");
  }
  const modes = ["spike", "rate", "direct", "express"];
  if (mode !== undefined && !modes.includes(mode))
    throw new UsageError(`there is no mode "${mode}"`, suggest(mode, modes, "modes"));
}

function disabledPasses({ disablePasses = [], optimize = true }: CompileOptions): Set<string> {
  for (const name of disablePasses) {
    if (optionalPasses.includes(name)) continue;
    throw new UsageError(
      `"${name}" is not a pass that can be turned off`,
      suggest(name, optionalPasses, "optional passes"),
    );
  }
  return new Set(optimize ? disablePasses : optionalPasses);
}

/** Throws the errors that `Build.read` would throw for the options, without reading a spec. */
export async function checkOptions(options: CompileOptions): Promise<void> {
  checkOverrides(options);
  checkDevices(options);
  disabledPasses(options);
  await threadsToUse(options.threads);
}

/** Runs `work`, and throws everything that it found wrong as one error. */
async function reporting<T>(problems: Problems, work: () => Promise<T>): Promise<T> {
  try {
    const result = await work().catch((error) => {
      problems.absorb(error);
      throw new Abandoned();
    });
    if (!problems.failed) return result;
  } catch (error) {
    if (!(error instanceof Abandoned)) throw error;
  }
  throw new SpecError(diagnose(problems.list));
}

const parsed = new WeakMap<Source, unknown>();

/** A text that several builds share, as for several seeds, is parsed once. */
function dataOf(spec: SpecSource, source: Source, problems: Problems): unknown {
  if (source.text === undefined) {
    requireBounded(spec, source);
    return spec;
  }
  const data = parsed.get(source) ?? parse(source, source.text, problems);
  if (!problems.failed) parsed.set(source, data);
  return data;
}

/** Opens the cache on first use. A small model never uses it, and so loads none of its code. */
function lazyCache(): Context["cache"] {
  let opened: Promise<Cache | undefined> | undefined;
  return () => {
    opened ??= import("../io/cache/cache.ts").then(({ openCache }) => openCache());
    return opened;
  };
}

/** Runs the simulations that passes need, always fully optimised, so that no flag changes what they find. */
const simulator =
  (threads: number, cache: Context["cache"], earlier?: EarlierSolves): Context["simulate"] =>
  async (model, use) => {
    const problems = new Problems();
    const target = hasWasm() ? TARGETS.cpu : TARGETS.reference;
    const options = {
      problems,
      target,
      threads,
      disabled: new Set<string>(),
      cache,
      earlier,
      simulate: simulator(threads, cache, earlier),
      loadModule: importFile,
    };
    const plan = await optimiseModel(model, options).then(
      (optimised) => planModel(optimised, options),
      (error) => Promise.reject(problems.failed ? new Rejection(problems.list[0]) : error),
    );
    const running = await startPlan(plan, { backend: target.name, threads }, generated);
    try {
      return await use(running);
    } finally {
      await running.close();
    }
  };

/** A model of this size is sure to use a worker, which can start while the neurons are drawn. */
const NEURONS_FOR_A_WORKER = 2000;

const placementFor = ({ backend, devices }: StartOptions): Pick<Context, "target" | "adapters"> => ({
  target: targetOf(backend),
  adapters: devices,
});

function attemptWith<T>(options: PipelineOptions, work: (options: PipelineOptions) => Promise<T>): Promise<T> {
  const problems = new Problems();
  return reporting(problems, async () => work({ ...options, problems }));
}

const plannerWith = (options: PipelineOptions) => (optimised: Model) =>
  attemptWith(options, (own) => planModel(optimised, own));

/** A valid spec with its neurons drawn, from which plans can be built. */
export class Build {
  private constructor(
    readonly model: Model,
    readonly checks: readonly Check[],
    readonly warnings: readonly Diagnostic[],
    readonly written: SpecScopes,
    private readonly options: PipelineOptions,
  ) {}

  /**
   * @param reports Collects what each pass does.
   * @param opened The spec, if its file has been read already.
   */
  static async read(
    spec: SpecSource,
    options: CompileOptions,
    reports?: PassReport[],
    opened?: OpenedSpec,
  ): Promise<Build> {
    checkOverrides(options);
    checkDevices(options);
    const problems = new LimitedProblems();
    const threads = await threadsToUse(options.threads);
    const cache = options.cache === false || !inNode() ? undefined : lazyCache();
    const pipeline = {
      problems,
      reports,
      threads,
      disabled: disabledPasses(options),
      ...placementFor(options),
      keepStates: options.keepStates,
      cache,
      simulate: simulator(threads, cache),
      loadModule: importFile,
    };
    const { source, stem, files } = opened ?? (await openSpec(spec));
    return reporting(problems, async () => {
      const data = dataOf(spec, source, problems);
      const { model, checks, written } = readSpec(
        data,
        { source, stem, files },
        options,
        problems,
        (before, after, seconds) =>
          reports?.push({
            name: "expand-actions",
            seconds,
            did: describeChange(objectCounts(before), objectCounts(after)),
          }),
      );
      if (threads > 1 && options.mode !== "direct" && model.header.neurons >= NEURONS_FOR_A_WORKER)
        await prestartWorker();
      const moded = options.mode === "direct" ? reportLostStates(idealAsTuned(model, pipeline), problems) : model;
      const valid = await validateModel(options.mode === "express" ? expressAll(model) : moded, pipeline);
      return new Build(valid, checks, diagnose(problems.list), written, pipeline);
    });
  }

  /** The same spec, to be placed for another backend or other devices. */
  placed(options: StartOptions): Build {
    return new Build(this.model, this.checks, this.warnings, this.written, {
      ...this.options,
      ...placementFor(options),
    });
  }

  /** The same spec, whose builds keep their decoders in memory for each other. */
  remembering(): Build {
    const { threads, cache, earlier = new EarlierSolves() } = this.options;
    return new Build(this.model, this.checks, this.warnings, this.written, {
      ...this.options,
      earlier,
      simulate: simulator(threads, cache, earlier),
    });
  }

  /** The model with decoders for each origin that has a `fit`. */
  fitted(): Promise<Model> {
    return this.attempt((options) => runPasses(["fit-decoders"], this.model, options));
  }

  /** Runs passes, or any other work that may find problems in the spec. */
  attempt<T>(work: (options: PipelineOptions) => Promise<T>): Promise<T> {
    return attemptWith(this.options, work);
  }

  optimise(model = this.model): Promise<Model> {
    return this.attempt((options) => optimiseModel(model, options));
  }

  /** Plans an optimised model, without keeping this build alive. */
  get planner(): (optimised: Model) => Promise<Plan> {
    return plannerWith(this.options);
  }

  async plan(model = this.model): Promise<Plan> {
    return this.planner(await this.optimise(model));
  }
}

/** From a spec to a plan: the frontend and the passes, with their problems turned into one error. */

import { diagnose } from "./frontend/diagnose.ts";
import type * as Spec from "./frontend/generated/spec.ts";
import { parse } from "./frontend/parse.ts";
import { type Overrides, readSpec } from "./frontend/read-spec.ts";
import { suggest } from "./frontend/suggest.ts";
import type { Check } from "./ir/check.ts";
import { type Diagnostic, SpecError, UsageError } from "./ir/errors.ts";
import type { Model } from "./ir/model.ts";
import type { Plan } from "./ir/plan.ts";
import { Problems, Rejection, type Source } from "./ir/problems.ts";
import { idealise, reportLostStates } from "./passes/idealise.ts";
import {
  optimiseModel,
  optionalPasses,
  type PassReport,
  type PipelineOptions,
  planModel,
  validateModel,
} from "./passes/pipeline.ts";
import { threadsToUse } from "./threads/workers.ts";

/** The path of a YAML or JSON file, or a spec as an object. */
export type SpecSource = string | URL | Spec.Spec;

export interface CompileOptions extends Overrides {
  /** The most threads to solve decoders with. The default is the cores available. */
  readonly threads?: number;
  /** Names of optimising passes to leave out. */
  readonly disablePasses?: readonly string[];
  /** `false` leaves out every optimising pass. */
  readonly optimize?: boolean;
}

function checkOverrides({ seed, dt, time, mode }: Overrides): void {
  if (seed !== undefined && !Number.isSafeInteger(seed))
    throw new UsageError(`seed must be a whole number, not ${seed}`, "give one such as 3");
  for (const [name, value] of Object.entries({ dt, time })) {
    if (value === undefined || (Number.isFinite(value) && value > 0)) continue;
    throw new UsageError(`${name} must be a number above 0, not ${value}`, "give it in seconds");
  }
  const modes = ["spike", "rate", "direct"];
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

/** Runs `work`, and throws everything that it found wrong as one error. */
async function reporting<T>(problems: Problems, work: () => Promise<T>): Promise<T> {
  try {
    const result = await work();
    if (!problems.failed) return result;
  } catch (error) {
    if (!(error instanceof Rejection)) throw error;
    if (error.problem) problems.add(error.problem);
  }
  throw new SpecError(diagnose(problems.list));
}

async function open(spec: SpecSource): Promise<{ source: Source; stem: string }> {
  if (typeof spec !== "string" && !(spec instanceof URL)) return { source: { file: "spec" }, stem: "model" };
  return (await import("./files/read.ts")).readSpecFile(spec);
}

/** A valid spec with its neurons drawn, from which plans can be built. */
export class Build {
  private constructor(
    readonly model: Model,
    readonly checks: readonly Check[],
    readonly warnings: readonly Diagnostic[],
    private readonly options: PipelineOptions,
  ) {}

  /** @param reports Collects what each pass does. */
  static async read(spec: SpecSource, options: CompileOptions, reports?: PassReport[]): Promise<Build> {
    checkOverrides(options);
    const problems = new Problems();
    const pipeline = {
      problems,
      reports,
      disabled: disabledPasses(options),
      threads: await threadsToUse(options.threads),
    };
    const { source, stem } = await open(spec);
    return reporting(problems, async () => {
      const data = source.text === undefined ? spec : parse(source, source.text, problems);
      const { model, checks } = readSpec(data, source, stem, options, problems);
      const valid = await validateModel(
        options.mode === "direct" ? reportLostStates(idealise(model), problems) : model,
        pipeline,
      );
      return new Build(valid, checks, diagnose(problems.list), pipeline);
    });
  }

  /** Runs passes, or any other work that may find problems in the spec. */
  attempt<T>(work: (options: PipelineOptions) => Promise<T>): Promise<T> {
    const problems = new Problems();
    return reporting(problems, () => work({ ...this.options, problems }));
  }

  optimise(model = this.model): Promise<Model> {
    return this.attempt((options) => optimiseModel(model, options));
  }

  async plan(model = this.model): Promise<Plan> {
    const optimised = await this.optimise(model);
    return this.attempt((options) => planModel(optimised, options));
  }
}

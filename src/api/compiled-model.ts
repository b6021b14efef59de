import { generated } from "../backends/generate.ts";
import { checkDevices, START_OPTIONS, type StartOptions } from "../backends/options.ts";
import { importFile, startPlan } from "../backends/start.ts";
import { targetOf } from "../backends/target.ts";
import { type Identity, identityOf, SHAPING_PASSES } from "../ir/model/identity.ts";
import { ensemblesOf } from "../ir/model/ports.ts";
import { hostCallsOf } from "../ir/plan/effects.ts";
import type { Plan } from "../ir/plan/plan.ts";
import { handWired } from "../passes/expand/dynamics/hand-wired.ts";
import { warnOfUnknown } from "../runtime/options.ts";
import type { Saturation } from "../runtime/ranges.ts";
import type { Simulator } from "../runtime/simulator.ts";
import { cached } from "../support/collections.ts";
import { type Diagnostic, UsageError } from "../support/diagnostics/errors.ts";
import type { Place } from "../support/diagnostics/problems.ts";
import { composed } from "../support/unicode.ts";
import { arraysOf, type NamedArrays, type NumericArray, solveEnsembles } from "./arrays.ts";
import { Build, type CompileOptions, type SpecSource } from "./build.ts";
import { openResumed, type ResumeOptions, trainedEncoders } from "./resumed.ts";
import { saturationWarnings, type WithPlaces } from "./saturation.ts";
import { weightsOf } from "./weights.ts";

/** What a run needs to know of the spec: its warnings, the files that it was read from, and its objects' places. */
interface Provenance extends WithPlaces {
  readonly warnings: readonly Diagnostic[];
  readonly files: readonly string[];
}

function provenanceOf({ warnings, written, model }: Build): Provenance {
  const scopes = written.networks.map(({ body }) => body.scope);
  const specs = scopes.flatMap(({ source }) => (source.text === undefined ? [] : [source.file]));
  const data = [...new Set(scopes.map((scope) => scope.data))].flatMap(({ paths }) => paths);
  const objects = new Map<string, { place: Place }>();
  for (const { path, place } of ensemblesOf(model)) objects.set(path, { place });
  return { warnings, files: [...new Set(specs), ...data], objects };
}

/** A compiled model, from which any number of simulators can be started. */
export class CompiledModel {
  readonly name: string;
  readonly seed: number;
  /** The step and the default length of a run, in seconds. */
  readonly dt: number;
  readonly time: number;
  /** As the spec declares them. */
  readonly neurons: number;
  readonly warnings: readonly Diagnostic[];
  private knownIdentity?: Identity;
  private readonly placed = new Map<string, Promise<Plan>>();

  /** @internal */
  constructor(
    private readonly plan: Plan,
    private readonly build: Build | undefined,
    /** What `start` uses unless it is told otherwise. */
    readonly defaults: StartOptions,
    private readonly passesOff: readonly string[] = [],
    /** The options that the model was compiled with. */
    private readonly given: object = {},
    private readonly provenance = build && provenanceOf(build),
  ) {
    ({ name: this.name, seed: this.seed, dt: this.dt, time: this.time, neurons: this.neurons } = plan.header);
    this.warnings = provenance?.warnings ?? [];
  }

  async start(options: StartOptions = {}): Promise<Simulator> {
    // One options object may serve `compile` and `start`, so do not warn of the options that `compile` took.
    const used = new Map(Object.entries(this.given));
    const fresh = Object.entries(options).filter(([name, value]) => used.get(name) !== value);
    warnOfUnknown("start", Object.fromEntries(fresh), START_OPTIONS);
    const chosen = this.choose(options);
    return startPlan(await this.planFor(chosen), chosen, generated, importFile, {
      identify: () => this.identity(),
      files: async () => {
        const { readCheckpoint, writeCheckpoint } = await import("../io/checkpoint.ts");
        return { readCheckpoint, writeCheckpoint: (path, bytes) => writeCheckpoint(path, bytes, this.inputs()) };
      },
    });
  }

  /** The files that the model was made from. */
  private inputs(): string[] {
    return [...(this.provenance?.files ?? []), ...hostCallsOf(this.plan).map(({ file }) => file)];
  }

  private identity(): Identity | undefined {
    this.knownIdentity ??= this.build ? identityOf(handWired(this.build.model), this.passesOff) : this.plan.identity;
    return this.knownIdentity;
  }

  private choose(options: StartOptions): StartOptions {
    const { backend = this.defaults.backend, threads = this.defaults.threads } = options;
    const devices = options.devices ?? (targetOf(backend).placesWork ? this.defaults.devices : undefined);
    const chosen = { ...options, backend, threads, devices };
    checkDevices(chosen);
    return chosen;
  }

  /** A plan runs on any backend. It is rebuilt only to spread it over other devices than it was compiled for. */
  private async planFor(options: StartOptions): Promise<Plan> {
    const { build, defaults, plan } = this;
    const { backend, devices } = options;
    const isAsCompiled = defaults.backend === backend && `${defaults.devices}` === `${devices}`;
    if (!build || !targetOf(backend).placesWork || isAsCompiled) return plan;
    const spread = devices ?? plan.adapters ?? ensemblesOf(build.model).some(({ device }) => device !== undefined);
    return spread ? cached(this.placed, `${devices}`, () => build.placed(options).plan()) : plan;
  }

  /** What `sim.saturation` says, as warnings at each ensemble's radius. */
  saturationWarnings(found: readonly Saturation[]): Diagnostic[] {
    return saturationWarnings(found, this.provenance, this.name);
  }

  /** An ensemble's `encoders`, `gains`, `biases`, `points` and `decoders`, and `ORIGIN.decoders` for each origin. */
  async arrays(path: string, options: ResumeOptions = {}): Promise<NamedArrays> {
    warnOfUnknown("arrays", options, { resume: true });
    const build = this.requireBuild("arrays");
    const saved = await openResumed(build.model, options);
    const [ensemble] = await solveEnsembles(build, [composed(path)]);
    return arraysOf(ensemble, trainedEncoders(build.model, ensemble, saved));
  }

  /** A connection's first weights, or with `resume` its learned ones: post × pre, without gain. `NAME.bias` and `NAME.interneurons` are those that `dale` adds. */
  async weights(connection: string, options: ResumeOptions = {}): Promise<NumericArray> {
    warnOfUnknown("weights", options, { resume: true });
    const build = this.requireBuild("weights");
    return weightsOf(build, composed(connection), await openResumed(build.model, options));
  }

  private requireBuild(what: string): Build {
    if (this.build) return this.build;
    throw new UsageError(`a model that was loaded from a folder has no ${what}`, "compile its spec instead");
  }

  /** Writes a folder that `load` and `nefc run` open, and whose `model.js` runs with no nefc. Gives the files' names. */
  async save(folder: string, options: Pick<StartOptions, "backend" | "devices"> = {}): Promise<string[]> {
    warnOfUnknown("save", options, { backend: true, devices: true });
    const chosen = this.choose(options);
    const { writeCompiled } = await import("../io/compiled.ts");
    const plan = { ...(await this.planFor(chosen)), identity: this.identity() };
    return writeCompiled(folder, { backend: targetOf(chosen.backend).name, plan }, this.inputs());
  }
}

/** Throws a `SpecError`, with every problem found, if the spec is bad. */
export async function compile(spec: SpecSource, options: CompileOptions = {}): Promise<CompiledModel> {
  const build = await Build.read(spec, options);
  const { threads, backend, devices, optimize, disablePasses } = options;
  const passesOff = SHAPING_PASSES.filter((name) => optimize === false || disablePasses?.includes(name));
  return new CompiledModel(await build.plan(), build, { threads, backend, devices }, passesOff, options);
}

/**
 * Compiles for a caller that only runs the model, as it was placed and with no checkpoint. Each stage lets go of what
 * the next does not need, which for a large model is most of its memory.
 * @param betweenStages Called when there is garbage to collect.
 */
export async function compileToRun(
  spec: SpecSource,
  options: CompileOptions,
  betweenStages: () => Promise<void>,
): Promise<CompiledModel> {
  // An async function holds its variables until it returns, so each stage has a function of its own.
  async function optimised() {
    const build = await Build.read(spec, options);
    const model = await build.optimise();
    return { provenance: provenanceOf(build), planner: build.planner, model };
  }
  async function planned() {
    const { provenance, planner, model } = await optimised();
    await betweenStages();
    return { provenance, plan: await planner(model) };
  }
  const { provenance, plan } = await planned();
  await betweenStages();
  const { threads, backend, devices } = options;
  return new CompiledModel(plan, undefined, { threads, backend, devices }, [], options, provenance);
}

/** Opens a folder that `nefc compile` or `save` wrote. */
export async function load(
  folder: string,
  { allowModules = false }: { allowModules?: boolean } = {},
): Promise<CompiledModel> {
  const { plan, backend } = (await import("../io/compiled.ts")).readCompiled(folder, allowModules);
  return new CompiledModel(plan, undefined, { backend });
}

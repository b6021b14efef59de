import { generateWasm } from "./backends/cpu/generate.ts";
import { type Backend, type StartOptions, startPlan } from "./backends/start.ts";
import { Build, type CompileOptions, type SpecSource } from "./build.ts";
import type { NumericArray } from "./inspect/arrays.ts";
import { arraysOf, type NamedArrays, solveEnsembles } from "./inspect/arrays.ts";
import { weightsOf } from "./inspect/connections.ts";
import { type Diagnostic, UsageError } from "./ir/errors.ts";
import type { Plan } from "./ir/plan.ts";
import type { Simulator } from "./runtime/simulator.ts";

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

  /** @internal */
  constructor(
    private readonly plan: Plan,
    private readonly build: Build | undefined,
    /** What `start` uses unless it is told otherwise. */
    readonly defaults: StartOptions,
  ) {
    ({ name: this.name, seed: this.seed, dt: this.dt, time: this.time, neurons: this.neurons } = plan.header);
    this.warnings = build?.warnings ?? [];
  }

  start({
    backend = this.defaults.backend,
    threads = this.defaults.threads,
    trial,
  }: StartOptions = {}): Promise<Simulator> {
    return startPlan(this.plan, { backend, threads, trial }, generateWasm);
  }

  /** An ensemble's `encoders`, `gains`, `biases`, `points` and `decoders`, and `ORIGIN.decoders` for each origin. */
  async arrays(path: string): Promise<NamedArrays> {
    const [ensemble] = await solveEnsembles(this.source("arrays"), [path]);
    return arraysOf(ensemble);
  }

  /** A connection's first weights: post × pre, without gain. `NAME.bias` and `NAME.interneurons` are those that `dale` adds. */
  async weights(connection: string): Promise<NumericArray> {
    return weightsOf(this.source("weights"), connection);
  }

  private source(wanted: string): Build {
    if (this.build) return this.build;
    throw new UsageError(`a model that was loaded from a folder has no ${wanted}`, "compile its spec instead");
  }

  /** Writes a folder that `load` and `nefc run` open, and whose `model.js` runs with no nefc. Gives the files' names. */
  async save(folder: string, { backend = "cpu" }: { backend?: Backend } = {}): Promise<string[]> {
    return (await import("./files/compiled.ts")).writeCompiled(folder, { backend, plan: this.plan });
  }
}

/** Throws a `SpecError`, with every problem found, if the spec is bad. */
export async function compile(spec: SpecSource, options: CompileOptions = {}): Promise<CompiledModel> {
  const build = await Build.read(spec, options);
  return new CompiledModel(await build.plan(), build, { threads: options.threads });
}

/** Opens a folder that `nefc compile` or `save` wrote. */
export async function load(
  folder: string,
  { allowModules = false }: { allowModules?: boolean } = {},
): Promise<CompiledModel> {
  const { plan, backend } = (await import("./files/compiled.ts")).readCompiled(folder, allowModules);
  return new CompiledModel(plan, undefined, { backend });
}

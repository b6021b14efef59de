import { arraysOf, type NamedArrays, solveEnsembles } from "../../api/arrays.ts";
import { Build, type CompileOptions, type SpecSource } from "../../api/build.ts";
import { openResumed, type ResumeOptions, trainedEncoders } from "../../api/resumed.ts";
import { learnedArrays } from "../../api/weights.ts";
import { generateWasm } from "../../backends/cpu/generate.ts";
import { layOutMemory } from "../../backends/cpu/layout/layout.ts";
import { targetOf } from "../../backends/target.ts";
import type { Ensemble } from "../../ir/model/model.ts";
import { ensemblesOf, portName, portOf } from "../../ir/model/ports.ts";
import type { Plan } from "../../ir/plan/plan.ts";
import { describeOp } from "../../ir/print.ts";
import { stepsIn } from "../../ir/signal.ts";
import { type PassReport, planModel } from "../../passes/pipeline.ts";
import { total } from "../../support/collections.ts";
import { type Diagnostic, UsageError } from "../../support/diagnostics/errors.ts";
import { type ConnectionSummary, summariseConnections } from "./connections.ts";
import type { PlacementSummary } from "./placement.ts";
import { silentShare } from "./silent.ts";
import { functionOf, hasStaticError, STATIC_ERROR_SAMPLES, staticError } from "./static-error.ts";
import { type TuningChoice, tuningChoices } from "./tuning.ts";

export interface EnsembleSummary {
  readonly path: string;
  readonly neuron: string;
  readonly mode: string;
  /** Neurons and dimensions are per member. */
  readonly neurons: number;
  readonly dimensions: number;
  readonly length: number;
  /** The fraction of its neurons, from 0 to 1, that fire at none of its evaluation points. Absent in direct mode. */
  readonly silent?: number;
  /** With `tuning: auto`: what was chosen, and why. */
  readonly tuning?: readonly TuningChoice[];
  /** `rmse` is the static error at fresh points, where there are decoders and something to compare them with. */
  readonly origins: readonly {
    readonly path: string;
    readonly function: string;
    readonly outputs: number;
    readonly rmse?: number;
  }[];
}

/** What `nefc inspect --json` prints. The placement is there for the backend `webgpu`. */
export interface Inspection extends Partial<PlacementSummary> {
  readonly name: string;
  readonly seed: number;
  readonly neurons: number;
  readonly steps: number;
  readonly ensembles: readonly EnsembleSummary[];
  readonly connections: readonly ConnectionSummary[];
  /** The interneurons that `dale` adds to the declared neurons. */
  readonly added_neurons: number;
  readonly passes: readonly PassReport[];
  /** The operations of one step, in order. */
  readonly operations: readonly string[];
  readonly memory_bytes: number;
  readonly code_bytes: number;
  readonly warnings: readonly Diagnostic[];
  /** With the option `arrays`: every ensemble's, named `PATH.encoders` and so on, and the matrices that connections have learned. */
  readonly arrays?: NamedArrays;
}

function summarise(ensemble: Ensemble): EnsembleSummary {
  const { path, neuron, mode, neurons, dimensions, length } = ensemble;
  const origins = ensemble.origins.map((origin) => ({
    path: portName(portOf(path, origin.name)),
    function: functionOf(origin),
    outputs: origin.size,
    rmse: hasStaticError(origin) ? staticError(ensemble, origin, STATIC_ERROR_SAMPLES).rmse : undefined,
  }));
  const tuning = ensemble.auto && tuningChoices(ensemble, ensemble.auto);
  const silent = mode === "direct" ? undefined : silentShare(ensemble);
  return { path, neuron: neuron.type, mode, neurons, dimensions, length, silent, tuning, origins };
}

function sizesOnCpu(plan: Plan): Pick<Inspection, "memory_bytes" | "code_bytes"> {
  const layout = layOutMemory(plan);
  return { memory_bytes: layout.image.size, code_bytes: generateWasm(layout).length };
}

export async function inspect(
  spec: SpecSource,
  options: CompileOptions & ResumeOptions & { readonly arrays?: boolean } = {},
): Promise<Inspection> {
  if (options.resume !== undefined && !options.arrays)
    throw new UsageError(
      "a checkpoint changes only the arrays and the weights",
      "add --arrays or --weights CONNECTION",
    );
  const passes: PassReport[] = [];
  const build = (await Build.read(spec, options, passes)).remembering();
  const saved = await openResumed(build.model, options);
  // Every origin is solved first, so that the plan's passes find theirs done. They are charged with the time.
  const started = performance.now();
  await build.fitted();
  const fitted = performance.now();
  const solved = new Map((await solveEnsembles(build)).map((ensemble) => [ensemble.path, ensemble]));
  const earlier = new Map([
    ["fit-decoders", fitted - started],
    ["solve-decoders", performance.now() - fitted],
  ]);
  const optimised = await build.optimise();
  const plan = await build.attempt((pipeline) => planModel(optimised, pipeline));
  const connections = summariseConnections(build.model, optimised);
  const sizes = targetOf(options.backend).placesWork
    ? (await import("./placement.ts")).summarisePlacement(optimised, plan)
    : sizesOnCpu(plan);
  const named = (ensemble: Ensemble) =>
    Object.entries(arraysOf(ensemble, trainedEncoders(build.model, ensemble, saved))).map(([name, array]) => [
      `${ensemble.path}.${name}`,
      array,
    ]);
  const { name, seed, neurons, time, dt } = plan.header;
  return {
    name,
    seed,
    neurons,
    steps: stepsIn(time, dt),
    ensembles: ensemblesOf(build.model).map((ensemble) => summarise(solved.get(ensemble.path) ?? ensemble)),
    connections,
    added_neurons: total(connections, (each) => each.added_neurons),
    passes: passes.map((pass) => ({ ...pass, seconds: pass.seconds + (earlier.get(pass.name) ?? 0) / 1000 })),
    operations: plan.stages.flat().map(describeOp),
    ...sizes,
    warnings: build.warnings,
    arrays: options.arrays
      ? { ...Object.fromEntries([...solved.values()].flatMap(named)), ...(await learnedArrays(build, saved)) }
      : undefined,
  };
}

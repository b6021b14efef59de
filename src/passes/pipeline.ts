/** The passes, in order, and the driver that runs them. */

import type { Ensemble, Model } from "../ir/model/model.ts";
import { ensemblesOf, isGated } from "../ir/model/ports.ts";
import type { Plan } from "../ir/plan/plan.ts";
import { verifyPlan } from "../ir/plan/verify.ts";
import { Rejection } from "../support/diagnostics/problems.ts";
import { addOutputNoise } from "./expand/add-output-noise.ts";
import { expandDynamics } from "./expand/dynamics/expand-dynamics.ts";
import { settleDynamics } from "./expand/dynamics/settle-dynamics.ts";
import { expandDirect } from "./expand/expand-direct.ts";
import { expandGates } from "./expand/expand-gates.ts";
import { expandProducts } from "./expand/expand-products.ts";
import { fitDecoders } from "./expand/fit-decoders.ts";
import { idealise } from "./expand/modes.ts";
import { expandProjections } from "./expand/projections/expand.ts";
import { findDiagonals } from "./lower/find-diagonals.ts";
import { fuse } from "./lower/fuse.ts";
import { layOut } from "./lower/lay-out.ts";
import { lowerModel } from "./lower/lower.ts";
import { schedule } from "./lower/schedule.ts";
import { shareRows } from "./lower/share-rows.ts";
import type { Schedule, TaskGraph } from "./lower/task-graph.ts";
import { watchRanges } from "./lower/watch-ranges.ts";
import { carryLoops } from "./optimize/carry-loops.ts";
import { chooseForms } from "./optimize/choose-forms.ts";
import { factorWeights } from "./optimize/factor-weights.ts";
import { foldDecoders } from "./optimize/fold-decoders.ts";
import { foldNodes } from "./optimize/fold-nodes.ts";
import { lineariseNodes } from "./optimize/linearise-nodes.ts";
import { mergeSynapses } from "./optimize/merge-synapses.ts";
import { narrowDrives } from "./optimize/narrow-drives.ts";
import { place } from "./optimize/place.ts";
import { skipSilent } from "./optimize/skip-silent.ts";
import type { Context, Pass } from "./pass.ts";
import { dropUnread } from "./solve/drop-unread.ts";
import { expandExpress } from "./solve/expand-express.ts";
import { shareNeurons } from "./solve/share-neurons.ts";
import { shareOrigins } from "./solve/share-origins.ts";
import { solveDecoders } from "./solve/solve-decoders.ts";
import { describeChange, type Ir, statisticsOf } from "./statistics.ts";
import { checkCycles } from "./validate/check-cycles.ts";
import { checkEnsembles } from "./validate/check-ensembles.ts";
import { checkFullWeights } from "./validate/check-full-weights.ts";
import { checkLoaded } from "./validate/check-loaded.ts";
import { checkMagnitudes } from "./validate/check-magnitudes.ts";
import { checkPhases } from "./validate/check-phases.ts";
import { checkSize } from "./validate/check-size.ts";
import { drawNeurons } from "./validate/draw-neurons.ts";
import { limitExpress } from "./validate/limit-express.ts";
import { reserveInterneurons } from "./validate/reserve-interneurons.ts";
import { chooseTuning } from "./validate/tuning/choose-tuning.ts";
import { verifyAfter } from "./verify.ts";

const fitOnce = (model: Model, context: Context): Promise<Model> =>
  context.earlier?.fit(model, () => fitDecoders(model, context)) ?? fitDecoders(model, context);

const solveOnce = (model: Model, context: Context): Promise<Model> =>
  context.earlier?.solve(model, (rest) => solveDecoders(rest, context)) ?? solveDecoders(model, context);

/** Finds every problem that needs no solve. These see the whole model, so a spec is valid or not whatever its probes read. */
const validate: readonly Pass<Model>[] = [
  { name: "check-size", run: checkSize },
  { name: "check-cycles", run: checkCycles },
  { name: "limit-express", run: limitExpress },
  { name: "check-phases", run: checkPhases },
  // It writes plain encoders and intercepts, which the next pass reads.
  { name: "choose-tuning", run: chooseTuning },
  // The checks after it judge the neurons that were drawn.
  { name: "draw-neurons", run: drawNeurons },
  // It needs the neurons' rates. Checks and tools must see the functions and transforms that it derives.
  { name: "expand-dynamics", run: expandDynamics },
  { name: "check-ensembles", run: checkEnsembles },
  { name: "check-magnitudes", run: checkMagnitudes },
  { name: "check-full-weights", run: checkFullWeights },
  // It changes drawn neurons, which tools and checkpoints must see as they will run.
  { name: "reserve-interneurons", run: reserveInterneurons },
  { name: "check-loaded", run: checkLoaded },
];

/** Rewrites each special feature as plain ensembles, nodes, matrices and connections. */
const expand: readonly Pass<Model>[] = [
  { name: "settle-dynamics", run: settleDynamics },
  // It comes before the rest, because it simulates the network as the spec describes it.
  { name: "fit-decoders", run: fitOnce },
  { name: "expand-projections", run: expandProjections },
  { name: "add-output-noise", run: addOutputNoise },
  { name: "expand-gates", run: expandGates },
  { name: "expand-direct", run: expandDirect },
  { name: "expand-products", run: expandProducts },
];

/** Gives every origin its decoders. The first three leave less to solve. */
const solve: readonly Pass<Model>[] = [
  { name: "drop-unread", run: dropUnread, optional: true },
  { name: "share-origins", run: shareOrigins, optional: true },
  { name: "share-neurons", run: shareNeurons, optional: true },
  { name: "solve-decoders", run: solveOnce },
  // It fits a model of the error of the solved decoders.
  { name: "expand-express", run: expandExpress },
];

/** Chooses how each connection and node is computed, and where. */
const optimise: readonly Pass<Model>[] = [
  // It looks for loops of nodes, before folding removes them.
  { name: "carry-loops", run: carryLoops },
  { name: "factor-weights", run: factorWeights, optional: true },
  { name: "skip-silent", run: skipSilent, optional: true },
  { name: "linearise-nodes", run: lineariseNodes, optional: true },
  // Folding needs one term per connection, so it comes before merging. It also leaves more synapses to merge.
  { name: "fold-nodes", run: foldNodes, optional: true },
  // It comes after folding, whose costs decide where synapses lie, and so what a checkpoint holds.
  { name: "narrow-drives", run: narrowDrives, optional: true },
  { name: "choose-forms", run: chooseForms, optional: true },
  { name: "fold-decoders", run: foldDecoders, optional: true },
  { name: "merge-synapses", run: mergeSynapses, optional: true },
  { name: "place", run: place, when: ({ target }) => target.placesWork },
];

/** Turns the model into tasks, the tasks into a schedule, and the schedule into a plan. */
const lower: {
  readonly toTasks: Pass<Model, TaskGraph>;
  readonly toSchedule: Pass<TaskGraph, Schedule>;
  readonly onSchedule: readonly Pass<Schedule>[];
  readonly toPlan: Pass<Schedule, Plan>;
  readonly onPlan: readonly Pass<Plan>[];
} = {
  toTasks: { name: "lower", run: lowerModel },
  toSchedule: { name: "schedule", run: schedule },
  onSchedule: [
    { name: "fuse", run: fuse, optional: true },
    { name: "share-rows", run: shareRows, optional: true },
  ],
  toPlan: { name: "lay-out", run: (scheduled, { adapters }) => ({ ...layOut(scheduled), adapters }) },
  onPlan: [{ name: "find-diagonals", run: findDiagonals, optional: true }],
};

const onModel = [...expand, ...solve, ...optimise];

/** The names that `--disable-pass` takes. */
export const optionalPasses: readonly string[] = [...onModel, ...lower.onSchedule, ...lower.onPlan]
  .filter(({ optional }) => optional)
  .map(({ name }) => name);

export interface PassReport {
  readonly name: string;
  readonly seconds: number;
  readonly did: string;
}

export interface PipelineOptions extends Omit<Context, "solve"> {
  readonly disabled: ReadonlySet<string>;
  /** If given, what each pass did is added here. */
  readonly reports?: PassReport[];
}

/** The tests set this variable. Without it, only `inspect` pays for verifying the IR after every pass. */
const ALWAYS_VERIFY = Boolean(globalThis.process?.env.NEFC_VERIFY_IR);

const contextOf = (options: PipelineOptions): Context => ({ ...options, solve: (part) => solvePart(part, options) });

async function runPass<In extends Ir, Out extends Ir>(
  pass: Pass<In, Out>,
  ir: In,
  options: PipelineOptions,
): Promise<Out> {
  const started = performance.now();
  const result = await pass.run(ir, contextOf(options));
  const seconds = (performance.now() - started) / 1000;
  options.reports?.push({ name: pass.name, seconds, did: describeChange(statisticsOf(ir), statisticsOf(result)) });
  // After an error in the spec, parts of the model may be missing.
  if ((ALWAYS_VERIFY || options.reports) && !options.problems.failed) verifyAfter(pass.name, result);
  return result;
}

async function runAll<IR extends Ir>(passes: readonly Pass<IR>[], ir: IR, options: PipelineOptions): Promise<IR> {
  let result = ir;
  for (const pass of passes) {
    if (pass.when?.(contextOf(options)) === false) continue;
    if (!options.disabled.has(pass.name)) result = await runPass(pass, result, options);
    else options.reports?.push({ name: pass.name, seconds: 0, did: "turned off" });
  }
  if (options.problems.failed) throw new Rejection();
  return result;
}

/** Runs only the named passes, in the pipeline's order, for a caller that wants part of a build. Nothing is reported. */
export const runPasses = (names: readonly string[], model: Model, options: PipelineOptions): Promise<Model> =>
  runAll(
    onModel.filter(({ name }) => names.includes(name)),
    model,
    { ...options, reports: undefined },
  );

/** Solves every origin of a model, whether or not a probe depends on it. */
export const solvePart = (part: Model, options: PipelineOptions): Promise<Model> =>
  runPasses(["share-neurons", "solve-decoders"], part, options);

/** Gives the model with its neurons drawn. */
export const validateModel = (model: Model, options: PipelineOptions): Promise<Model> =>
  runAll(validate, model, options);

/** The model under `--mode direct`. Its gates and the neurons that it keeps are tuned as those of the real model are. */
export function idealAsTuned(model: Model, options: PipelineOptions): Model {
  const ideal = idealise(model);
  const hasNeurons = (ensemble: Ensemble): boolean => ensemble.mode !== "direct" || isGated(ensemble);
  if (!ensemblesOf(ideal).some((ensemble) => ensemble.auto && hasNeurons(ensemble))) return ideal;
  const context = contextOf(options);
  checkSize(ideal, context);
  return idealise(chooseTuning(model, context));
}

/** Expands, solves and optimises a valid model. */
export const optimiseModel = (model: Model, options: PipelineOptions): Promise<Model> =>
  runAll(onModel, model, options);

export async function planModel(model: Model, options: PipelineOptions): Promise<Plan> {
  const tasks = await runPass(lower.toTasks, model, options);
  const scheduled = await runAll(lower.onSchedule, await runPass(lower.toSchedule, tasks, options), options);
  const laidOut = await runAll(lower.onPlan, await runPass(lower.toPlan, scheduled, options), options);
  // This last pass also needs the model, for the ensembles' radii.
  const plan = await runPass({ name: "watch-ranges", run: (each: Plan) => watchRanges(each, model) }, laidOut, options);
  verifyPlan(plan);
  return plan;
}

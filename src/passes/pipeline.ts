/** The passes, in order, and the driver that runs them. */

import type { Model } from "../ir/model/model.ts";
import { verifyModel } from "../ir/model/verify.ts";
import type { Plan } from "../ir/plan/plan.ts";
import { verifyPlan } from "../ir/plan/verify.ts";
import { Rejection } from "../support/diagnostics/problems.ts";
import { addOutputNoise } from "./expand/add-output-noise.ts";
import { drawNeurons } from "./expand/draw-neurons.ts";
import { expandDirect } from "./expand/expand-direct.ts";
import { expandGates } from "./expand/expand-gates.ts";
import { limitExpress } from "./expand/limit-express.ts";
import { reserveInterneurons } from "./expand/projections/dale.ts";
import { expandProjections } from "./expand/projections/expand.ts";
import { carryLoops } from "./lower/carry-loops.ts";
import { findDiagonals } from "./lower/find-diagonals.ts";
import { fuse } from "./lower/fuse.ts";
import { layOut } from "./lower/lay-out.ts";
import { lower } from "./lower/lower.ts";
import { place } from "./lower/place.ts";
import { schedule } from "./lower/schedule.ts";
import { shareRows } from "./lower/share-rows.ts";
import type { Schedule } from "./lower/task-graph.ts";
import { watchRanges } from "./lower/watch-ranges.ts";
import { chooseForms } from "./optimize/choose-forms.ts";
import { dropUnread } from "./optimize/drop-unread.ts";
import { factorWeights } from "./optimize/factor-weights.ts";
import { foldDecoders } from "./optimize/fold-decoders.ts";
import { foldNodes } from "./optimize/fold-nodes.ts";
import { lineariseNodes } from "./optimize/linearise-nodes.ts";
import { mergeSynapses } from "./optimize/merge-synapses.ts";
import { narrowDrives } from "./optimize/narrow-drives.ts";
import { shareNeurons } from "./optimize/share-neurons.ts";
import { shareOrigins } from "./optimize/share-origins.ts";
import { skipSilent } from "./optimize/skip-silent.ts";
import type { Context, Pass } from "./pass.ts";
import { expandExpress } from "./solve/expand-express.ts";
import { fitDecoders } from "./solve/fit-decoders.ts";
import { solveDecoders } from "./solve/solve-decoders.ts";
import { describeChange, type Ir, statisticsOf } from "./statistics.ts";
import { checkCycles } from "./validate/check-cycles.ts";
import { checkEnsembles } from "./validate/check-ensembles.ts";
import { checkFullWeights } from "./validate/check-full-weights.ts";
import { checkMagnitudes } from "./validate/check-magnitudes.ts";
import { checkPhases } from "./validate/check-phases.ts";
import { checkSize } from "./validate/check-size.ts";

/** These see the whole model, so that a spec is valid or not whatever its probes read. */
const validation: readonly Pass<Model>[] = [
  { name: "check-size", run: checkSize },
  { name: "check-cycles", run: checkCycles },
  { name: "limit-express", run: limitExpress },
  { name: "check-phases", run: checkPhases },
  { name: "draw-neurons", run: drawNeurons },
  { name: "check-ensembles", run: checkEnsembles },
  { name: "check-magnitudes", run: checkMagnitudes },
  { name: "check-full-weights", run: checkFullWeights },
  { name: "reserve-interneurons", run: reserveInterneurons },
];

const optimisation: readonly Pass<Model>[] = [
  { name: "fit-decoders", run: fitDecoders },
  { name: "expand-projections", run: expandProjections },
  { name: "add-output-noise", run: addOutputNoise },
  { name: "expand-gates", run: expandGates },
  { name: "expand-direct", run: expandDirect },
  // These three leave less to solve.
  { name: "drop-unread", run: dropUnread, optional: true },
  { name: "share-origins", run: shareOrigins, optional: true },
  { name: "share-neurons", run: shareNeurons, optional: true },
  { name: "solve-decoders", run: solveDecoders },
  { name: "expand-express", run: expandExpress },
  { name: "carry-loops", run: carryLoops },
  { name: "factor-weights", run: factorWeights, optional: true },
  { name: "skip-silent", run: skipSilent, optional: true },
  { name: "linearise-nodes", run: lineariseNodes, optional: true },
  // Folding needs one term per connection, so it comes before merging, for which it also makes more chances.
  { name: "fold-nodes", run: foldNodes, optional: true },
  // It comes after folding, whose costs decide where synapses lie, and so what a checkpoint holds.
  { name: "narrow-drives", run: narrowDrives, optional: true },
  { name: "choose-forms", run: chooseForms, optional: true },
  { name: "fold-decoders", run: foldDecoders, optional: true },
  { name: "merge-synapses", run: mergeSynapses, optional: true },
];

const grouping: readonly Pass<Schedule>[] = [
  { name: "fuse", run: fuse, optional: true },
  { name: "share-rows", run: shareRows, optional: true },
];
const diagonals: Pass<Plan> = { name: "find-diagonals", run: findDiagonals, optional: true };

export const optionalPasses: readonly string[] = [...optimisation, ...grouping, diagonals]
  .filter(({ optional }) => optional)
  .map(({ name }) => name);

export interface PassReport {
  readonly name: string;
  readonly seconds: number;
  readonly did: string;
}

export interface PipelineOptions extends Context {
  readonly disabled: ReadonlySet<string>;
  /** If given, each pass's result is also verified, and what it did is added here. */
  readonly reports?: PassReport[];
}

async function runPass<In extends Ir, Out extends Ir>(
  pass: Pass<In, Out>,
  ir: In,
  options: PipelineOptions,
): Promise<Out> {
  const started = performance.now();
  const result = await pass.run(ir, options);
  if (options.reports) {
    const seconds = (performance.now() - started) / 1000;
    options.reports.push({ name: pass.name, seconds, did: describeChange(statisticsOf(ir), statisticsOf(result)) });
    if ("objects" in result && !options.problems.failed) verifyModel(result);
  }
  return result;
}

async function runAll<IR extends Ir>(passes: readonly Pass<IR>[], ir: IR, options: PipelineOptions): Promise<IR> {
  let result = ir;
  for (const pass of passes) {
    if (!options.disabled.has(pass.name)) result = await runPass(pass, result, options);
    else options.reports?.push({ name: pass.name, seconds: 0, did: "turned off" });
  }
  if (options.problems.failed) throw new Rejection();
  return result;
}

/** Finds every problem that needs no solve, and gives the model with its neurons drawn. */
export const validateModel = (model: Model, options: PipelineOptions): Promise<Model> =>
  runAll(validation, model, options);

export const optimiseModel = (model: Model, options: PipelineOptions): Promise<Model> =>
  runAll(options.placement ? [...optimisation, { name: "place", run: place }] : optimisation, model, options);

export async function planModel(model: Model, options: PipelineOptions): Promise<Plan> {
  const draft = await runPass({ name: "lower", run: lower }, model, options);
  const scheduled = await runPass({ name: "schedule", run: schedule }, draft, options);
  const laidOut = await runPass({ name: "lay-out", run: layOut }, await runAll(grouping, scheduled, options), options);
  const watching: Pass<Plan> = { name: "watch-ranges", run: (plan) => watchRanges(plan, model) };
  const plan = { ...(await runAll([diagonals, watching], laidOut, options)), adapters: options.placement?.adapters };
  verifyPlan(plan);
  return plan;
}

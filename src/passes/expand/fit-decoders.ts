/** Solves the decoders of each origin that has a `fit`, from activities recorded while simulating the network. */

import { elementColumns, evaluate } from "../../ir/expr/evaluate.ts";
import { linearise } from "../../ir/expr/program.ts";
import { range, type Table } from "../../ir/matrix.ts";
import { INPUT, NEURONS } from "../../ir/model/connection.ts";
import type { Ensemble, Fit, Model, Origin } from "../../ir/model/model.ts";
import { ensemblesOf, mapEnsembles, portName, portOf } from "../../ir/model/ports.ts";
import { firstStepFrom, lastStepUntil, type Signal, stepsIn } from "../../ir/signal.ts";
import type { Trace } from "../../runtime/samples.ts";
import { createSampler } from "../../runtime/signals.ts";
import type { Simulator } from "../../runtime/simulator.ts";
import { RunError } from "../../support/diagnostics/errors.ts";
import { reject } from "../../support/diagnostics/problems.ts";
import { identityTerm } from "../editor.ts";
import type { Context } from "../pass.ts";
import { type Watch, withWatches } from "../probing.ts";
import { nanosecondsInDoubles, solveFromActivities, solverInputs } from "../solve/solve-activities.ts";
import { solveCached } from "../solve/solve-cache.ts";

/** Longer recordings are subsampled to about this many rows, or four per neuron if that is more. */
const USUAL_ROWS = 5000;

/** Rows of all members' activities, side by side, and what each member should decode from them. */
interface Recording {
  readonly activities: Float32Array | Float64Array;
  targets(member: number): Float64Array;
}

type Run = <T>(
  watches: readonly Watch[],
  use: (simulator: Simulator) => Promise<T>,
  driven?: [string, Signal],
) => Promise<T>;

interface Job {
  readonly ensemble: Ensemble;
  readonly origin: Origin;
  readonly dt: number;
  readonly run: Run;
  readonly neurons: Omit<Watch, "every">;
}

/** Columns `first` to `first + width` of a table with `stride` of them. */
const slice = (values: ArrayLike<number>, stride: number, first: number, width: number): Float64Array =>
  new Float64Array((values.length / stride) * width).map(
    (_, at) => values[Math.floor(at / width) * stride + first + (at % width)],
  );

/** Evaluates the fit's function at each row of `values`. Members share the argument, or each has its own columns. */
const functionOf =
  (fit: Extract<Fit, { function: unknown }>, values: ArrayLike<number>, stride: number, width: number) =>
  (member: number) =>
    evaluate(
      linearise(fit.function),
      elementColumns(slice(values, stride, (member * width) % stride, width), width),
      values.length / stride,
    );

/** Runs up to step `last`, and gives the samples from step `first` on. */
function recordWindow(
  { ensemble, dt, run }: Job,
  watches: readonly Omit<Watch, "every">[],
  first: number,
  last: number,
  driven?: [string, Signal],
): Promise<Trace[]> {
  const every = Math.ceil((last - first + 1) / Math.max(USUAL_ROWS, 4 * ensemble.neurons));
  const use = async (simulator: Simulator): Promise<Trace[]> => {
    await simulator.stream((first - 1) * dt, () => {});
    return Object.values(await simulator.run((last - first + 1) * dt));
  };
  const thinned = watches.map((watch) => ({ ...watch, every }));
  return run(thinned, use, driven);
}

async function recordTime(
  job: Job,
  { from, to, synapse, target }: Extract<Fit, { method: "time" }>,
): Promise<Recording> {
  const { dt } = job;
  const first = Math.max(1, firstStepFrom(from, dt));
  const [{ time, data }] = await recordWindow(job, [{ ...job.neurons, synapse }], first, lastStepUntil(to, dt));
  const targets = new Float64Array(time.length * target.size);
  const sampler = createSampler(target, dt);
  for (const [row, at] of time.entries()) {
    const steps = { first: stepsIn(at, dt), times: time.subarray(row, row + 1) };
    sampler(steps, { data: targets, offset: row * target.size, stride: 0 });
  }
  return { activities: data, targets: () => targets };
}

async function recordBand(job: Job, fit: Extract<Fit, { method: "band_limited" }>): Promise<Recording> {
  const { path, dimensions, length } = job.ensemble;
  const steps = stepsIn(fit.time, job.dt);
  const watches = [{ ...job.neurons, synapse: fit.synapse }, identityTerm(portOf(path, INPUT), length * dimensions)];
  const halfway = Math.floor(steps / 2) + 1;
  const [activities, state] = await recordWindow(job, watches, halfway, steps, [fit.input, fit.signal]);
  return { activities: activities.data, targets: functionOf(fit, state.data, length * dimensions, dimensions) };
}

/** Simulates each point from a reset, and averages the activities over the last tenth of its time. */
async function recordSteadyStates(
  { ensemble, dt, run, neurons }: Job,
  fit: Extract<Fit, { method: "steady_state" }>,
): Promise<Recording> {
  const { rows, columns, values } = fit.points;
  const width = ensemble.length * ensemble.neurons;
  const steps = Math.max(1, stepsIn(fit.transient, dt));
  const averaged = Math.ceil(steps / 10);
  const activities = new Float64Array(rows * width);
  await run([{ ...neurons, every: 1 }], async (simulator) => {
    for (const point of range(rows)) {
      await simulator.reset({ trial: point });
      simulator.setInput(fit.input, values.subarray(point * columns, (point + 1) * columns));
      await simulator.stream((steps - averaged) * dt, () => {});
      const [{ data }] = Object.values(await simulator.run(averaged * dt));
      for (let at = 0; at < data.length; at++) activities[point * width + (at % width)] += data[at] / averaged;
    }
  });
  return { activities, targets: functionOf(fit, values, columns, fit.argument) };
}

function record(job: Job, fit: Fit): Promise<Recording> {
  if (fit.method === "time") return recordTime(job, fit);
  return fit.method === "band_limited" ? recordBand(job, fit) : recordSteadyStates(job, fit);
}

/** Until it is fitted, an origin has the usual decoders for its function of x, or else gives zero. */
const withProvisionalDecoders = ({ length, neurons }: Ensemble, origin: Origin): Origin => {
  if (!origin.fit) return origin;
  const zeros = new Array<Float64Array>(length).fill(new Float64Array(origin.size * neurons));
  return { ...origin, fit: undefined, decoders: origin.function && !origin.source ? undefined : zeros };
};

/**
 * The cache key is the recording itself, since that depends on the whole network and on any module's code. The result
 * is empty if all neurons are silent.
 */
const solveRecorded = (origin: Origin, activities: Table, targets: Table, context: Context): Promise<Float64Array> =>
  solveCached(
    context,
    nanosecondsInDoubles(origin, activities.columns, activities.rows),
    ["fit", solverInputs(origin), activities, targets],
    async () => (await solveFromActivities(origin, activities, targets)) ?? new Float64Array(0),
  );

async function fitOrigin(
  model: Model,
  ensemble: Ensemble,
  origin: Origin,
  fit: Fit,
  context: Context,
): Promise<Float64Array[]> {
  const { neurons, length, path } = ensemble;
  const run: Run = (watches, use, driven) => {
    // Neurons are killed only after decoders are solved.
    const network = mapEnsembles(model, (each) => ({
      ...each,
      kill: undefined,
      origins: each.origins.map((other) => withProvisionalDecoders(each, other)),
    }));
    const objects = new Map(network.objects);
    for (const [name, signal] of driven ? [...fit.inputs, driven] : fit.inputs) {
      const input = objects.get(name);
      if (input?.kind === "input") objects.set(name, { ...input, signal });
    }
    return context.simulate(withWatches({ ...network, objects }, watches), use);
  };
  const watch = identityTerm(portOf(path, origin.source ?? NEURONS), length * neurons);
  const what = `the fit of ${portName(portOf(path, origin.name))}`;
  const recording = await record({ ensemble, origin, dt: model.header.dt, run, neurons: watch }, fit).catch((error) => {
    throw error instanceof RunError ? new RunError(`in ${what}, ${error.message}`, error.hint) : error;
  });
  const decoders: Float64Array[] = [];
  for (const member of range(length)) {
    const values = slice(recording.activities, length * neurons, member * neurons, neurons);
    const activities: Table = { rows: values.length / neurons, columns: neurons, values };
    const targets = { rows: activities.rows, columns: origin.size, values: recording.targets(member) };
    if (!targets.values.every(Number.isFinite))
      reject(fit.place, `the function is not finite throughout ${what}`, "guard its argument, or change the window");
    const solved = await solveRecorded(origin, activities, targets, context);
    if (solved.length === 0)
      reject(fit.place, `all the neurons are silent throughout ${what}`, "drive the ensemble, or lower its intercept");
    decoders.push(solved);
  }
  return decoders;
}

/** Origins are fitted in the order of the spec, and each simulation uses those fitted before it. */
export async function fitDecoders(model: Model, context: Context): Promise<Model> {
  let fitted = model;
  for (const ensemble of ensemblesOf(model)) {
    for (const origin of ensemble.origins) {
      if (!origin.fit || ensemble.mode === "direct") continue;
      const decoders = await fitOrigin(fitted, ensemble, origin, origin.fit, context);
      const done = (other: Origin): Origin => (other === origin ? { ...origin, fit: undefined, decoders } : other);
      fitted = mapEnsembles(fitted, (each) => ({ ...each, origins: each.origins.map(done) }));
    }
  }
  return fitted;
}

import type { Expr } from "../ir/expr/expr.ts";
import { range } from "../ir/matrix.ts";
import { resolvePath } from "../ir/model/aliases.ts";
import { VALUE } from "../ir/model/connection.ts";
import type { Ensemble, Member } from "../ir/model/model.ts";
import { ensemblesOf } from "../ir/model/ports.ts";
import { activitiesAlong, adaptedRates } from "../nef/decoding/responses.ts";
import { evaluationPoints, pointCount } from "../nef/decoding/sampling.ts";
import { requireSolvable } from "../nef/footprint.ts";
import { runPasses, solvePart } from "../passes/pipeline.ts";
import { UsageError } from "../support/diagnostics/errors.ts";
import { suggest } from "../support/diagnostics/suggest.ts";
import type { Build } from "./build.ts";

/** Row-major, as in NumPy. */
export interface NumericArray {
  readonly shape: readonly number[];
  readonly data: Float64Array;
}

export type NamedArrays = Record<string, NumericArray>;

/** Solves every origin of these ensembles, before any is dropped or folded. The default is all that have neurons. */
export async function solveEnsembles(build: Build, paths?: readonly string[]): Promise<Ensemble[]> {
  const withNeurons = new Map(
    ensemblesOf(build.model).flatMap((ensemble) => (ensemble.mode === "direct" ? [] : [[ensemble.path, ensemble]])),
  );
  const objects = new Map(
    (paths?.map((path) => resolvePath(build.model.header, path)) ?? [...withNeurons.keys()]).map((path) => {
      const ensemble = withNeurons.get(path);
      if (ensemble) return [path, ensemble];
      throw new UsageError(
        `"${path}" is not an ensemble with neurons`,
        suggest(path, withNeurons.keys(), "ensembles with neurons"),
      );
    }),
  );
  return build.attempt(async (options) => {
    for (const ensemble of objects.values()) requireSolvable(ensemble);
    // Neurons that are only driven and probed may have nothing to decode, which is no error here.
    const lenient = { ...options, silenceAllowed: true };
    const needsFit = [...objects.values()].some(({ origins }) => origins.some(({ fit }) => fit));
    const whole = needsFit ? await runPasses(["fit-decoders"], build.model, options) : build.model;
    const chosen = new Map([...whole.objects].filter(([path]) => objects.has(path)));
    return ensemblesOf(await solvePart({ ...whole, objects: chosen, connections: [] }, lenient));
  });
}

/** The points at which rate curves are sampled: along each neuron's own encoder, in units of the radius. */
const CURVE_POINTS = range(101).map((k) => (k - 50) / 50);

/** Points are in units of the radius, as `eval_points` takes them. An array's members make a first axis. */
export function arraysOf(ensemble: Ensemble, learnedEncoders?: readonly Float64Array[]): NamedArrays {
  const { members, neurons, dimensions, length, origins } = ensemble;
  const stack = (shape: number[], parts: readonly Float64Array[]): NumericArray => {
    const data = new Float64Array(parts.length * parts[0].length);
    for (const [k, part] of parts.entries()) data.set(part, k * part.length);
    return { shape: length > 1 ? [length, ...shape] : shape, data };
  };
  const perMember = (shape: number[], part: (member: Member) => Float64Array) => stack(shape, members.map(part));
  const curves = (adapted: readonly [Expr]): NamedArrays => {
    const along = members.map((member) => CURVE_POINTS.map((x) => activitiesAlong(ensemble, member, x)));
    const table = (rates: (at: (typeof along)[number][number], member: Member) => Float64Array): NumericArray =>
      stack(
        [CURVE_POINTS.length, neurons],
        along.flatMap((rows, m) => rows.map((row) => rates(row, members[m]))),
      );
    return {
      curve_points: { shape: [CURVE_POINTS.length], data: Float64Array.from(CURVE_POINTS) },
      onset_rates: table(({ rates }) => rates),
      adapted_rates: table(({ currents, rates }, member) => adaptedRates(adapted, member, currents, rates)),
    };
  };
  const decoders = origins.flatMap(({ name, size, decoders: solved }) =>
    solved ? [[name === VALUE ? "decoders" : `${name}.decoders`, stack([size, neurons], solved)] as const] : [],
  );
  return {
    encoders: stack([neurons, dimensions], learnedEncoders ?? members.map(({ encoders }) => encoders)),
    gains: perMember([neurons], ({ gain }) => gain),
    biases: perMember([neurons], ({ bias }) => bias),
    points: perMember([pointCount(ensemble), dimensions], (member) => evaluationPoints(ensemble, member)),
    ...Object.fromEntries(decoders),
    ...(ensemble.neuron.curve.adapted && curves(ensemble.neuron.curve.adapted)),
  };
}

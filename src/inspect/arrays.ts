import type { Build } from "../build.ts";
import { suggest } from "../frontend/suggest.ts";
import { UsageError } from "../ir/errors.ts";
import { type Ensemble, VALUE } from "../ir/model.ts";
import { ensemblesOf } from "../ir/ports.ts";
import { requireSolvable } from "../nef/footprint.ts";
import { evaluationPoints, pointCount } from "../nef/sampling.ts";
import { shareNeurons } from "../passes/share-neurons.ts";
import { solveDecoders } from "../passes/solve-decoders.ts";

/** Row-major, as in NumPy. */
export interface NumericArray {
  readonly shape: readonly number[];
  readonly data: Float64Array;
}

export type NamedArrays = Record<string, NumericArray>;

/** Ensembles with every origin solved, as they are before any pass drops or folds one. By default, all with neurons. */
export async function solveEnsembles(build: Build, paths?: readonly string[]): Promise<Ensemble[]> {
  const withNeurons = new Map(
    ensemblesOf(build.model).flatMap((ensemble) => (ensemble.mode === "direct" ? [] : [[ensemble.path, ensemble]])),
  );
  const objects = new Map(
    (paths ?? [...withNeurons.keys()]).map((path) => {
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
    return ensemblesOf(await solveDecoders(shareNeurons({ ...build.model, objects, connections: [] }), lenient));
  });
}

/** Points are in units of the radius, as `eval_points` takes them. An array's members make a first axis. */
export function arraysOf(ensemble: Ensemble): NamedArrays {
  const { members, neurons, dimensions, length, origins } = ensemble;
  const stack = (shape: number[], parts: readonly Float64Array[]): NumericArray => {
    const data = new Float64Array(parts.length * parts[0].length);
    for (const [k, part] of parts.entries()) data.set(part, k * part.length);
    return { shape: length > 1 ? [length, ...shape] : shape, data };
  };
  const decoders = origins.flatMap(({ name, size, decoders: solved }) =>
    solved ? [[name === VALUE ? "decoders" : `${name}.decoders`, stack([size, neurons], solved)] as const] : [],
  );
  return {
    encoders: stack(
      [neurons, dimensions],
      members.map(({ encoders }) => encoders),
    ),
    gains: stack(
      [neurons],
      members.map(({ gain }) => gain),
    ),
    biases: stack(
      [neurons],
      members.map(({ bias }) => bias),
    ),
    points: stack(
      [pointCount(ensemble), dimensions],
      members.map(({ key }) => evaluationPoints(ensemble, key)),
    ),
    ...Object.fromEntries(decoders),
  };
}

import type { StreamKey } from "../ir/distribution.ts";
import type { Table } from "../ir/matrix.ts";
import { CURRENT, type Ensemble, type Mode, NEURONS, type Origin, SPIKES, VALUE } from "../ir/model.ts";
import { Rejection } from "../ir/problems.ts";
import { count } from "../ir/words.ts";
import { seedKey, subKey } from "../random/stream.ts";
import type { Cursor, Layers } from "./cursor.ts";
import type * as Spec from "./generated/spec.ts";
import { asVectors, readMatrix } from "./matrices.ts";
import { requireName } from "./names.ts";
import type { NeuronReader } from "./neurons.ts";
import { identityFunction, LEAST_SQUARES, readOrigin, readSolver } from "./origins.ts";
import { checkRates, readEncoders, readTuning } from "./tuning.ts";
import { numberOr, readNumbers, readWhole, wholeOr } from "./values.ts";

/** What every ensemble of a spec is read with. */
export interface EnsembleSettings {
  readonly dt: number;
  readonly root: StreamKey;
  readonly fixedSeed?: number;
  /** Overrides the mode of every ensemble that has neurons. */
  readonly mode?: Mode;
  readonly neurons: NeuronReader;
}

const MOST_MEMBER_DIMENSIONS = 100_000;

function readRadius(cursor: Cursor<Spec.Scalars> | undefined, dimensions: number): number[] {
  const radii = cursor ? readNumbers(cursor, { above: 0 }) : [1];
  if (!cursor?.isList) return new Array<number>(dimensions).fill(radii[0]);
  if (radii.length === dimensions) return radii;
  return cursor.reject(
    `radius has ${count(radii.length, "number")}, but the ensemble has ${count(dimensions, "dimension")}`,
    "give one number, or one for each dimension",
  );
}

function readPoints(
  cursor: Cursor<Spec.Matrix> | undefined,
  neurons: number,
  dimensions: number,
  key: StreamKey,
): number | Table {
  const usual = Math.max(Math.min(Math.max(500 * dimensions, 750), 2500), 2 * neurons);
  if (!cursor?.isList && !cursor?.isMap) return wholeOr(cursor?.scalar(), usual, { atLeast: 1 });
  const written = readMatrix(cursor, { rows: usual, columns: dimensions, key: () => subKey(key, "eval_points") });
  return asVectors(cursor, written, dimensions, `the ensemble has ${count(dimensions, "dimension")}`);
}

function readOrigins(cursor: Cursor<Record<string, Spec.Origin>>, ensemble: Ensemble): Origin[] {
  const { problems } = cursor.scope;
  const reserved = [NEURONS, SPIKES, CURRENT, ...Object.keys(ensemble.neuron.spike.observables)];
  const origins = cursor.keys().map((name) =>
    problems.attempt(() => {
      requireName(cursor, name);
      return readOrigin(name, cursor.need(name), ensemble, reserved);
    }),
  );
  if (!origins.every((origin) => origin !== undefined)) throw new Rejection();
  return origins;
}

export function readEnsemble(path: string, spec: Layers<Spec.Ensemble>, settings: EnsembleSettings): Ensemble {
  const { problems } = spec.own.scope;
  const whole = (key: "dimensions" | "length", atMost?: number) => () =>
    wholeOr(spec.get(key), 1, { atLeast: 1, atMost });
  const sizes = problems.attempt(() =>
    problems.all({
      neurons: () => readWhole(spec.need("neurons", "say how many neurons it has, as in neurons: 100"), { atLeast: 1 }),
      dimensions: whole("dimensions", MOST_MEMBER_DIMENSIONS),
      length: whole("length"),
    }),
  );
  const sized = (): NonNullable<typeof sizes> => {
    spec.requireKnownKeys();
    if (!sizes) throw new Rejection();
    return sizes;
  };
  const seed = problems.attempt(() => (spec.has("seed") ? wholeOr(spec.get("seed"), 0) : undefined));
  const ownSeed = seed ?? settings.fixedSeed;
  const key = ownSeed === undefined ? subKey(settings.root, path) : seedKey(ownSeed);

  const { cell, solver, noise, ...shape } = problems.all({
    cell: () => {
      const { neuron, tuning, declared } = problems.all({
        neuron: () => settings.neurons.read(spec.get("neuron")),
        tuning: () => readTuning(spec),
        declared: () => spec.get("mode")?.value ?? "spike",
      });
      const mode = declared === "direct" || settings.mode === "direct" ? declared : (settings.mode ?? declared);
      checkRates(spec, tuning, neuron, mode === "spike" ? settings.dt : undefined);
      return { neuron, tuning, mode };
    },
    radius: () => readRadius(spec.get("radius"), sizes?.dimensions ?? (spec.get("radius")?.length || 1)),
    encoders: () => readEncoders(spec.get("encoders"), sized().dimensions, sized().neurons, sized().length),
    points: () => readPoints(spec.get("eval_points"), sized().neurons, sized().dimensions, key),
    noise: () => numberOr(spec.get("decoder_noise"), 0.1, { atLeast: 0 }),
    solver: () => {
      const given = spec.get("solver");
      return given ? readSolver(given, sized().dimensions) : LEAST_SQUARES;
    },
  });
  const { dimensions } = sized();
  const place = spec.own;
  const origins: Origin[] = [
    { name: VALUE, place, size: dimensions, function: identityFunction(dimensions), solver, noise },
  ];
  const ensemble: Ensemble = {
    kind: "ensemble",
    path,
    label: `ensemble "${path}"`,
    place,
    key,
    identical: seed === undefined && settings.fixedSeed !== undefined,
    origins,
    members: [],
    ...sized(),
    ...cell,
    ...shape,
  };
  const named = spec.get("origins");
  return named ? { ...ensemble, origins: [...origins, ...readOrigins(named, ensemble)] } : ensemble;
}

/** Reads ensembles. */

import { identityFunction } from "../../../ir/expr/expr.ts";
import { CURRENT, NEURONS, SPIKES, VALUE } from "../../../ir/model/connection.ts";
import { FEEDBACK } from "../../../ir/model/dynamical-system.ts";
import { distributionsOf, membersOf } from "../../../ir/model/members.ts";
import type { Ensemble, MemberTables, Origin } from "../../../ir/model/model.ts";
import { ensembleLabel } from "../../../ir/model/names.ts";
import { usualPointCount } from "../../../nef/decoding/sampling.ts";
import { count } from "../../../support/diagnostics/format.ts";
import { LIMITS } from "../../../support/diagnostics/limits.ts";
import { Rejection } from "../../../support/diagnostics/problems.ts";
import { type StreamKey, seedKey, subKey } from "../../../support/random-stream.ts";
import type { Cursor, Layers } from "../../cursor.ts";
import type * as Spec from "../../generated/spec.ts";
import { requireName } from "../../names.ts";
import type { ReadContext } from "../context.ts";
import { withDynamics } from "../dynamics.ts";
import { asVectors, readComputed, readDeferredMatrix } from "../matrices.ts";
import { readSize } from "../sizes.ts";
import { numberOr, readIndices, readNumber, readNumbers, readWhole, wholeOr } from "../values.ts";
import { readOrigin } from "./origins.ts";
import { DEFAULT_SOLVING, readSolving } from "./solvers.ts";
import { checkRates, readAutoTuning, readEncoders, readTuning } from "./tuning.ts";

function readRadius(cursor: Cursor<Spec.Scalars> | undefined, dimensions: number): number[] {
  const radii = cursor ? readNumbers(cursor, { above: 0 }) : [1];
  if (!cursor?.isList && radii.length === 1) return new Array<number>(dimensions).fill(radii[0]);
  if (radii.length === dimensions) return radii;
  return (cursor as Cursor<unknown>).reject(
    `radius has ${count(radii.length, "number")}, but the ensemble has ${count(dimensions, "dimension")}`,
    "give one number, or one for each dimension",
  );
}

function readPoints(
  cursor: Cursor<Spec.Matrix> | undefined,
  { neurons, dimensions, length }: Pick<Ensemble, "neurons" | "dimensions" | "length">,
  key: StreamKey,
): number | MemberTables {
  const defaultCount = Math.max(usualPointCount(dimensions), 2 * neurons);
  if (!cursor || (!cursor.isList && !cursor.isMap && !readComputed(cursor)))
    return wholeOr(cursor?.scalar(), defaultCount, { atLeast: 1 });
  const written = readDeferredMatrix(cursor, {
    rows: defaultCount,
    columns: dimensions,
    key: () => subKey(key, "eval_points"),
    members: length,
  });
  return asVectors(cursor, written, dimensions, `the ensemble has ${count(dimensions, "dimension")}`);
}

function readCurrentNoise(spec: Layers<Spec.Ensemble>): Ensemble["noise"] {
  const amplitude = numberOr(spec.get("noise"), 0, { atLeast: 0 });
  const frequency = numberOr(spec.get("noise_frequency"), 1000, { above: 0 });
  return amplitude > 0 ? { amplitude, frequency } : undefined;
}

function readKill(cursor: Cursor<Spec.Kill>, neurons: number): Ensemble["kill"] {
  const at = numberOr(cursor.get("at"), 0, { atLeast: 0 });
  if (cursor.isMap && cursor.oneOf(["share", "indices"]) === "indices") {
    return { which: new Set(readIndices(cursor.need("indices"), neurons, "the ensemble's list of neurons").list), at };
  }
  const share = readNumber(cursor.isMap ? cursor.need("share") : cursor.scalar(), { atLeast: 0, atMost: 1 });
  return share > 0 ? { which: share, at } : undefined;
}

function readDevice(cursor: Cursor<Spec.Scalar> | undefined): Ensemble["device"] {
  if (!cursor || cursor.value === "auto") return undefined;
  if (cursor.value === "gpu")
    cursor.reject('there is no device "gpu"', "give auto, cpu or a device's index, and run with --backend webgpu");
  return cursor.value === "cpu" ? "cpu" : readWhole(cursor, { atLeast: 0 });
}

function readOrigins(cursor: Cursor<Record<string, Spec.Origin>>, ensemble: Ensemble, context: ReadContext): Origin[] {
  const { problems } = cursor.scope;
  const reserved = [NEURONS, SPIKES, CURRENT, ...Object.keys(ensemble.neuron.spike.observables)];
  const origins = cursor.keys().map((name) =>
    problems.attempt(() => {
      requireName(cursor, name);
      return readOrigin(name, cursor.need(name), ensemble, reserved, context);
    }),
  );
  if (!origins.every((origin) => origin !== undefined)) throw new Rejection();
  return origins;
}

function requireRowForEach(cursor: Cursor<Spec.Ensemble>, ensemble: Ensemble): void {
  for (const distribution of distributionsOf(ensemble)) {
    const rows = membersOf(distribution) ?? ensemble.length;
    if (rows !== ensemble.length)
      cursor.reject(
        `"members" has ${count(rows, "row")}, but ${ensemble.label} has ${count(ensemble.length, "member")}`,
        "give one row for each member",
        "key",
      );
  }
}

export function readEnsemble(path: string, spec: Layers<Spec.Ensemble>, context: ReadContext): Ensemble {
  const { problems } = spec.own.scope;
  const sizes = problems.attempt(() =>
    problems.all({
      neurons: () => readWhole(spec.need("neurons", "say how many neurons it has, as in neurons: 100"), { atLeast: 1 }),
      dimensions: () => readSize(spec.get("dimensions"), LIMITS.memberDimensions, "dimension"),
      length: () => readSize(spec.get("length"), LIMITS.members, "member"),
    }),
  );
  const sized = (): NonNullable<typeof sizes> => {
    spec.requireKnownKeys();
    if (!sizes) throw new Rejection();
    return sizes;
  };
  const seed = problems.attempt(() => (spec.has("seed") ? wholeOr(spec.get("seed"), 0) : undefined));
  const ownSeed = seed ?? context.fixedSeed;
  const key = ownSeed === undefined ? context.streamOf(path) : seedKey(ownSeed);

  const { kind, solving, ...shape } = problems.all({
    kind: () => {
      const { neuron, tuning, declared } = problems.all({
        neuron: () => context.neurons.read(spec.get("neuron")),
        tuning: () => readTuning(spec),
        declared: () => spec.get("mode")?.value ?? "spike",
      });
      // An override to direct or express mode is applied to the whole model later, where its connections allow.
      const mode =
        declared !== "direct" && (context.mode === "spike" || context.mode === "rate") ? context.mode : declared;
      checkRates(spec, tuning, neuron, mode === "spike" ? context.dt : undefined);
      return { neuron, tuning, mode };
    },
    radius: () => readRadius(spec.get("radius"), sizes?.dimensions ?? (spec.get("radius")?.length || 1)),
    encoders: () => readEncoders(spec.get("encoders"), sized().dimensions, sized().neurons, sized().length),
    points: () => readPoints(spec.get("eval_points"), sized(), key),
    solving: () => {
      const keys = { solver: spec.get("solver"), noise: spec.get("decoder_noise"), sign: spec.get("decoder_sign") };
      return readSolving(keys, keys.solver ? sized() : { neurons: 1, dimensions: 1 }, DEFAULT_SOLVING);
    },
    auto: () => readAutoTuning(spec),
    noise: () => readCurrentNoise(spec),
    saturates: () => spec.get("saturates")?.value,
    headroom: () => numberOr(spec.get("headroom"), 1, { atLeast: 1 }),
    device: () => readDevice(spec.get("device")),
    kill: () => {
      const given = spec.get("kill");
      return given && readKill(given, sized().length * sized().neurons);
    },
  });
  const { dimensions } = sized();
  const { place } = spec.own;
  const express = kind.mode === "express" ? ("fitted" as const) : undefined;
  const noise = express && shape.noise && spec.get("noise");
  noise?.reject(
    "express mode has no neurons for current noise",
    "use spike or rate mode, or give an origin noise",
    "key",
  );
  if (express) spec.get("kill")?.reject("express mode has no neurons to kill", "use spike or rate mode", "key");
  if (kind.mode === "direct" && shape.kill && spec.own.has("kill"))
    problems.warn(
      spec.own.need("kill").place,
      "direct mode has no neurons to kill, so kill has no effect",
      "use spike or rate mode",
    );
  // Passes fill in the last two keys. In V8, a copy that adds a key takes far more time and memory than one that sets it.
  const origins: Origin[] = [
    {
      name: VALUE,
      place,
      size: dimensions,
      function: identityFunction(dimensions),
      ...solving,
      express,
      table: undefined,
      decoders: undefined,
    },
  ];
  const ensemble: Ensemble = {
    kind: "ensemble",
    path,
    label: ensembleLabel(path),
    place,
    key,
    noiseKey: seed === undefined ? context.streamOf(path) : key,
    identical: seed === undefined && context.fixedSeed !== undefined,
    origins,
    members: [],
    ...sized(),
    ...kind,
    ...shape,
  };
  const named = spec.get("origins");
  const whole = named ? { ...ensemble, origins: [...origins, ...readOrigins(named, ensemble, context)] } : ensemble;
  requireRowForEach(spec.own, whole);
  const dynamics = spec.get("dynamics");
  return dynamics ? withDynamics(whole, dynamics, named?.get(FEEDBACK)) : whole;
}

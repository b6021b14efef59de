/** Reads a connection's `weights` and `dale`. */

import { add, elementName, variable } from "../../../ir/expr/expr.ts";
import { range } from "../../../ir/matrix.ts";
import { type Dale, NEURONS, type Rewrite } from "../../../ir/model/connection.ts";
import type { Ensemble, Model } from "../../../ir/model/model.ts";
import { dynamicsOf } from "../../../ir/model/ports.ts";
import { biasOf, encodingEnsemble, interneuronsOf, neuronsAt, type Projection } from "../../../ir/model/projection.ts";
import { interneuronsFor, RESERVE } from "../../../nef/synapses/dale.ts";
import { type StreamKey, subKey } from "../../../support/random-stream.ts";
import { type Child, Cursor, Layers } from "../../cursor.ts";
import type * as Spec from "../../generated/spec.ts";
import type { Registry } from "../../names.ts";
import type { ReadContext } from "../context.ts";
import { readEnsemble } from "../ensembles/ensembles.ts";
import { readFormula } from "../matrices.ts";
import { findModule } from "../nodes.ts";
import { numberOr, readChoice, wholeOr } from "../values.ts";
import { requireWeighted } from "./learning-rules.ts";
import { DEFAULT_TAU, tauOf } from "./synapses.ts";

type Written = Layers<Spec.Connection>;

/** The value of `weights` or `dale`. One from `defaults` is ignored for a connection that it cannot apply to. */
function givenFor<K extends "weights" | "dale">(
  spec: Written,
  key: K,
  { source, post, modulatory }: Projection,
  objects: Model["objects"],
): Child<Spec.Connection, K> | undefined {
  const given = spec.get(key);
  if (!given || given.value === "auto" || given.value === "none") return undefined;
  const lacking = [source, post]
    .map(({ object }) => objects.get(object))
    .find((end) => end?.kind !== "ensemble" || end.mode === "direct" || end.mode === "express");
  if (!spec.own.has(key) && (lacking || modulatory)) return undefined;
  if (lacking)
    given.reject(
      `"${key}" needs neurons at both ends, and ${lacking.label} has none`,
      "connect ensembles in spike or rate mode",
      "key",
    );
  if (modulatory)
    given.reject(
      `"${key}" needs neurons at both ends, and a modulatory connection reaches none`,
      "remove one of them",
      "key",
    );
  requireWeighted(given.place, `"${key}"`, objects, source);
  return given;
}

const FORMS = new Map(["full", "auto"].map((name) => [name, "full" as const]));

export function readRewrite(
  spec: Written,
  projection: Projection,
  objects: Model["objects"],
  key: () => StreamKey,
  allowModules: boolean,
): Rewrite | undefined {
  const cursor = givenFor(spec, "weights", projection, objects);
  if (!cursor) return undefined;
  if (!cursor.isMap) return { kind: readChoice(cursor as Cursor<string>, FORMS, "form"), place: cursor.place };
  if (cursor.oneOf(["function", "module"]) === "module") {
    const named = cursor.need("module");
    return { kind: "module", file: findModule(named, "these weights", allowModules), place: named.place };
  }
  const vector = (name: string) => [name, projection.rows.map((_, k) => variable(`${name}${k}`))] as const;
  const variables = [
    ["w", [variable("w")]] as const,
    ...(encodingEnsemble(objects, projection) ? [vector("encoder"), vector("decoder")] : []),
  ];
  const given = cursor.need("function");
  const formula = readFormula(given, () => subKey(key(), "weights"), variables);
  return { kind: "function", formula, place: given.place };
}

const SIGNS = new Map([
  ["excitatory", 1 as const],
  ["inhibitory", -1 as const],
]);
const DEFAULT_INTERNEURONS = 50;
const POINTS = 750;

/** The mean delay of a synapse whose gain is 1. */
function delayOf(cursor: Cursor<Spec.Synapse> | undefined): number {
  if (!cursor?.isMap) return tauOf(cursor, DEFAULT_TAU);
  const alpha = cursor.get("alpha");
  const delay = cursor.get("delay");
  if (alpha || delay) return 2 * numberOr(alpha?.scalar(), 0) + numberOr(delay?.scalar(), 0);
  return cursor.reject("the interneurons of dale cannot match this synapse", "give a time constant, alpha or delay");
}

/** Adds the interneurons and the node of the bias function that `dale` needs. */
function declareParts(
  cursor: Cursor<Spec.Dale>,
  sign: 1 | -1,
  projection: Projection,
  registry: Registry,
  context: ReadContext,
): void {
  const source = neuronsAt(registry.objects, projection.source) as Ensemble;
  const { offset, intercept, maxRate, tauRef } = interneuronsFor(sign);
  const written: Spec.Ensemble = {
    neurons: wholeOr(cursor.get("interneurons"), DEFAULT_INTERNEURONS, { above: RESERVE.neurons }),
    length: source.length,
    mode: source.mode,
    neuron: { tau_ref: tauRef },
    encoders: [[1]],
    intercept,
    max_rate: maxRate,
    eval_points: range(POINTS).map((k) => (k + 0.5) / POINTS - offset),
    decoder_sign: 1,
  };
  const interneurons = readEnsemble(
    interneuronsOf(projection),
    new Layers(new Cursor(written, cursor.scope, cursor.parent, cursor.key), []),
    context,
  );
  const label = (part: string): string => `the ${part} of ${projection.label}`;
  registry.add({
    ...interneurons,
    saturates: true,
    label: label("interneurons"),
    origins: [{ ...interneurons.origins[0], function: [add(variable(elementName(0)), offset)] }],
  });
  registry.add({
    kind: "node",
    path: biasOf(projection),
    label: label("bias function"),
    place: cursor.place,
    dimensions: 1,
    length: source.length,
  });
}

/** In seconds. A synapse that is faster than this, or than a step, passes single spikes on. */
const SHORTEST_FILTER = 0.001;

/** Interneurons cannot cancel single spikes, so where the synapse passes those on, the bias function gets a low-pass. */
function smoothingFor(
  cursor: Cursor<Spec.Dale>,
  delay: number,
  { source, synapse, label }: Projection,
  objects: Model["objects"],
  { synapses, dt }: ReadContext,
): Dale["smoothing"] {
  const least = Math.max(dt, SHORTEST_FILTER);
  if (
    (synapse?.kind === "filter" && delay >= least) ||
    dynamicsOf(neuronsAt(objects, source) as Ensemble).output !== "spikes"
  )
    return undefined;
  cursor.scope.problems.warn(
    cursor.place,
    `the interneurons of dale cannot match the unfiltered spikes of ${label}, so the bias that it adds goes through a low-pass of ${DEFAULT_TAU} s, and only each weight's total over time has one sign`,
    `give the connection a time constant of at least ${least} s`,
  );
  return synapses.read(undefined, DEFAULT_TAU);
}

export function readDale(
  spec: Written,
  projection: Projection,
  registry: Registry,
  context: ReadContext,
): Dale | undefined {
  const cursor = givenFor(spec, "dale", projection, registry.objects);
  if (!cursor) return undefined;
  for (const key of ["learn", "start_from", "scale_by", "mutable"] as const) {
    const other = spec.get(key);
    if (other?.value && (!other.isList || other.length > 0))
      other.reject(
        `"${key}" cannot go with "dale": it changes the weights after their signs are fixed`,
        "remove one of them",
        "key",
      );
  }
  if (projection.source.port === NEURONS)
    spec.get("index_pre")?.reject('"dale" needs all the neurons of its source', "give the others zero weights", "key");
  const sign = readChoice(
    cursor.isMap ? cursor.need("sign", "give excitatory or inhibitory") : (cursor as Cursor<string>),
    SIGNS,
    "sign",
  );
  cursor.requireKnownKeys();
  declareParts(cursor, sign, projection, registry, context);

  // The alpha synapse delays by twice its time constant, so the two add up to the connection's own delay.
  const written = delayOf(spec.get("synapse"));
  const smoothing = smoothingFor(cursor, written, projection, registry.objects, context);
  const delay = smoothing ? DEFAULT_TAU : written;
  const inward = tauOf(cursor.get("interneuron_synapse"), delay / 4);
  return {
    place: cursor.place,
    sign,
    smoothing,
    toInterneurons: inward > 0 ? context.synapses.alpha(cursor, inward) : undefined,
    fromInterneurons: context.synapses.read(cursor.get("bias_synapse"), delay / 2),
    // Matching the mean delay alone leaves a residue of the bias, which an excitatory loop amplifies until it oscillates.
    onLoop:
      sign === 1 && delay > context.dt && !cursor.get("interneuron_synapse") && !cursor.get("bias_synapse")
        ? {
            toInterneurons: undefined,
            fromInterneurons: smoothing ?? context.synapses.read(spec.get("synapse"), delay),
          }
        : undefined,
    optimize: cursor.get("optimize")?.value ?? true,
  };
}

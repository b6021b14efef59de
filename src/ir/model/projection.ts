/** Queries on the connections that a spec lists: their neurons, their matrices and their learning rules. */

import { cached } from "../../support/collections.ts";
import { invariant } from "../../support/diagnostics/problems.ts";
import { range } from "../matrix.ts";
import { type Connection, type Declared, NEURONS, type Part, type Port, SPIKES, VALUE } from "./connection.ts";
import { derivativeOwner } from "./dynamical-system.ts";
import type { Ensemble, Model, Origin } from "./model.ts";
import { portOf } from "./ports.ts";

/** A flat view of a connection that the spec lists. The model does not store it. */
export interface Projection extends Declared, Pick<Connection, "label" | "place" | "post" | "synapse"> {
  readonly path: string;
  readonly source: Port;
  /** First values of the synapse's states, for each of `rows`. */
  readonly initial?: Readonly<Record<string, readonly number[]>>;
}

/** The view of a connection that has `declared` and `path`. */
export function projectionOf({ label, place, path, terms, post, synapse, initial, declared }: Connection): Projection {
  invariant(declared && path !== undefined, `${label} is not a connection of the spec`);
  const source = declared.source ?? terms[0].source;
  // With the spread first, V8 would give each view a hidden class of its own, which takes ten times the time and memory.
  return { path, label, place, post, synapse, initial: initial?.states, ...declared, source };
}

const views = new WeakMap<object, ReadonlyMap<string, Projection>>();

/** The connections that the spec lists, by path. There are none after `expand-projections`. */
export const projectionsOf = ({ connections }: Pick<Model, "connections">): ReadonlyMap<string, Projection> =>
  cached(views, connections, () => {
    const listed = connections.filter(({ declared }) => declared).map(projectionOf);
    return new Map(listed.map((projection) => [projection.path, projection]));
  });

const specials = new WeakMap<object, readonly Projection[]>();

/** The projections for which `isSpecial` holds. A large model has few, and needs no view of the others. */
export const specialProjections = ({ connections }: Pick<Model, "connections">): readonly Projection[] =>
  cached(specials, connections, () =>
    connections.filter(({ declared }) => declared && isSpecial(declared)).map(projectionOf),
  );

/** The connections that deliver something. A modulatory one does not. */
export const delivering = (connections: readonly Connection[]): Connection[] =>
  connections.filter(({ terms }) => terms.length > 0);

/** The paths of the ensembles whose neurons a connection drives directly. */
export const drivenDirectly = (connections: readonly Connection[]): Set<string> =>
  new Set(delivering(connections.filter(({ post }) => post.port === NEURONS)).map(({ post }) => post.object));

type Objects = Model["objects"];

/** The ensemble at one end, if it has neurons. */
export function neuronsAt(objects: Objects, { object }: Port): Ensemble | undefined {
  const found = objects.get(object);
  return found?.kind === "ensemble" && found.mode !== "direct" ? found : undefined;
}

/** The origin that a connection starts from, if that is just decoders times activities. */
export function decodedOrigin(objects: Objects, source: Port): Origin | undefined {
  const origin = neuronsAt(objects, source)?.origins.find(({ name }) => name === source.port);
  return origin && !origin.source && !origin.plasticity && !origin.outputNoise ? origin : undefined;
}

/** One side of a matrix of weights: elements of a port, which are neurons if the end has any. */
export interface Units {
  readonly port: Port;
  readonly list: readonly number[];
}

const allNeurons = ({ path, length, neurons }: Ensemble): Units => ({
  port: portOf(path, NEURONS),
  list: range(length * neurons),
});

export function preUnits(objects: Objects, { source, columns }: Projection): Units {
  const ensemble = decodedOrigin(objects, source) && neuronsAt(objects, source);
  return ensemble ? allNeurons(ensemble) : { port: source, list: columns };
}

/** The parts of a connection that its rules change, or that it loads. */
export const learnedParts = ({ rules = [], loaded }: Declared): Part[] => [
  ...rules.map(({ learns }) => learns),
  ...(loaded?.matrix ? [loaded.matrix.part] : []),
  ...(loaded?.encoders ? ["encoders" as const] : []),
];

export const changesEncoders = (declared: Declared): boolean => learnedParts(declared).includes("encoders");

/** The encoders that some connection's `start_from` gives to the members of an ensemble. */
export const loadedEncoders = (model: Model, ensemble: string): readonly Float64Array[] | undefined =>
  specialProjections(model).find(({ post, loaded }) => post.object === ensemble && loaded?.encoders)?.loaded?.encoders;

/** The paths at the ends of the connections that have `start_from`. Their neurons must stay as they are. */
export const trainedEnsembles = (model: Model): Set<string> =>
  new Set(
    specialProjections(model).flatMap(({ loaded, source, post }) =>
      loaded ? [source.object, derivativeOwner(post.object) ?? post.object] : [],
    ),
  );

/** Whether a model has `start_from`, which ties it to the neurons of one seed. */
export const isTrained = (model: Model): boolean => specialProjections(model).some(({ loaded }) => loaded);

/** The ensemble whose encoders are part of a connection's weights. */
export function encodingEnsemble(objects: Objects, projection: Projection): Ensemble | undefined {
  const { source, post, modulatory } = projection;
  const neural = source.port === NEURONS || decodedOrigin(objects, source) || changesEncoders(projection);
  return neural && post.port === VALUE && !modulatory ? neuronsAt(objects, post) : undefined;
}

export function postUnits(objects: Objects, projection: Projection): Units {
  const ensemble = encodingEnsemble(objects, projection);
  return ensemble ? allNeurons(ensemble) : { port: projection.post, list: projection.rows };
}

/** The part that must be stored as a matrix of its own, because it is rewritten, learns, is loaded or is mutable. */
export function materialisedPart(projection: Projection): Part | undefined {
  const { weights, mutable } = projection;
  const learned = new Set(learnedParts(projection));
  if (weights || learned.has("weights")) return "weights";
  if (learned.has("decoders")) return "decoders";
  return learned.has("transform") || mutable ? "transform" : undefined;
}

/** Rows and columns, or nothing if the connection has no such part. */
export function shapeOf(objects: Objects, projection: Projection, part: Part): [number, number] | undefined {
  const { rows, columns, post, source } = projection;
  const materialised = materialisedPart(projection);
  const inputs = preUnits(objects, projection).list.length;
  if (part === "weights") return [postUnits(objects, projection).list.length, inputs];
  const target = post.port === VALUE ? neuronsAt(objects, post) : undefined;
  if (part === "encoders") return target && [target.length * target.neurons, target.dimensions];
  const decoded = decodedOrigin(objects, source);
  if (materialised === "weights" && (encodingEnsemble(objects, projection) || (decoded && part === "transform")))
    return undefined;
  if (part === "decoders") return decoded || source.port === NEURONS ? [rows.length, inputs] : undefined;
  return materialised === "decoders" && decoded ? undefined : [rows.length, columns.length];
}

/** How programs and probes name a part of a connection. */
export const partName = (path: string, part: string): string => `${path}.${part}`;
export const interneuronsOf = ({ path }: Pick<Projection, "path">): string => partName(path, "interneurons");
export const biasOf = ({ path }: Pick<Projection, "path">): string => partName(path, "bias");

/** Whether a connection is more than a fixed linear map between decoded values. */
export const isSpecial = ({ weights, dale, rules, loaded, mutable }: Declared): boolean =>
  Boolean(weights ?? dale ?? rules ?? loaded ?? mutable);

/** The neuron ports (`NEURONS` or `SPIKES`) that a connection needs of its ends. */
export function neuronsNeeded({ source, post, weights, dale, rules = [], loaded }: Projection): Port[] {
  const ends = { pre: source.object, post: post.object };
  const forRules = rules.flatMap(({ needs, spiking }) =>
    needs.map((end) => portOf(ends[end], spiking ? SPIKES : NEURONS)),
  );
  const part = loaded?.matrix?.part;
  const both = weights || dale || part === "weights";
  return [
    ...(both || part === "decoders" ? [portOf(ends.pre, NEURONS)] : []),
    ...(both || loaded?.encoders ? [portOf(ends.post, NEURONS)] : []),
    ...forRules,
  ];
}

/** The ports that a connection's rules read: errors, modulators and origins. */
export const steeringPorts = ({ rules = [] }: Projection): Port[] =>
  rules.flatMap(({ error, modulator, origin }) =>
    [error?.port, modulator?.port, origin].filter((port) => port !== undefined),
  );

/** Queries on a model's ports. */

import { cached, sameOr } from "../../support/collections.ts";
import { invariant } from "../../support/diagnostics/problems.ts";
import { type Table, tableOf } from "../matrix.ts";
import { type Connection, CURRENT, INPUT, NEURONS, type Port, SPIKES, VALUE } from "./connection.ts";
import type { Ensemble, Model, ModelObject, Origin } from "./model.ts";
import type { Dynamics } from "./neuron.ts";

export const portOf = (object: string, port: string = VALUE): Port => ({ object, port });
export const portName = ({ object, port }: Port): string => (port === VALUE ? object : `${object}.${port}`);

export const dynamicsOf = (ensemble: Ensemble): Dynamics =>
  ensemble.neuron[ensemble.mode === "rate" ? "rate" : "spike"];

export const plasticityPorts = ({ plasticity }: Origin): string[] =>
  plasticity ? Object.keys(plasticity.observables).map((state) => `${plasticity.origin}.${state}`) : [];

/** The ports that give one value per neuron. */
export const statePorts = (ensemble: Ensemble): string[] => [
  NEURONS,
  SPIKES,
  CURRENT,
  ...Object.keys(dynamicsOf(ensemble).observables),
  ...ensemble.origins.flatMap(plasticityPorts),
];

/** How many values a port gives, or undefined if there is no such port. */
export function outputSize(object: ModelObject, port: string): number | undefined {
  if (object.kind === "ensemble") {
    const origin = object.origins.find(({ name }) => name === port);
    if (origin) return object.length * origin.size;
    if (port === INPUT) return object.length * object.dimensions;
    return statePorts(object).includes(port) ? object.length * object.neurons : undefined;
  }
  if (object.kind === "probe" || port !== VALUE) return undefined;
  if (object.kind === "weights") return object.rows;
  return object.kind === "input"
    ? object.signal.size
    : object.length * (object.module?.outputs ?? object.function?.length ?? object.dimensions);
}

/** How many values a port takes, or undefined if it takes none. */
export function inputSize(object: ModelObject, port: string): number | undefined {
  if (object.kind === "ensemble" && port === NEURONS) return object.length * object.neurons;
  if (object.kind === "ensemble" && port !== VALUE) {
    const inlet = object.inlets?.find(({ name }) => name === port);
    return inlet && object.length * inlet.size;
  }
  if (object.kind === "weights") {
    const side = port === VALUE ? "columns" : object.learning?.ports.get(port);
    return side && (side === "one" ? 1 : object[side]);
  }
  if (object.kind === "input" || port !== VALUE) return undefined;
  return object.kind === "probe" ? object.size : object.length * object.dimensions;
}

export const ensemblesOf = (model: Model): Ensemble[] =>
  [...model.objects.values()].filter((object) => object.kind === "ensemble");

export function mapEnsembles(model: Model, change: (ensemble: Ensemble) => Ensemble): Model {
  let objects: Map<string, ModelObject> | undefined;
  model.objects.forEach((object, path) => {
    const changed = object.kind === "ensemble" ? change(object) : object;
    if (changed === object) return;
    objects ??= new Map(model.objects);
    objects.set(path, changed);
  });
  return objects ? { ...model, objects } : model;
}

/** The ensemble itself, if these are the origins that it has. */
export function withOrigins(ensemble: Ensemble, changed: readonly Origin[]): Ensemble {
  const origins = sameOr(ensemble.origins, changed);
  return origins === ensemble.origins ? ensemble : { ...ensemble, origins };
}

/** Replaces the connections' sources wherever `redirect` gives another port. */
export const redirectSources = (
  connections: readonly Connection[],
  redirect: (source: Port) => Port | undefined,
): Connection[] =>
  connections.map((connection) => {
    const sources = connection.terms.map(({ source }) => redirect(source));
    const { declared } = connection;
    const declaredSource = declared?.source && redirect(declared.source);
    if (!declaredSource && !sources.some(Boolean)) return connection;
    return {
      ...connection,
      ...(declaredSource && { declared: { ...declared, source: declaredSource } }),
      terms: connection.terms.map((term, k) => ({ ...term, source: sources[k] ?? term.source })),
    };
  });

type PortsRead = ReadonlyMap<string, ReadonlySet<string>>;

const portsReadBy = new WeakMap<readonly Connection[], PortsRead>();

/** The ports that connections read, by object. Passes share the result, so the list must not change afterwards. */
export const portsRead = (connections: readonly Connection[]): PortsRead =>
  cached(portsReadBy, connections, () => findPortsRead(connections));

function findPortsRead(connections: readonly Connection[]): PortsRead {
  const read = new Map<string, Set<string>>();
  // Most objects are read only by their value, and share this set.
  const onlyValue = new Set([VALUE]);
  for (const { terms } of connections) {
    for (const { source } of terms) {
      const ports = read.get(source.object);
      if (ports?.has(source.port)) continue;
      if (ports && ports !== onlyValue) ports.add(source.port);
      else read.set(source.object, source.port === VALUE ? onlyValue : new Set(ports).add(source.port));
    }
  }
  return read;
}

/** The first values of the `Weights` at a path. */
export function tableAt(objects: Model["objects"], path: string): Table {
  const object = objects.get(path);
  invariant(object?.kind === "weights", "a probe reads weights that do not exist");
  return tableOf(object.matrix, object.rows, object.columns);
}

/** Whether an ensemble of the ideal model follows a gate. */
export const isGated = ({ origins }: Ensemble): boolean => origins.some(({ gated }) => gated);

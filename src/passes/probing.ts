/** Adds and removes probes, for the passes and tools that simulate a model to record something its spec does not. */

import type { Synapse, Term } from "../ir/model/connection.ts";
import type { Model, Probe } from "../ir/model/model.ts";
import { probePath } from "../ir/model/names.ts";
import { portOf } from "../ir/model/ports.ts";

/** A probe that the spec does not have. It records the sum of its terms, or else its `recordedMatrix`. */
export interface TemporaryProbe
  extends Pick<Probe, "name" | "size" | "every" | "recordedMatrix">,
    Partial<Pick<Probe, "label" | "accumulate">> {
  readonly terms?: readonly Term[];
  readonly synapse?: Synapse;
}

/** The model with only those of its probes that `keep` accepts. */
export function keepProbes(model: Model, keep: (probe: Probe) => boolean): Model {
  const objects = new Map([...model.objects].filter(([, object]) => object.kind !== "probe" || keep(object)));
  return { ...model, objects, connections: model.connections.filter(({ post }) => objects.has(post.object)) };
}

/** Appends these probes to the model's own. Messages name a probe by its label, or else by its first source. */
export function addProbes(model: Model, probes: readonly TemporaryProbe[]): Model {
  const objects = new Map(model.objects);
  const connections = [...model.connections];
  for (const { name, size, every, recordedMatrix, accumulate = false, label: given, terms = [], synapse } of probes) {
    const source = terms.length > 0 ? objects.get(terms[0].source.object) : undefined;
    const label = given ?? source?.label ?? `probe "${name}"`;
    const { place } = source ?? model;
    const path = probePath(name);
    objects.set(path, { kind: "probe", path, name, label, place, size, every, accumulate, recordedMatrix });
    if (source) connections.push({ label, place, terms, post: portOf(path), synapse, observes: true });
  }
  return { ...model, objects, connections };
}

export const replaceProbes = (model: Model, probes: readonly TemporaryProbe[]): Model =>
  addProbes(
    keepProbes(model, () => false),
    probes,
  );

/** One source to record. The matrix has one entry for each value. */
export interface Watch extends Term, Pick<TemporaryProbe, "every" | "synapse"> {}

/** Replaces the model's probes by one for each watch, in order. */
export const withWatches = (model: Model, watches: readonly Watch[]): Model =>
  replaceProbes(
    model,
    watches.map(({ source, matrix, every, synapse }, k) => ({
      name: `#${k}`,
      size: matrix.row.length,
      every,
      synapse,
      terms: [{ source, matrix }],
    })),
  );

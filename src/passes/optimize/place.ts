/**
 * Assigns each object to a device or to the host, for WebGPU. It balances the neurons, and minimises the values copied
 * between devices. A synapse is placed with its target, so only objects' outputs are copied.
 */

import { range } from "../../ir/matrix.ts";
import type { Model, ModelObject } from "../../ir/model/model.ts";
import { HOST } from "../../ir/plan/plan.ts";
import { type Edge, FREE, partition } from "../../numerics/partition.ts";
import { count } from "../../support/diagnostics/format.ts";
import { type Problems, within } from "../../support/diagnostics/problems.ts";
import { neuronsOf } from "../analysis.ts";
import type { Context } from "../pass.ts";

function pinOf(object: ModelObject, devices: number, problems: Problems): number | undefined {
  if (object.device === "cpu" || (object.kind === "node" && object.module)) return HOST;
  if (object.device === undefined || object.device < devices) return object.device;
  const message = `${object.label} is pinned to device ${object.device}, but the run has ${count(devices, "device")}`;
  const hint = `give --devices ${object.device + 1} adapters; one may repeat, as in --devices 0,0`;
  problems.error(within(object.place, "device"), message, hint);
  return undefined;
}

/** An edge's weight is the number of values to copy. Every device has the inputs, so those have no edges. */
function edgesOf({ connections }: Model, indices: ReadonlyMap<string, number>): Edge[] {
  return connections.flatMap(({ terms, post }) =>
    terms.flatMap(({ source, matrix }) => {
      const a = indices.get(source.object);
      const b = indices.get(post.object);
      return a === undefined || b === undefined ? [] : [{ a, b, weight: new Set(matrix.column).size }];
    }),
  );
}

/** Clusters the other objects with the anchors, along the heaviest edges first. Returns each object's leader. */
function clusterAroundAnchors(anchors: readonly boolean[], edges: readonly Edge[]): number[] {
  const leaders = range(anchors.length);
  const leaderOf = (start: number): number => {
    let at = start;
    while (leaders[at] !== at) at = leaders[at] = leaders[leaders[at]];
    return at;
  };
  for (const edge of edges.filter(({ a, b }) => !anchors[a] || !anchors[b]).sort((x, y) => y.weight - x.weight)) {
    const a = leaderOf(edge.a);
    const b = leaderOf(edge.b);
    if (!anchors[b]) leaders[b] = a;
    else if (!anchors[a]) leaders[a] = b;
  }
  return leaders.map((_, k) => leaderOf(k));
}

export function place(model: Model, { problems, adapters }: Context): Model {
  const objects = [...model.objects.values()].filter(({ kind }) => kind !== "input");
  const devices = adapters?.length ?? 1;
  const pins = objects.map((object) => pinOf(object, devices, problems));
  const edges = edgesOf(model, new Map(objects.map(({ path }, k) => [path, k])));
  // Ignore edges to module nodes, so that their neighbours stay on the GPU. Only their probes follow them to the host.
  const isModule = (k: number): boolean => objects[k].kind === "node" && objects[k].module !== undefined;
  const leaders = clusterAroundAnchors(
    objects.map(({ kind }, k) => kind === "ensemble" || pins[k] !== undefined),
    edges.filter(({ a, b }) => objects[b].kind === "probe" || !(isModule(a) || isModule(b))),
  );
  const free = [...new Set(leaders)].filter((leader) => pins[leader] !== HOST);
  const vertices = new Map(free.map((leader, vertex) => [leader, vertex]));
  const parts = partition(
    free.map((leader) => neuronsOf(objects[leader])),
    free.map((leader) => pins[leader] ?? FREE),
    edges.flatMap((edge) => {
      const a = vertices.get(leaders[edge.a]);
      const b = vertices.get(leaders[edge.b]);
      return a === undefined || b === undefined ? [] : [{ a, b, weight: edge.weight }];
    }),
    devices,
  );
  const placed = new Map(objects.map(({ path }, k) => [path, parts[vertices.get(leaders[k]) ?? -1] ?? HOST]));
  return { ...model, devices: placed };
}

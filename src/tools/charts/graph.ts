/** A model as its author wrote it, for drawing. */

import { generatedFrom } from "../../frontend/syntax/standard-parts.ts";
import { NEURONS } from "../../ir/model/connection.ts";
import { derivativeOwner } from "../../ir/model/dynamical-system.ts";
import type { Model } from "../../ir/model/model.ts";
import { isGenerated } from "../../ir/model/names.ts";
import { outputSize } from "../../ir/model/ports.ts";
import { biasOf, delivering, interneuronsOf, projectionsOf } from "../../ir/model/projection.ts";
import { groupBy } from "../../support/collections.ts";

/** Paths are the spec's. `parent` is the path of a network, or "" at the top. */
export interface Graph {
  /** A `generated` network is a standard part, or what the compiler makes of rules. */
  readonly networks: readonly { readonly path: string; readonly parent: string; readonly generated?: true }[];
  readonly objects: readonly GraphObject[];
  readonly connections: readonly GraphConnection[];
}

export interface GraphObject {
  readonly path: string;
  readonly parent: string;
  readonly kind: "input" | "ensemble" | "node";
  /** Both are totals over all members of an array. */
  readonly dimensions: number;
  readonly neurons: number;
}

export interface GraphConnection {
  readonly path: string;
  readonly pre: string;
  readonly post: string;
  readonly learns: boolean;
  readonly toNeurons: boolean;
  readonly modulatory: boolean;
  /** The objects that give its learning rules their errors and modulators. */
  readonly teachers?: readonly string[];
}

const parentOf = (path: string): string => path.slice(0, Math.max(0, path.lastIndexOf(".")));

/** A connection's `value` that needs no neurons is a network of one node. It is drawn as the edges through that node. */
function bypass(graph: Graph, generated: ReadonlySet<string>): Graph {
  const contents = groupBy([...graph.networks, ...graph.objects], ({ parent }) => parent);
  const incoming = groupBy(graph.connections, ({ post }) => post);
  const named = new Set(graph.connections.flatMap(({ teachers = [] }) => teachers));
  const isLone = ({ path, parent, kind }: GraphObject): boolean =>
    kind === "node" && generated.has(path) && contents.get(parent)?.length === 1 && incoming.has(path);
  const lone = new Set(graph.objects.filter(isLone).map(({ path }) => path));
  // One that teaches, or that feeds another, keeps its box.
  for (const { pre, post } of graph.connections) if (lone.has(post)) named.add(pre);
  for (const path of named) lone.delete(path);
  const emptied = new Set([...lone].map(parentOf));
  return {
    networks: graph.networks.filter(({ path }) => !emptied.has(path)),
    objects: graph.objects.filter(({ path }) => !lone.has(path)),
    connections: graph.connections.flatMap((connection) => {
      if (lone.has(connection.post)) return [];
      const sources = lone.has(connection.pre) ? (incoming.get(connection.pre) ?? []) : [connection];
      return [...new Set(sources.map(({ pre }) => pre))].map((pre) => ({ ...connection, pre }));
    }),
  };
}

/** @param model That of a `Build`, whose connections are not yet expanded. */
export function graphOf({ objects: all, connections }: Model): Graph {
  const written = [...projectionsOf({ connections }).values()];
  const forDale = new Set(written.flatMap((each) => (each.dale ? [interneuronsOf(each), biasOf(each)] : [])));
  const objects: GraphObject[] = [];
  const networks = new Map<string, string>();
  const handwritten = new Set<string>();
  const generated = new Set<string>();
  const addNetwork = (path: string): void => {
    if (path === "" || networks.has(path)) return;
    addNetwork(parentOf(path));
    networks.set(path, parentOf(path));
  };
  for (const object of all.values()) {
    const { path, kind, place } = object;
    if (kind === "probe" || kind === "weights" || isGenerated(path) || forDale.has(path)) continue;
    addNetwork(parentOf(path));
    if (generatedFrom(place)) generated.add(path);
    else if (!place.source.standard) for (let at = parentOf(path); at !== ""; at = parentOf(at)) handwritten.add(at);
    objects.push({
      path,
      parent: parentOf(path),
      kind,
      dimensions: kind === "ensemble" ? object.length * object.dimensions : (outputSize(object, "") ?? 0),
      neurons: kind === "ensemble" ? object.length * object.neurons : 0,
    });
  }

  // The function of an input or a node is computed by an added node, which stands here for what feeds it.
  const feeders = new Map(delivering(connections).map(({ post, terms }) => [post.object, terms[0].source.object]));
  const declared = new Set(objects.map(({ path }) => path));
  const owners = new Map(written.map((each) => [interneuronsOf(each), each.source.object]));
  const ownerOf = (path: string): string => {
    let at: string | undefined = path;
    for (const seen = new Set<string>(); at !== undefined && !declared.has(at) && !seen.has(at); ) {
      seen.add(at);
      at = derivativeOwner(at) ?? owners.get(at) ?? feeders.get(at);
    }
    return at ?? path;
  };
  const graph: Graph = {
    networks: [...networks].map(([path, parent]) => ({
      path,
      parent,
      ...(!handwritten.has(path) && { generated: true }),
    })),
    objects,
    connections: written
      .map(({ path, source, post, rules, modulatory }) => ({
        path,
        pre: ownerOf(source.object),
        post: ownerOf(post.object),
        learns: Boolean(rules?.length),
        toNeurons: post.port === NEURONS,
        modulatory,
        teachers: rules
          ?.flatMap(({ error, modulator }) =>
            [error, modulator].flatMap((signal) => (signal ? [ownerOf(signal.port.object)] : [])),
          )
          .filter((teacher) => declared.has(teacher)),
      }))
      .filter(({ pre, post }) => declared.has(pre) && declared.has(post)),
  };
  return bypass(graph, generated);
}

/** A model as its author wrote it, for drawing. */

import { generatedFrom } from "../../frontend/syntax/standard-parts.ts";
import { NEURONS } from "../../ir/model/connection.ts";
import { derivativeOwner } from "../../ir/model/dynamical-system.ts";
import type { Model } from "../../ir/model/model.ts";
import { isGenerated } from "../../ir/model/names.ts";
import { outputSize } from "../../ir/model/ports.ts";
import { biasOf, delivering, interneuronsOf, projectionsOf } from "../../ir/model/projection.ts";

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

/** @param model That of a `Build`, whose connections are not yet expanded. */
export function graphOf({ objects: all, connections }: Model): Graph {
  const written = [...projectionsOf({ connections }).values()];
  const forDale = new Set(written.flatMap((each) => (each.dale ? [interneuronsOf(each), biasOf(each)] : [])));
  const objects: GraphObject[] = [];
  const networks = new Map<string, string>();
  const handwritten = new Set<string>();
  const addNetwork = (path: string): void => {
    if (path === "" || networks.has(path)) return;
    addNetwork(parentOf(path));
    networks.set(path, parentOf(path));
  };
  for (const object of all.values()) {
    const { path, kind, place } = object;
    if (kind === "probe" || kind === "weights" || isGenerated(path) || forDale.has(path)) continue;
    addNetwork(parentOf(path));
    if (!place.source.standard && !generatedFrom(place))
      for (let at = parentOf(path); at !== ""; at = parentOf(at)) handwritten.add(at);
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
  return {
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
}

/** The memory that connections are sure to need, worked out from their ends before any matrix is made. */

import type { ModelObject } from "../../../ir/model/model.ts";
import { inputSize, outputSize } from "../../../ir/model/ports.ts";
import type { Footprint, MemoryLimit } from "../../../nef/footprint.ts";
import { quietly } from "../../../support/diagnostics/limits.ts";
import { WORD } from "../../../support/wasm/code.ts";
import type { Layers } from "../../cursor.ts";
import type * as Spec from "../../generated/spec.ts";
import type { Namespace } from "../../names.ts";
import { readPostSide, readSide } from "./indices.ts";

interface Pending {
  readonly spec: Layers<Spec.Connection>;
  readonly names: Namespace;
}

const widthOf = (object: ModelObject): number =>
  Math.max(
    inputSize(object, "") ?? 0,
    outputSize(object, "") ?? 0,
    object.kind === "ensemble" ? object.length * object.neurons : 0,
  );

const mayBeDense = ({ spec }: Pending): boolean =>
  spec.has("transform") || typeof spec.layerWith("weight")?.value.weight === "object";

function footprintOf({ spec, names }: Pending, wide: boolean): Footprint | undefined {
  const given = spec.get("transform") ?? spec.get("weight");
  const dense = given?.has("entries");
  if (!dense && !(wide && typeof given?.value !== "object")) return undefined;
  // These keys change the size of an end.
  const picks = spec.layerWith("index_pre", "index_post", "members");
  if (spec.layerWith("function") || (!dense && (picks || spec.layerWith("modulatory")))) return undefined;
  const pre = spec.need("pre", "");
  const post = spec.need("post", "");
  const source = names.source(pre);
  const target = names.target(post);
  const [columns, rows] = picks
    ? [readSide(spec.get("index_pre"), source.size, "").list.length, readPostSide(spec, target, "").list.length]
    : [source.size, target.size];
  return {
    label: `the connection ${names.prefix}${pre.value} -> ${names.prefix}${post.value}`,
    place: (given ?? spec.own).place,
    bytes: WORD * (dense ? rows * columns : 2 * Math.max(rows, columns)),
  };
}

/** Skips looking up the ends of connections when all objects are too small to matter, as in most specs. */
export function estimateConnectionMemory(
  connections: readonly Pending[],
  objects: Iterable<ModelObject>,
  limit: MemoryLimit,
): Footprint[] {
  let widest = 0;
  for (const object of objects) widest = Math.max(widest, widthOf(object));
  const wide = 2 * WORD * widest * connections.length > limit.bytes;
  return (wide ? connections : connections.filter(mayBeDense))
    .map((each) => quietly(() => footprintOf(each, wide)))
    .filter((part) => part !== undefined);
}

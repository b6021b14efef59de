/** Reads which elements a connection takes from its source, and reaches in its target. */

import { range, sharedList, sharedRange } from "../../../ir/matrix.ts";
import { derivativeOwner } from "../../../ir/model/dynamical-system.ts";
import type { Cursor, Layers } from "../../cursor.ts";
import type * as Spec from "../../generated/spec.ts";
import type { Endpoint } from "../../names.ts";
import { readIndices } from "../values.ts";
import type { TransformSide } from "./transforms.ts";

export function readSide(cursor: Cursor<Spec.Indices> | undefined, size: number, name: string): TransformSide {
  if (!cursor) return { list: sharedRange(size), single: false, name };
  const { list, single } = readIndices(cursor, size, name);
  return { list: sharedList(list), single, name: `${name}[${cursor.name}]` };
}

/** The elements of the listed members, in rising order whatever the list's. */
function memberRows(cursor: Cursor<Spec.Indices>, { object, size }: Endpoint): number[] {
  if (object.kind !== "ensemble" && !(object.kind === "node" && derivativeOwner(object.path)))
    return cursor.reject(`${object.label} has no members`, "use index_post", "key");
  const each = size / object.length;
  const members = [
    ...new Set(
      readIndices(cursor, object.length, `the list of members of "${derivativeOwner(object.path) ?? object.path}"`)
        .list,
    ),
  ].sort((a, b) => a - b);
  return members.flatMap((member) => range(each).map((k) => member * each + k));
}

/** `index_post` counts within the `members`. */
export function readPostSide(spec: Layers<Spec.Connection>, target: Endpoint, name: string): TransformSide {
  const members = spec.get("members");
  const indices = spec.get("index_post");
  if (!members) return readSide(indices, target.size, name);
  const reached = memberRows(members, target);
  const side = readSide(indices, reached.length, `${name}[members]`);
  return { ...side, list: side.list.map((position) => reached[position]) };
}

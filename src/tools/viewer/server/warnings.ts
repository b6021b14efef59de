/** Finds the objects and connections that warnings are about. */

import { keysOf } from "../../../frontend/syntax/positions.ts";
import { generatedFrom } from "../../../frontend/syntax/standard-parts.ts";
import type { Model } from "../../../ir/model/model.ts";
import { projectionsOf } from "../../../ir/model/projection.ts";
import { cached, groupBy } from "../../../support/collections.ts";
import type { Diagnostic } from "../../../support/diagnostics/errors.ts";
import type { Place } from "../../../support/diagnostics/problems.ts";
import type { Warning } from "../protocol.ts";

/** The user's own entry: the rule that generated a place, or the network that uses its standard part. */
function entryOf(place: Place): Place {
  const { standard, usedAt } = place.source;
  return generatedFrom(place)?.place ?? (standard && usedAt?.parent ? entryOf(usedAt.parent) : place);
}

const indexes = new WeakMap<Model, ReadonlyMap<string, readonly { readonly path: string }[]>>();

/** By the file and keys of their entries. */
const indexOf = (model: Model) =>
  cached(indexes, model, () =>
    groupBy([...model.objects.values(), ...projectionsOf(model).values()], ({ place }) => {
      const entry = entryOf(place);
      return `${entry.source.file} ${keysOf(entry).join(".")}`;
    }),
  );

/** A warning is about what its entry declares. Where that is several objects or none, it is about those that it names. */
export function locateWarnings(model: Model, diagnostics: readonly Diagnostic[]): Warning[] {
  return diagnostics.map((diagnostic) => {
    const { file, path, message } = diagnostic;
    const keys = path.split(".");
    const entries = keys.map((_, k) => indexOf(model).get(`${file} ${keys.slice(0, keys.length - k).join(".")}`));
    const declared = entries.find(Boolean)?.map((each) => each.path);
    const named = [...message.matchAll(/"([^"]+)"/g)]
      .map(([, name]) => name)
      .filter((name) => declared?.includes(name) ?? (keys[0] !== "view" && model.objects.has(name)));
    return { ...diagnostic, about: named.length > 0 ? named : (declared ?? []) };
  });
}

/** Limits the size and depth of data with its YAML aliases expanded, before anything walks all of it. */

import { count } from "../../support/diagnostics/format.ts";
import { LIMITS } from "../../support/diagnostics/limits.ts";
import { reject, type Source } from "../../support/diagnostics/problems.ts";

export const rejectNesting = (source: Source, offset: number): never =>
  reject(
    { source },
    `maps and lists are nested deeper than the limit of ${LIMITS.nesting}`,
    "close each bracket, and keep an alias out of its own anchor",
    offset,
  );

export const rejectExpansion = (source: Source, limit: string, offset: number): never =>
  reject(
    { source },
    `with its aliases written out, the spec has more than the limit of ${limit}`,
    "use defaults or arrays for what repeats, and a file for a large matrix",
    offset,
  );

/** A smaller subtree is quicker to walk again than to cache. */
const LEAST_CACHED = 64;

export function requireBounded(data: unknown, source: Source): void {
  const known = new Map<object, { keys: number; items: number; height: number }>();
  let keys = 0;
  let items = 0;

  /** Counts what a value holds, and gives how many levels it has. */
  function measure(value: unknown, depth: number): number {
    if (typeof value !== "object" || value === null) return 0;
    const seen = known.get(value);
    let height = seen?.height ?? 1;
    if (depth + height > LIMITS.nesting) rejectNesting(source, 0);
    if (seen) {
      keys += seen.keys;
      items += seen.items;
    } else {
      const keysBefore = keys;
      const itemsBefore = items;
      const children = Array.isArray(value) ? value : Object.values(value);
      if (children === value) items += children.length;
      else keys += children.length;
      for (const child of children) height = Math.max(height, 1 + measure(child, depth + 1));
      const size = { keys: keys - keysBefore, items: items - itemsBefore, height };
      if (size.keys + size.items >= LEAST_CACHED) known.set(value, size);
    }
    if (keys > LIMITS.expandedKeys) rejectExpansion(source, count(LIMITS.expandedKeys, "key"), 0);
    if (items > LIMITS.expandedItems) rejectExpansion(source, count(LIMITS.expandedItems, "list item"), 0);
    return height;
  }

  measure(data, 0);
}

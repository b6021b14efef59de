/** Works out the states that a checkpoint lacks because a filter had another form when it was saved. */

import { cached, groupBy } from "../../support/collections.ts";
import type { StateEntry } from "./file.ts";

/** The key of an entry. If a checkpoint lacks it, the entry is the weighted sum of the `former` ones. */
export interface Successor {
  readonly key: string;
  readonly former?: Readonly<Record<string, number>>;
}

export function withoutFormerStates(
  entries: readonly StateEntry[],
  successors: readonly Successor[],
): readonly StateEntry[] {
  const saved = groupBy(entries, ({ key }) => key);
  const made = new Map<string, StateEntry[]>();
  const used = new Set<string>();
  for (const { key, former = {} } of successors) {
    const terms = Object.entries(former);
    if (terms.length === 0 || saved.has(key) || !terms.every(([old]) => saved.has(old))) continue;
    const partsOf = (old: string): readonly StateEntry[] => saved.get(old) ?? [];
    cached(made, key, () =>
      partsOf(terms[0][0]).map(({ rows, values }, part) => ({
        key,
        rows,
        values: Float64Array.from(values, (_, k) =>
          terms.reduce((sum, [old, weight]) => sum + weight * partsOf(old)[part].values[k], 0),
        ),
      })),
    );
    for (const [old] of terms) used.add(old);
  }
  return [...entries.filter(({ key }) => !used.has(key)), ...[...made.values()].flat()];
}

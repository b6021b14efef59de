import { groupBy } from "../../ir/collections.ts";
import type { Connection } from "../../ir/model.ts";

/** The objects that both follow from a loop and lead to one. They include all that lie on a loop. */
export function amongLoops(connections: readonly Connection[]): Set<string> {
  const edges = connections.flatMap(({ terms, post }) => terms.map(({ source }) => [source.object, post.object]));
  const left = new Set(edges.flat());
  // Peels off what nothing leads to, and then what leads to nothing.
  for (const [from, to] of [
    [0, 1],
    [1, 0],
  ]) {
    const leaving = groupBy(edges, (edge) => edge[from]);
    const waiting = new Map([...groupBy(edges, (edge) => edge[to])].map(([object, { length }]) => [object, length]));
    const free = [...leaving.keys()].filter((object) => !waiting.has(object));
    for (const object of free) {
      left.delete(object);
      for (const { [to]: next } of leaving.get(object) ?? []) {
        waiting.set(next, (waiting.get(next) as number) - 1);
        if (waiting.get(next) === 0) free.push(next);
      }
    }
  }
  return left;
}

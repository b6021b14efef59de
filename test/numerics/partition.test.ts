import { expect, test } from "vitest";
import { FREE, partition } from "../../src/numerics/partition.ts";
import { seedKey, uniformAt } from "../../src/support/random-stream.ts";
import { range, sum } from "../helpers/simulate.ts";

/** Random clusters of equal size, shuffled together. A share of the edges runs between them. */
function planted(size, parts, between, seed) {
  let draws = 0;
  const below = (count) => Math.floor(count * uniformAt(seedKey(seed), draws++));
  const weights = range(size).map(() => 30 + below(100));
  const edges = range(4 * size).map((k) => {
    const a = k % size;
    return {
      a,
      b: below(1000) < 1000 * between ? below(size) : (a + parts * below(size / parts)) % size,
      weight: 1 + below(3),
    };
  });
  return { weights, edges, pins: weights.map(() => FREE) };
}

const cutOf = (edges, partOf) => sum(edges.map(({ a, b, weight }) => (partOf(a) === partOf(b) ? 0 : weight)));

test.each([
  ...[2, 3, 4].flatMap((parts) => [
    [parts, 120, 0.1],
    [parts, 1200, 0.2],
  ]),
  [3, 21000, 0.1],
])("%i parts of %i vertices are balanced, and cut within 10 %% of the planted cut", (parts, size, between) => {
  for (const seed of range(size > 2000 ? 1 : 3)) {
    const { weights, pins, edges } = planted(size, parts, between, seed);
    const found = partition(weights, pins, edges, parts);
    expect(cutOf(edges, (v) => found[v])).toBeLessThanOrEqual(1.1 * cutOf(edges, (v) => v % parts));
    for (const part of range(parts))
      expect(Math.abs((parts * sum(weights.filter((_, v) => found[v] === part))) / sum(weights) - 1)).toBeLessThan(
        0.33,
      );
  }
});

test("pinned vertices keep their parts, and draw their clusters after them", () => {
  const { weights, pins, edges } = planted(600, 3, 0.02, 0);
  for (const v of range(30)) pins[v] = 2 - (v % 3);
  expect([...partition(weights, pins, edges, 3)]).toEqual(range(600).map((v) => 2 - (v % 3)));
});

test("graphs with no edges, no weight or too few vertices are still split", () => {
  expect(sum(partition(range(1000).fill(1), range(1000).fill(FREE), [], 2))).toBe(500);
  expect(new Set(partition([5, 5], [FREE, FREE], [{ a: 0, b: 1, weight: 9 }], 4)).size).toBe(2);
  expect([partition([0], [FREE], [], 3).length, partition([], [], [], 2).length]).toEqual([1, 0]);
});

import { expect, test } from "vitest";
import { History } from "../../../src/tools/viewer/page/history.ts";

test("a history keeps its last seconds in order, however long the run", () => {
  const history = new History(2, 0.25, 1);
  for (let k = 1; k <= 999; k += 3) history.append(k / 4, Float32Array.of(k, -k, k + 1, -k - 1, k + 2, -k - 2));
  for (const ring of [history, history.extended(2)]) {
    expect(ring.length).toBe(5);
    expect([ring.time(0), ...ring.row(0), ...ring.row(4)]).toEqual([995 / 4, 995, -995, 999, -999]);
    expect([248, 249, 249.1, 300].map((time) => ring.at(time))).toEqual([-1, 1, 1, 4]);
  }
});

test("a filter that is set after the run's start is lost does not rise from zero", () => {
  const history = new History(1, 0.001, 0.1);
  history.append(0.001, new Float32Array(500).fill(3));
  history.setFilter(0.05);
  expect([...history.row(0), ...history.row(100)]).toEqual([3, 3]);
});

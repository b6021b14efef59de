import { range, sum } from "./simulate.ts";

export const dot = (a, b) => sum(a.map((value, k) => value * b[k]));
export const norm = (a) => Math.sqrt(dot(a, a));
export const times = (factor, a) => a.map((value) => factor * value);
export const plus = (a, b) => a.map((value, k) => value + b[k]);
export const inverse = (a) => [a[0], ...a.slice(1).reverse()];
export const convolved = (a, b) => a.map((_, i) => sum(a.map((value, j) => value * b.at(i - j))));

/** The mean of a trace's rows between two times, for a step of 1 ms. */
export function meanRow({ data, dimensions }, from, to = data.length / dimensions / 1000) {
  const rows = range(Math.round(1000 * (to - from))).map((k) => k + Math.round(1000 * from));
  return range(dimensions).map((k) => sum(rows.map((row) => data[row * dimensions + k])) / rows.length);
}

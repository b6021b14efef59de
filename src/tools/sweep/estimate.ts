import { total } from "../../support/collections.ts";
import { studentQuantile } from "../check/statistics.ts";
import type { SweepEstimate } from "./types.ts";

/** mean ± t s / √n */
export function estimate(values: readonly number[]): SweepEstimate {
  const { length } = values;
  const mean = total(values, (value) => value) / length;
  if (length < 2) return { mean };
  const variance = total(values, (value) => (value - mean) ** 2) / (length - 1);
  const half = studentQuantile(0.025, length - 1) * Math.sqrt(variance / length);
  return { mean, interval: [mean - half, mean + half] };
}

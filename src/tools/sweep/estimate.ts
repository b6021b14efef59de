import { meanOf, studentQuantile, varianceOf } from "../check/statistics.ts";
import type { SweepEstimate } from "./types.ts";

/** mean ± t s / √n */
export function estimate(values: readonly number[]): SweepEstimate {
  const { length } = values;
  const mean = meanOf(values);
  if (length < 2) return { mean };
  const half = studentQuantile(0.025, length - 1) * Math.sqrt(varianceOf(values, mean) / length);
  return { mean, interval: [mean - half, mean + half] };
}

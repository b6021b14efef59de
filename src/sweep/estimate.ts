import { total } from "../ir/collections.ts";
import type { SweepEstimate } from "./types.ts";

/** P(|T| < √ν tan θ) for Student's T with ν degrees of freedom: a finite series in cos θ. */
function centralMass(angle: number, freedom: number): number {
  const [cos, odd] = [Math.cos(angle), freedom % 2];
  let [sum, term] = [0, odd ? cos : 1];
  for (let power = odd; power <= freedom - 2; power += 2) {
    sum += term;
    term *= (cos * cos * (power + 1)) / (power + 2);
  }
  return odd ? (2 / Math.PI) * (angle + Math.sin(angle) * sum) : Math.sin(angle) * sum;
}

/** The t with P(|T| < t) = 0.95, by bisection. */
function criticalValue(freedom: number): number {
  let angle = Math.PI / 4;
  for (let step = angle / 2; step > 1e-15; step /= 2) angle += centralMass(angle, freedom) < 0.95 ? step : -step;
  return Math.sqrt(freedom) * Math.tan(angle);
}

/** mean ± t s / √n */
export function estimate(values: readonly number[]): SweepEstimate {
  const { length } = values;
  const mean = total(values, (value) => value) / length;
  if (length < 2) return { mean };
  const variance = total(values, (value) => (value - mean) ** 2) / (length - 1);
  const half = criticalValue(length - 1) * Math.sqrt(variance / length);
  return { mean, interval: [mean - half, mean + half] };
}

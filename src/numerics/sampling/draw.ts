/** Draws values from a spec's distributions. */

import type { Distribution } from "../../ir/distribution.ts";
import { scalarMath } from "../../ir/expr/operators.ts";
import { type StreamKey, uniforms } from "../../support/random-stream.ts";
import { cosineQuantile } from "./cosine.ts";

/** The share of its range by which a draw stays inside an end that it must not reach. 32 bits can still tell them apart. */
const INSIDE = 2 ** -23;

export const isRandom = ({ kind }: Distribution): boolean => kind !== "constant" && kind !== "cycle";

/** Turns numbers that are uniform between 0 and 1 into draws from the distribution, in place. */
export function fromUniform(distribution: Distribution, units: Float64Array): Float64Array {
  if (distribution.kind === "constant") return units.fill(distribution.value);
  for (let k = 0; k < units.length; k++) {
    if (distribution.kind === "uniform") {
      units[k] = distribution.low + (distribution.high - distribution.low) * units[k];
    } else if (distribution.kind === "gaussian") {
      const { mean, sd, least = Number.NEGATIVE_INFINITY, most = Number.POSITIVE_INFINITY } = distribution;
      units[k] = Math.min(most, Math.max(least, mean + sd * scalarMath.normalQuantile(units[k])));
    } else if (distribution.kind === "exponential") {
      const { scale, shift, high = Number.POSITIVE_INFINITY } = distribution;
      units[k] = shift + Math.min(-scale * Math.log1p(-units[k]), (high - shift) * (1 - INSIDE));
    } else if (distribution.kind === "cosine") {
      units[k] = (1 - INSIDE) * cosineQuantile(distribution.dimensions, units[k]);
    } else {
      const { kind, values } = distribution;
      units[k] = values[kind === "cycle" ? k % values.length : Math.floor(units[k] * values.length)];
    }
  }
  return units;
}

/** Independent draws. */
export const draw = (distribution: Distribution, key: StreamKey, count: number): Float64Array =>
  fromUniform(distribution, isRandom(distribution) ? uniforms(key, count) : new Float64Array(count));

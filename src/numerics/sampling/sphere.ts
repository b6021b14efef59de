/** Points that are uniform on the unit sphere or in the unit ball, one to a row. */

import { range } from "../../ir/matrix.ts";
import { gaussianAt, type StreamKey, subKey } from "../../support/random-stream.ts";
import { halton, mapLinearly } from "./halton.ts";

/** Above this, Halton directions decode no better than independent ones. */
const MOST_HALTON_DIMENSIONS = 4;

/** How many uniform numbers `directions` needs for each vector. */
export const directionAxes = (dimensions: number): number =>
  dimensions > MOST_HALTON_DIMENSIONS ? 0 : Math.max(1, dimensions - 1);

export function normaliseRows(vectors: Float64Array, dimensions: number): Float64Array {
  for (let start = 0; start < vectors.length; start += dimensions) {
    let squares = 0;
    for (let k = start; k < start + dimensions; k++) squares += vectors[k] * vectors[k];
    const length = Math.sqrt(squares);
    for (let k = start; k < start + dimensions; k++) vectors[k] /= length;
  }
  return vectors;
}

export function gaussianVectors(key: StreamKey, dimensions: number, count: number): Float64Array {
  const vectors = new Float64Array(count * dimensions);
  for (let k = 0; k < vectors.length; k++) vectors[k] = gaussianAt(key, k);
  return vectors;
}

function circle(vectors: Float64Array, at: number, radius: number, turns: number): void {
  vectors[at] = radius * Math.cos(2 * Math.PI * turns);
  vectors[at + 1] = radius * Math.sin(2 * Math.PI * turns);
}

/** Maps uniform numbers onto the sphere so that equal areas stay equal. With no axes, it draws from `key`. */
export function directions(
  axes: readonly Float64Array[],
  key: StreamKey,
  dimensions: number,
  count: number,
): Float64Array {
  if (axes.length === 0) return normaliseRows(gaussianVectors(key, dimensions, count), dimensions);
  const [first, second, third] = axes;
  if (dimensions === 1) return first.map((unit) => (unit < 0.5 ? -1 : 1));
  const vectors = new Float64Array(count * dimensions);
  for (let k = 0, at = 0; k < count; k++, at += dimensions) {
    if (dimensions === 2) circle(vectors, at, 1, first[k]);
    else if (dimensions === 3) {
      // Archimedes: height on a sphere is uniform.
      vectors[at + 2] = 2 * second[k] - 1;
      circle(vectors, at, Math.sqrt(1 - vectors[at + 2] ** 2), first[k]);
    } else {
      // Hopf coordinates: two circles whose squared radii add up to 1.
      circle(vectors, at, Math.sqrt(third[k]), first[k]);
      circle(vectors, at + 2, Math.sqrt(1 - third[k]), second[k]);
    }
  }
  return vectors;
}

/** Moves each direction in from the sphere, so that the share `depth` of the ball's volume lies nearer the centre. */
function scaleIntoBall(points: Float64Array, depth: Float64Array, dimensions: number): Float64Array {
  for (let k = 0; k < depth.length; k++) {
    const radius = dimensions === 2 ? Math.sqrt(depth[k]) : depth[k] ** (1 / dimensions);
    for (let at = k * dimensions; at < (k + 1) * dimensions; at++) points[at] *= radius;
  }
  return points;
}

export function ballPoints(key: StreamKey, dimensions: number, count: number): Float64Array {
  if (dimensions === 1) return mapLinearly(halton(key, 0, count), 0, count, 2, -1);
  const axes = range(directionAxes(dimensions)).map((axis) => halton(key, axis, count));
  const surface = directions(axes, subKey(key, "directions"), dimensions, count);
  return scaleIntoBall(surface, halton(key, axes.length, count), dimensions);
}

/** Gaussian vectors, each stretched by tan(π (1 + clustering) / 4) along the axis that its unit number picks. */
export function clusteredDirections(
  key: StreamKey,
  dimensions: number,
  units: Float64Array,
  clustering: number,
): Float64Array {
  const vectors = gaussianVectors(key, dimensions, units.length);
  const shrink = clustering > 0.999 ? 0 : 1 / Math.tan((Math.PI * (1 + clustering)) / 4);
  const stretched = (at: number): boolean =>
    at % dimensions === Math.floor(units[Math.floor(at / dimensions)] * dimensions);
  const skewed = vectors.map((value, at) => (stretched(at) ? value : shrink * value));
  return normaliseRows(skewed, dimensions);
}

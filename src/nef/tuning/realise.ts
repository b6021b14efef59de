/** Turns a design into encoders, intercepts and evaluation points. */

import { multiply, range, type Table } from "../../ir/matrix.ts";
import { halton } from "../../numerics/sampling/halton.ts";
import { ballPoints, directionAxes, directions } from "../../numerics/sampling/sphere.ts";
import { total } from "../../support/collections.ts";
import { type StreamKey, subKey, uniformAt } from "../../support/random-stream.ts";
import { gcd } from "../decoding/sampling.ts";
import { evenIntercepts, interceptAt } from "./ball.ts";
import type { Design } from "./design.ts";
import type { Coordinates } from "./ridges.ts";

/** Rows of unit vectors, uniform within the span of an orthonormal basis. */
function directionsWithin(basis: readonly Coordinates[], count: number, key: StreamKey): Float64Array {
  const axes = range(directionAxes(basis.length)).map((axis) => halton(key, axis, count));
  const within = { rows: count, columns: basis.length, values: directions(axes, key, basis.length, count) };
  return multiply(within, { rows: basis.length, columns: basis[0].length, values: Float64Array.from(basis.flat()) })
    .values;
}

/**
 * A step through `count` places that visits each once, and spreads any first few evenly. The solver's preconditioner, and a
 * raster, take the first neurons as a fair sample.
 */
function goldenStep(count: number): number {
  let step = Math.round(0.618 * count);
  while (gcd(step, count) !== 1) step++;
  return step;
}

/**
 * Takes neurons at equal steps through the shares, so that each kind gets its share to within one neuron.
 * @param bothSides Each direction's neurons are half on each side, for intercepts that the design did not choose.
 */
export function neuronsOf(
  { lines, tangled, tangledShare }: Design,
  neurons: number,
  key: StreamKey,
  bothSides: boolean,
): { encoders: Table; intercepts: number[] } {
  const dimensions = lines[0].direction.length;
  const values = new Float64Array(neurons * dimensions);
  const intercepts = new Array<number>(neurons).fill(0);
  const step = goldenStep(neurons);
  const place = (n: number, encoder: ArrayLike<number>, sign: number, intercept: number): void => {
    const at = (n * step) % neurons;
    for (let k = 0; k < dimensions; k++) values[at * dimensions + k] = sign * encoder[k];
    intercepts[at] = intercept;
  };
  const onLines = neurons - Math.round(tangledShare * neurons);
  // The margin keeps rounding from losing the last neuron.
  const first = 0.01 + 0.98 * uniformAt(subKey(key, "first neuron"), 0);
  let [n, passed] = [0, 0];
  for (const { direction, shares } of lines) {
    const bins = shares.length / 2;
    const middle = passed + total(shares, (share) => share) / 2;
    for (let kind = 0; kind < shares.length; passed += shares[kind++]) {
      for (; n < onLines && (first + n) / onLines < passed + shares[kind]; n++) {
        const reached = (first + n) / onLines;
        const intercept = interceptAt(dimensions, ((kind % bins) + (reached - passed) / shares[kind]) / bins);
        place(n, direction, (bothSides ? reached < middle : kind < bins) ? 1 : -1, intercept);
      }
    }
  }
  const rest = neurons - onLines;
  if (rest > 0) {
    const within = directionsWithin(tangled, rest, subKey(key, "tangled"));
    for (const [k, intercept] of evenIntercepts(dimensions, rest, key).entries())
      place(onLines + k, within.subarray(k * dimensions), 1, intercept);
  }
  return { encoders: { rows: neurons, columns: dimensions, values }, intercepts };
}

const TAIL_SHARE = 0.1;

/** Points of the ball, of which some lie along these directions, out to the radius. In many dimensions hardly any others do. */
export function pointsAlong(lines: readonly Coordinates[], rows: number, key: StreamKey): Table {
  const columns = lines[0].length;
  const values = ballPoints(subKey(key, "points"), columns, rows);
  const each = Math.ceil((TAIL_SHARE * rows) / lines.length);
  const along = halton(subKey(key, "tails"), 0, Math.min(rows >> 1, each * lines.length));
  for (const [row, share] of along.entries())
    values.set(
      lines[Math.floor(row / each)].map((value) => value * (2 * share - 1)),
      row * columns,
    );
  return { rows, columns, values };
}

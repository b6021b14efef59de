/** Noise as expressions. A draw is a hash of two keys and a counter, so it is the same on every backend and thread. */

import { add, apply, type Expr, floor, log, mul, type Operand, sqrt, sub, variable } from "../ir/expr/expr.ts";
import { linearise } from "../ir/expr/program.ts";
import { type Signal, TIME_TOLERANCE } from "../ir/signal.ts";
import { type StreamKey, uniformAt } from "../support/random-stream.ts";

/** Two keys add up to less than 2^24, below which a 32-bit float holds every whole number. */
export const KEYS = 2 ** 23;

export const keyAt = (stream: StreamKey, index: number): number => Math.floor(uniformAt(stream, index) * KEYS);

const modulo = (a: Expr, size: number): Expr => sub(a, mul(size, floor(mul(a, 1 / size))));

interface Draws {
  /** Draw number `which` of the present period, between 0 and 1 or from the standard Gaussian. */
  uniform(which?: number): Expr;
  gaussian(which?: number): Expr;
}

/** sin(π x / 2) for x within ±1, to 1e-7: plain arithmetic, where the backend's own sine takes a call per lane. */
function quarterSine(x: Expr): Expr {
  const angle = mul(x, Math.PI / 2);
  const square = mul(angle, angle);
  return mul(
    angle,
    [10, 8, 6, 4, 2].reduce((rest: Operand, n) => sub(1, mul(mul(square, 1 / (n * (n + 1))), rest)), 1),
  );
}

/**
 * Draws that are made anew `frequency` times a second, and at most once a step.
 * @param perPeriod The number of independent draws in each period, which `which` indexes.
 */
export function drawsAt(frequency: number, dt: number, key: Operand, otherKey: Operand, perPeriod = 1): Draws {
  const period = floor(add(mul(sub(variable("t"), dt), Math.min(frequency, 1 / dt)), TIME_TOLERANCE));
  const draw = (index: number): Expr => {
    const counter = add(mul(period, 2 * perPeriod), index);
    // The counter's high bits go into a key, and so does the trial number.
    const era = modulo(add(floor(mul(counter, 1 / KEYS)), mul(modulo(variable("trial"), KEYS), 4099)), KEYS);
    return apply("random", key, add(otherKey, era), modulo(counter, KEYS));
  };
  return {
    uniform: (which = 0) => draw(2 * which),
    // Box and Muller's transform. The sine of an angle within ±π/2 is distributed as that of any angle.
    gaussian: (which = 0) => mul(sqrt(mul(-2, log(draw(2 * which)))), quarterSine(sub(mul(2, draw(2 * which + 1)), 1))),
  };
}

/** Gaussian samples, held between draws, and independent across dimensions. */
export function noiseSignal(
  size: number,
  mean: readonly number[],
  sd: readonly number[],
  frequency: number,
  dt: number,
  stream: StreamKey,
): Signal {
  const sample = (index: Operand, k: number): Expr => {
    // Each dimension gets keys of its own, hashed from the stream's and its index.
    const [key, otherKey] = [0, 2].map((at) =>
      floor(mul(apply("random", keyAt(stream, at), keyAt(stream, at + 1), index), KEYS)),
    );
    return add(mean[k % mean.length], mul(sd[k % sd.length], drawsAt(frequency, dt, key, otherKey).gaussian()));
  };
  const alike = mean.length === 1 && sd.length === 1;
  const exprs = alike ? [sample(variable("i"), 0)] : Array.from({ length: size }, (_, k) => sample(k, k));
  return { size, waveform: { kind: "expression", program: linearise(exprs) } };
}

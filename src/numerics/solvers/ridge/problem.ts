/** Writes a ridge problem into the solver's memory, and reads its result. The kernels do all the work on its numbers. */

import type { Member } from "../../../ir/model/model.ts";
import { DOUBLE, WORD } from "../../../support/wasm/code.ts";
import type { Heap } from "../../../support/wasm/memory.ts";
import { nonNegativeLeastSquares } from "../active-set.ts";
import { curveParameters } from "./activities.ts";
import { type Layout, type RidgeEquations, scratchLayout } from "./layout.ts";
import { groupsOf, type RidgeShape, thoroughMethod } from "./method.ts";
import { fieldOffset, GROUP, STATE, STATE_BYTES } from "./record.ts";

export interface RidgeProblem extends RidgeEquations {
  readonly member: Omit<Member, "key">;
  /** The neurons count as silent if no rate exceeds this. */
  readonly faintest?: number;
  /**
   * Points × dimensions, and points × outputs for each run of the outputs.
   * It is called only when the problem is loaded, so that few samples are in memory at once.
   */
  sample(): { points: Float64Array; targets: readonly Float64Array[] };
}

/** Outputs × neurons, or why there are none. */
export type RidgeResult = Float64Array | "silent" | "ill-conditioned";

/** With less noise than this, the ridge is lost in the rounding of a 32-bit Gram matrix. */
export const hasEnoughNoise = (noise: number, neurons: number): boolean => noise ** 2 > 1e-9 * neurons;

/** The most memory that a solve of this shape can take. */
export const mostBytes = (shape: RidgeShape): number =>
  scratchLayout(shape, thoroughMethod(shape)).bytes +
  (shape.points + shape.neurons) * (shape.dimensions + shape.outputs) * DOUBLE;

const [NEURONS, PEAK, RIDGE, WORK] = (["neurons", "peak", "ridge", "work"] as const).map(fieldOffset);

/** @param work The address of its scratch memory. In a batch, the thread that takes the problem sets that. */
export function loadProblem(
  { i32, f64 }: Heap,
  problem: RidgeProblem,
  { head, offsets }: Layout,
  record: number,
  work = 0,
): void {
  const { member, neurons } = problem;
  i32.set(head, record / WORD);
  i32[(record + NEURONS) / WORD] = neurons;
  i32[(record + WORK) / WORD] = work;
  f64.set(member.bias, (record + offsets.bias) / DOUBLE);
  f64.set(member.gain, (record + offsets.gain) / DOUBLE);
  f64.set(member.encoders, (record + offsets.encoders) / DOUBLE);
  let at = (record + offsets.parameters) / DOUBLE;
  for (const name of curveParameters(problem.curve)) {
    const value = member.parameters[name];
    if (typeof value === "number") f64.fill(value, at, at + neurons);
    else f64.set(value, at);
    at += GROUP * groupsOf(problem);
  }
  const { points, targets } = problem.sample();
  f64.set(points, (record + offsets.givenPoints) / DOUBLE);
  let state = record + offsets.states;
  let free = offsets.targets;
  for (const run of targets) {
    // The identity's targets are the points themselves.
    const first = run === points ? offsets.givenPoints : free;
    if (run !== points) f64.set(run, (record + free) / DOUBLE);
    free += run.length * DOUBLE;
    const stride = (run.length / problem.points) * DOUBLE;
    for (let offset = 0; offset < stride; offset += DOUBLE, state += STATE_BYTES) {
      i32[(state + STATE.targets) / WORD] = first + offset;
      i32[(state + STATE.stride) / WORD] = stride;
    }
  }
}

/** The whole of A'A + ridge · I for the true rates, from the lower triangle of tiles for the weighted ones. */
function readGram(tiles: Float32Array, ridge: number, weights: Float32Array): Float64Array {
  const size = weights.length;
  const gram = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    const group = Math.floor(i / GROUP);
    const first = (group * (group + 1) * GROUP * GROUP) / 2 + (i % GROUP);
    for (let j = 0; j <= i; j++) {
      const value = (tiles[first + j * GROUP] + (i === j ? ridge : 0)) / (weights[i] * weights[j]);
      gram[i * size + j] = value;
      gram[j * size + i] = value;
    }
  }
  return gram;
}

/** Solves for decoders that are not negative, from what the kernels left in scratch memory. */
function readNonNegative(
  { i32, f32, f64 }: Heap,
  problem: RidgeProblem,
  { offsets, scratch }: Layout,
  record: number,
): RidgeResult {
  const { neurons, outputs } = problem;
  const work = i32[(record + WORK) / WORD] >>> 0;
  const weights = f32.subarray((work + scratch.fields.weights) / WORD).subarray(0, neurons);
  const gram = readGram(f32.subarray((work + scratch.fields.factor) / WORD), f32[(record + RIDGE) / WORD], weights);
  const solve = nonNegativeLeastSquares(gram, neurons);
  const solved = new Float64Array(outputs * neurons);
  for (let output = 0; output < outputs; output++) {
    const first = (work + scratch.fields.residual) / DOUBLE + output * GROUP * groupsOf(problem);
    const own = solve(f64.subarray(first, first + neurons).map((value, n) => value / weights[n]));
    if (!own) return "ill-conditioned";
    const scale = f64[(record + offsets.states + output * STATE_BYTES + STATE.scale) / DOUBLE];
    solved.set(
      own.map((value) => value * scale),
      output * neurons,
    );
  }
  return solved;
}

export function readResult(heap: Heap, problem: RidgeProblem, layout: Layout, record: number): RidgeResult {
  const { neurons, outputs } = problem;
  if (heap.f32[(record + PEAK) / WORD] <= (problem.faintest ?? 0)) return "silent";
  if (problem.nonNegative) return readNonNegative(heap, problem, layout, record);
  const solved = new Float64Array(outputs * neurons);
  for (let output = 0; output < outputs; output++) {
    if (!heap.i32[(record + layout.offsets.states + output * STATE_BYTES) / WORD]) return "ill-conditioned";
    const first = (record + layout.offsets.decoders) / DOUBLE + output * GROUP * groupsOf(problem);
    solved.set(heap.f64.subarray(first, first + neurons), output * neurons);
  }
  return solved;
}

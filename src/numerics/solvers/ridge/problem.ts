/** Writes a ridge problem into the solver's memory, and reads its result. */

import type { Program } from "../../../ir/expr/program.ts";
import type { Member } from "../../../ir/model/model.ts";
import { roundUp } from "../../../support/collections.ts";
import { WORD } from "../../../support/wasm/code.ts";
import { Arena, type Heap } from "../../../support/wasm/memory.ts";
import { nonNegativeLeastSquares } from "../active-set.ts";
import { curveParameters } from "./activities.ts";
import {
  CHUNK,
  DOUBLE,
  FIELDS,
  type Field,
  fieldOffset,
  GRAM_GROUPS,
  GROUP,
  PHASE_BYTES,
  PHASES,
  type PhaseName,
  QUICK_GROUPS,
  RECORD_BYTES,
  ROW,
} from "./record.ts";

export interface RidgeShape {
  readonly neurons: number;
  readonly dimensions: number;
  readonly points: number;
  readonly outputs: number;
}

/** Find d = (A'A/M + σ² I)⁻¹ A'y/M, where A holds the rates at M points and σ = noise · max |A|. */
export interface RidgeProblem extends RidgeShape {
  readonly member: Omit<Member, "key">;
  /** The rate, in the member's parameters and the current that its biases give, `J` or `overdrive`. */
  readonly curve: Program;
  readonly noise: number;
  /** σ = noise · max A instead, which differs where rates are negative. */
  readonly signedPeak?: boolean;
  /** Each neuron's σ² is multiplied by the share of the points at which it is active. */
  readonly weighted?: boolean;
  /** The host finds the d ≥ 0 with the least residual in those equations, from A'A and A'y in scratch memory. */
  readonly nonNegative?: boolean;
  /** The number of outputs to assume when choosing the method. The choice affects the last digits. */
  readonly plannedOutputs?: number;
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

/** With all of L, nearly every output settles in the second round. */
const MOST_ROUNDS = { whole: 8, partial: 40 };

/** From this size on, the first columns of L may be enough, and groups are padded for the quick products. */
export const LEAST_NEURONS_FOR_PARTIAL = 384;

const groupsOf = ({ neurons }: RidgeShape): number =>
  roundUp(Math.ceil(neurons / GROUP), neurons < LEAST_NEURONS_FOR_PARTIAL ? 1 : QUICK_GROUPS);

export function scratchLayout(shape: RidgeShape) {
  const groups = groupsOf(shape);
  const arena = new Arena();
  arena.reserve(groups * shape.points * ROW);
  const offsets = {
    factor: arena.reserve((groups * (groups + 1) * GROUP * ROW) / 2),
    peaks: arena.reserve(groups * ROW),
    errors: arena.reserve(shape.outputs * shape.points * DOUBLE),
    gradient: arena.reserve(shape.outputs * groups * GROUP * DOUBLE),
    residual: arena.reserve(shape.outputs * groups * GROUP * DOUBLE),
    direction: arena.reserve(shape.outputs * groups * GROUP * DOUBLE),
    correction: arena.reserve(shape.outputs * groups * ROW),
    energy: arena.reserve(shape.outputs * 2 * DOUBLE),
  };
  return { offsets, bytes: arena.size };
}

const tuningRows = ({ dimensions, curve }: RidgeProblem): number => 1 + dimensions + curveParameters(curve).length;

/** Where the record and what the host writes go, from the address `start` on. */
export function dataLayout(problem: RidgeProblem, start = 0) {
  const groups = groupsOf(problem);
  const arena = new Arena(start);
  const addresses = {
    record: arena.reserve(RECORD_BYTES),
    tuning: arena.reserve(groups * tuningRows(problem) * ROW),
    decoders: arena.reserve(problem.outputs * groups * GROUP * DOUBLE),
    settled: arena.reserve(problem.outputs * WORD),
    weights: arena.reserve(problem.weighted ? groups * ROW : 0),
    phases: arena.reserve((6 + groups + 3 * MOST_ROUNDS.partial) * PHASE_BYTES),
    samples: arena.reserve(problem.points * problem.dimensions * WORD),
    targets: arena.reserve(problem.points * problem.outputs * DOUBLE),
  };
  return { addresses, bytes: arena.size - start };
}

/** Writes the steps of a solve, in order, and gives the address after them. */
function writePhases(heap: Heap, problem: RidgeProblem, rank: number, address: number): number {
  const groups = groupsOf(problem);
  let at = address / WORD;
  const phase = (name: PhaseName, argument: number, items: number): void => {
    heap.i32[at++] = PHASES.indexOf(name);
    heap.i32[at++] = argument;
    heap.i32[at++] = items;
  };
  phase("rates", 0, groups);
  if (problem.signedPeak) phase("highest", 0, groups);
  if (problem.weighted) phase("weigh", 0, groups);
  phase("ridge", 0, 1);
  phase("gram", 0, Math.ceil(groups / GRAM_GROUPS));
  const chunks = Math.ceil(problem.points / CHUNK);
  if (problem.nonNegative) {
    phase("decode", 0, chunks);
    phase("gradient", 0, groups);
    return at * WORD;
  }
  for (let column = 0; column <= rank; column++) phase("factor", column, column === 0 ? 1 : groups - column);
  for (let round = 0; round < MOST_ROUNDS[rank === groups ? "whole" : "partial"]; round++) {
    const quick = rank < groups && round > 0;
    phase(quick ? "quickDecode" : "decode", round, chunks);
    phase(quick ? "quickGradient" : "gradient", round, quick ? groups / QUICK_GROUPS : groups);
    phase("advance", round, problem.outputs);
  }
  return at * WORD;
}

// The loops below take only arrays and numbers, so V8 optimises each once and early. That matters for small models.

/** Writes one row of every group: each neuron's element of `values`, times its factor. */
function writeRow(
  values: Float64Array,
  first: number,
  stride: number,
  factors: Float64Array,
  to: Float32Array,
  at: number,
  groupWords: number,
): void {
  for (let n = 0; n < factors.length; n++)
    to[at + Math.floor(n / GROUP) * groupWords + (n % GROUP)] = factors[n] * values[first + n * stride];
}

function copyScaled(
  values: Float64Array,
  first: number,
  stride: number,
  factor: number,
  to: Float64Array,
  at: number,
): void {
  for (let from = first, next = at; from < values.length; from += stride) to[next++] = values[from] * factor;
}

/** Writes one output's targets with a largest magnitude of 1, safely within 32 bits, and gives the scale. */
function writeScaled(values: Float64Array, first: number, stride: number, to: Float64Array, at: number): number {
  let largest = 0;
  for (let from = first; from < values.length; from += stride) largest = Math.max(largest, Math.abs(values[from]));
  copyScaled(values, first, stride, largest > 0 ? 1 / largest : 0, to, at);
  return largest;
}

const ONE = Float64Array.of(1);

function writeTuning({ f32 }: Heap, problem: RidgeProblem, address: number): void {
  const { neurons, dimensions, member, curve } = problem;
  const groupWords = tuningRows(problem) * GROUP;
  const at = address / WORD;
  writeRow(ONE, 0, 0, member.bias, f32, at, groupWords);
  for (let k = 0; k < dimensions; k++)
    writeRow(member.encoders, k, dimensions, member.gain, f32, at + (k + 1) * GROUP, groupWords);
  curveParameters(curve).forEach((name, k) => {
    const value = member.parameters[name];
    const values = typeof value === "number" ? new Float64Array(neurons).fill(value) : value;
    writeRow(ONE, 0, 0, values, f32, at + (1 + dimensions + k) * GROUP, groupWords);
  });
}

/** The whole of A'A + ridge · I for the true rates, from the lower triangle in groups for the weighted ones. */
function readGram(groups: Float32Array, ridge: number, weights: Float32Array): Float64Array {
  const size = weights.length;
  const gram = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    const group = Math.floor(i / GROUP);
    const first = (group * (group + 1) * GROUP * GROUP) / 2 + (i % GROUP);
    for (let j = 0; j <= i; j++) {
      const value = (groups[first + j * GROUP] + (i === j ? ridge : 0)) / (weights[i] * weights[j]);
      gram[i * size + j] = value;
      gram[j * size + i] = value;
    }
  }
  return gram;
}

export interface LoadedProblem {
  readonly record: number;
  readonly phases: number;
  readonly phasesEnd: number;
  readonly bytes: number;
  result(): RidgeResult;
}

/** @param columns How many columns of L to work out. */
export function loadProblem(
  heap: Heap,
  problem: RidgeProblem,
  start: number,
  curve: number,
  work: number,
  columns = problem.neurons,
): LoadedProblem {
  const { neurons, dimensions, points, outputs } = problem;
  const { addresses, bytes } = dataLayout(problem, start);
  const { record, decoders, settled, phases } = addresses;
  const groups = groupsOf(problem);
  heap.i32.fill(0, start / WORD, phases / WORD);
  const rank = columns < neurons ? Math.ceil(columns / GROUP) : groups;
  const phasesEnd = writePhases(heap, problem, rank, phases);
  const tuningStride = tuningRows(problem) * ROW;
  const sizes = { neurons, groups, rank, points, dimensions, outputs, curve, tuningStride, work, phasesEnd };
  const { offsets } = scratchLayout(problem);
  const fields: Partial<Record<Field, number>> = Object.assign(sizes, addresses, offsets);
  for (const [k, name] of FIELDS.entries()) heap.i32[record / WORD + k] = fields[name] ?? 0;
  heap.f32[(record + fieldOffset("noise")) / WORD] = problem.noise;
  writeTuning(heap, problem, addresses.tuning);
  const sample = problem.sample();
  heap.f32.set(sample.points, addresses.samples / WORD);
  const scales: number[] = [];
  for (const targets of sample.targets) {
    for (let output = 0, width = targets.length / points; output < width; output++)
      scales.push(writeScaled(targets, output, width, heap.f64, addresses.targets / DOUBLE + scales.length * points));
  }

  const weights = problem.weighted ? heap.f32.subarray(addresses.weights / WORD).subarray(0, neurons) : undefined;
  const vector = (address: number, output: number): Float64Array => {
    const first = address / DOUBLE + output * groups * GROUP;
    return heap.f64.subarray(first, first + neurons);
  };
  const unconstrained = (output: number): Float64Array | undefined => {
    if (!heap.i32[settled / WORD + output]) return undefined;
    return weights ? vector(decoders, output).map((value, n) => value * weights[n]) : vector(decoders, output);
  };
  const nonNegative = (): ((output: number) => Float64Array | undefined) => {
    const factors = weights ?? new Float32Array(neurons).fill(1);
    const ridge = heap.f32[(record + fieldOffset("ridge")) / WORD];
    const gram = readGram(heap.f32.subarray((work + offsets.factor) / WORD), ridge, factors);
    const solve = nonNegativeLeastSquares(gram, neurons);
    return (output) => solve(vector(work + offsets.gradient, output).map((value, n) => value / factors[n]));
  };
  const result = (): RidgeResult => {
    if (heap.f32[(record + fieldOffset("peak")) / WORD] <= (problem.faintest ?? 0)) return "silent";
    const solve = problem.nonNegative ? nonNegative() : unconstrained;
    const solved = new Float64Array(outputs * neurons);
    for (let output = 0; output < outputs; output++) {
      const own = solve(output);
      if (!own) return "ill-conditioned";
      copyScaled(own, 0, 1, scales[output], solved, output * neurons);
    }
    return solved;
  };
  return { record, phases, phasesEnd, bytes, result };
}

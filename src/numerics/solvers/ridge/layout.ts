/** Works out where a ridge problem's arrays lie, and lists the phases of its solve. */

import type { Program } from "../../../ir/expr/program.ts";
import { range } from "../../../ir/matrix.ts";
import { roundUp } from "../../../support/collections.ts";
import { DOUBLE, VECTOR, WORD } from "../../../support/wasm/code.ts";
import { Arena, CACHE_LINE } from "../../../support/wasm/memory.ts";
import { curveParameters } from "./activities.ts";
import { groupsOf, type Method, nanoseconds, type RidgeOptions, type RidgeShape } from "./method.ts";
import { DECODED_POINTS } from "./products.ts";
import {
  BLOCK,
  FIELDS,
  type Field,
  GROUP,
  PHASE_BYTES,
  PHASES,
  type PhaseName,
  POINT_BYTES,
  SHORT,
  STATE_BYTES,
  TILE,
} from "./record.ts";

/** Find d = (A'A/M + σ² I)⁻¹ A'y/M, where A holds the rates at M points and σ = noise · max |A|. */
export interface RidgeEquations extends RidgeShape, RidgeOptions {
  /** The rate, in the member's parameters and its current less `threshold`, which it reads as `J` or `overdrive`. */
  readonly curve: Program;
  readonly threshold: number;
  /** σ = noise · max A instead, which differs where rates are negative. */
  readonly signedPeak?: boolean;
  /** Each neuron's σ² is multiplied by the share of the points at which it is active. */
  readonly weighted?: boolean;
}

/** The groups that `decode` sums in integers. Less noise needs a finer direction, and so shorter sums. */
const depthFor = (noise: number): number => (noise >= 0.05 ? 32 : noise >= 0.005 ? 8 : 2);
const MOST_DEPTH = depthFor(1);

/** The scratch memory of one problem, which this many threads may share. */
export function scratchLayout(shape: RidgeShape, { rank, planes }: Method, threads = 1) {
  const { dimensions, outputs } = shape;
  const groups = groupsOf(shape);
  const neurons = GROUP * groups;
  const points = roundUp(shape.points, BLOCK);
  // The further cache line keeps the groups, which `decode` reads side by side, out of one set of the cache.
  const groupBytes = points * POINT_BYTES + CACHE_LINE;
  const triangle = (rank * (rank + 1) * TILE) / 2;
  const isPartial = rank < groups;
  // A buffer holds a neuron's rates, an interleaved block, or the vectors of the preconditioner.
  const bufferBytes = roundUp(
    Math.max(points * WORD + VECTOR, MOST_DEPTH * BLOCK * POINT_BYTES, 2 * neurons * WORD),
    CACHE_LINE,
  );
  const arena = new Arena(planes * groups * groupBytes);
  const fields = {
    groupBytes,
    planeBytes: groups * groupBytes,
    bufferBytes,
    order: arena.reserve(points * WORD),
    samples: arena.reserve(points * dimensions * WORD),
    scales: arena.reserve(neurons * DOUBLE),
    weights: arena.reserve(neurons * WORD),
    peaks: arena.reserve(neurons * WORD),
    factor: arena.reserve(triangle + (groups - rank) * rank * TILE),
    transposed: arena.reserve(isPartial ? groups * rank * TILE : 0),
    inner: arena.reserve(isPartial ? triangle : 0),
    decoded: arena.reserve(outputs * points * WORD),
    errors: arena.reserve(outputs * points * WORD),
    roundedErrors: arena.reserve(outputs * points * SHORT),
    sums: arena.reserve(outputs * neurons * DOUBLE),
    residual: arena.reserve(outputs * neurons * DOUBLE),
    direction: arena.reserve(outputs * neurons * DOUBLE),
    roundedDirection: arena.reserve(outputs * neurons * SHORT),
    buffer: arena.reserve(threads * bufferBytes),
  };
  return { fields, bytes: arena.size };
}

type Phase = readonly [name: PhaseName, argument: number, items: number];

/** The phases that run once, and those of each round. */
function phasesOf(problem: RidgeShape & RidgeOptions, { rank }: Method): [setUp: Phase[], round: Phase[]] {
  const groups = groupsOf(problem);
  const factor = (name: PhaseName): Phase[] => range(rank).map((c) => [name, c, c === 0 ? 1 : rank - c]);
  const woodbury: Phase[] = rank < groups ? [["extend", 0, groups], ["inner", 0, rank], ...factor("factorInner")] : [];
  const decode: Phase = ["decode", 0, Math.ceil(problem.points / DECODED_POINTS)];
  const rest: Phase[] = [
    ["step", 0, problem.outputs],
    ["gradient", 0, groups],
    ["advance", 0, problem.outputs],
  ];
  const setUp: Phase[] = [
    ["points", 0, 1],
    ["rates", 0, groups],
    ["ridge", 0, 1],
    ["gram", 0, groups],
  ];
  return [problem.nonNegative ? setUp : [...setUp, ...factor("factor"), ...woodbury], [decode, ...rest]];
}

/** All that problems with one shape, method and curve have in common in memory. */
export interface Layout {
  readonly method: Method;
  /** The record, the phases and the outputs' zeroed states, to be copied to each problem's address. */
  readonly head: Int32Array;
  /** Offsets from the record. */
  readonly offsets: Readonly<
    Record<
      "phases" | "states" | "bias" | "gain" | "encoders" | "parameters" | "givenPoints" | "targets" | "decoders",
      number
    >
  >;
  readonly bytes: number;
  readonly scratch: ReturnType<typeof scratchLayout>;
  readonly nanoseconds: number;
}

/** An output is settled once its error has less than this share of the target's energy, with one plane and with two. */
const TOLERANCES = { 1: 2e-10, 2: 1e-14 };
const MOST_ROUNDS = 60;
/** Two rounds give A'y to 24 bits. */
const NON_NEGATIVE_ROUNDS = 2;

/** @param curve Its position among the module's curves. */
export function layoutOf(problem: RidgeEquations, method: Method, curve: number): Layout {
  const { dimensions, points, outputs, noise } = problem;
  const groups = groupsOf(problem);
  const neurons = GROUP * groups;
  const [setUp, round] = phasesOf(problem, method);
  const phases = [...setUp, ...round];
  const arena = new Arena(roundUp(FIELDS.length * WORD, CACHE_LINE));
  const offsets = {
    phases: arena.reserve(phases.length * PHASE_BYTES),
    states: arena.reserve(outputs * STATE_BYTES),
    bias: arena.reserve(neurons * DOUBLE),
    gain: arena.reserve(neurons * DOUBLE),
    encoders: arena.reserve(neurons * dimensions * DOUBLE),
    parameters: arena.reserve(neurons * curveParameters(problem.curve).length * DOUBLE),
    givenPoints: arena.reserve(points * dimensions * DOUBLE),
    targets: arena.reserve(points * outputs * DOUBLE),
    decoders: arena.reserve(neurons * outputs * DOUBLE),
  };
  const scratch = scratchLayout(problem, method);
  const words: Partial<Record<Field, number>> = {
    ...offsets,
    ...scratch.fields,
    ...method,
    groups,
    points,
    paddedPoints: roundUp(points, BLOCK),
    dimensions,
    outputs,
    curve,
    depth: depthFor(noise),
    signedPeak: Number(problem.signedPeak ?? false),
    weighted: Number(problem.weighted ?? false),
    nonNegative: Number(problem.nonNegative ?? false),
    mostRounds: problem.nonNegative ? NON_NEGATIVE_ROUNDS : MOST_ROUNDS,
    loop: offsets.phases + setUp.length * PHASE_BYTES,
    phasesEnd: offsets.phases + phases.length * PHASE_BYTES,
  };
  // The jitter is small beside the ridge's share for these columns, yet above the rounding of a 32-bit factor.
  const jitter =
    method.rank === groups ? noise : Math.sqrt(method.rank * Math.max(noise ** 2 / (10 * groups), 4e-9 * GROUP));
  const floats: Partial<Record<Field, number>> = {
    threshold: problem.threshold,
    noise,
    jitter,
    tolerance: TOLERANCES[method.planes],
  };
  const head = new Int32Array(offsets.bias / WORD);
  const asFloats = new Float32Array(head.buffer);
  for (const [k, name] of FIELDS.entries()) {
    if (name in floats) asFloats[k] = floats[name] ?? 0;
    else head[k] = words[name] ?? 0;
  }
  head.set(
    phases.flatMap(([name, argument, items]) => [PHASES.indexOf(name), argument, items]),
    offsets.phases / WORD,
  );
  return { method, head, offsets, bytes: arena.size, scratch, nanoseconds: nanoseconds(problem, method) };
}

/**
 * How a population lies in memory. Each group of four neurons has its parameters, encoders and decoders together,
 * and its states together in a second array, so that only the states are ever written back to memory.
 * Many encoders or decoders have arrays of their own.
 */

import { outputsPerMember, paddedLanes, varyingParameters } from "../../../ir/plan/effects.ts";
import { LANE_GROUP, type PopulationOp } from "../../../ir/plan/plan.ts";
import { initialState } from "../../../runtime/initial-state.ts";
import { roundUp } from "../../../support/collections.ts";
import { WORD } from "../../../support/wasm/code.ts";
import type { Chunk } from "../../chunks.ts";
import { type Image, slotAddress } from "./image.ts";

/** A larger member is cut into chunks, which threads can share. Their decoded values are summed in a fixed order. */
export const CHUNK_LANES = 512;
/** Wide ensembles are encoded this many groups at a time. */
export const ENCODED_GROUPS = 4;
/** With more outputs than this, it is faster to list the active neurons and decode only those. */
const MOST_MASKED_OUTPUTS = 4;
/** With more dimensions than this, the input no longer fits in the registers beside the neurons' own values. */
const MOST_REGISTER_DIMENSIONS = 5;
/** How many encoders a lane has among its constants. A wide population has none there. */
export const narrowDimensions = ({ dimensions }: PopulationOp): number =>
  dimensions <= MOST_REGISTER_DIMENSIONS ? dimensions : 0;
/**
 * A chunk's record starts with its first and last lane's offset in an array of floats, its input, its output and,
 * if it is wide, its encoders.
 */
export const CHUNK_WORDS = 5;
const LARGEST_FLOAT = (2 - 2 ** -23) * 2 ** 127;

/**
 * How many limits on its input a chunk has. They spare a short kernel from watching each neuron's current for
 * overflow, but do not cover a current of the neuron's own.
 */
export const inputLimitsOf = (op: PopulationOp): number => (op.loads.length > 0 ? 0 : narrowDimensions(op));

/** The magnitude up to which dimension `k` of the input keeps its share of every current finite, or -1 if none does. */
function inputLimit({ encoders, dimensions }: PopulationOp, { from, to }: Chunk, k: number): number {
  let peak = 0;
  for (let lane = from; lane < to; lane++) peak = Math.max(peak, Math.abs(encoders[lane * dimensions + k]));
  return peak > LARGEST_FLOAT ? -1 : LARGEST_FLOAT / Math.max(1, dimensions * peak);
}

export interface PopulationLayout {
  /** A record for each chunk, which ends with the limits on its input. */
  readonly cuts: number;
  readonly constants: number;
  readonly constantsPerLane: number;
  readonly states: number;
  /** If decoders are not among the constants: for each run of outputs, an array with a padded row per lane. */
  readonly decoderRows?: readonly number[];
}

/** Writes `width` values per lane as vectors `first` onwards of each group, whose lanes have `perLane` values. */
export function interleave(
  target: Float32Array,
  at: number,
  perLane: number,
  first: number,
  values: Float64Array,
  width = 1,
): void {
  for (let lane = 0, from = 0; from < values.length; lane++) {
    const within = lane % LANE_GROUP;
    const to = at + (lane - within) * perLane + first * LANE_GROUP + within;
    for (let k = 0; k < width; k++) target[to + k * LANE_GROUP] = values[from++];
  }
}

function placeDecoderRows(op: PopulationOp, image: Image): number[] {
  const outputs = outputsPerMember(op);
  let end = 0;
  return op.decodes.map(({ size }) => {
    const first = end;
    end += size;
    return image.constant(op.lanes * paddedLanes(size), ({ f32 }, at) => {
      for (let lane = 0; lane < op.lanes; lane++) {
        for (let k = 0; k < size; k++) f32[at + lane * paddedLanes(size) + k] = op.decoders[lane * outputs + first + k];
      }
    });
  });
}

/** A wide chunk's encoders, in the order in which they are read: by block of lanes, then by dimension. */
function placeWideEncoders({ encoders, dimensions }: PopulationOp, { from, to }: Chunk, image: Image): number {
  const block = ENCODED_GROUPS * LANE_GROUP;
  return image.constant(roundUp(to - from, block) * dimensions, ({ f32 }, at) => {
    for (let lane = 0; lane < to - from; lane++) {
      const first = at + (lane - (lane % block)) * dimensions + (lane % block);
      for (let k = 0; k < dimensions; k++) f32[first + k * block] = encoders[(from + lane) * dimensions + k];
    }
  });
}

export function placePopulation(op: PopulationOp, chunks: readonly Chunk[], image: Image): PopulationLayout {
  const varying = varyingParameters(op);
  const outputs = outputsPerMember(op);
  const masked = outputs <= MOST_MASKED_OUTPUTS;
  const narrow = narrowDimensions(op);
  const constantsPerLane = varying.length + narrow + (masked ? outputs : 0);
  const constants = image.constant(op.lanes * constantsPerLane, ({ f32 }, at) => {
    for (const [k, { value }] of varying.entries()) interleave(f32, at, constantsPerLane, k, value);
    if (narrow > 0) interleave(f32, at, constantsPerLane, varying.length, op.encoders, op.dimensions);
    if (masked) interleave(f32, at, constantsPerLane, varying.length + narrow, op.decoders, outputs);
  });
  const wide = narrow > 0 ? [] : chunks.map((chunk) => placeWideEncoders(op, chunk, image));
  const states = image.reserve(op.lanes * op.states.length * WORD);
  image.resetters.push(({ f32 }, trial) => {
    for (const [k, state] of op.states.entries())
      interleave(f32, states / WORD, op.states.length, k, initialState(op, state, trial));
  });
  const cuts = image.records({
    count: chunks.length,
    words: () => CHUNK_WORDS + inputLimitsOf(op),
    weight: (k) => chunks[k].to - chunks[k].from + 2 * LANE_GROUP,
    write({ i32, f32 }, k, at) {
      const { from, to, input, output } = chunks[k];
      i32.set([from * WORD, to * WORD, slotAddress(input), slotAddress(output), wide[k] ?? 0], at);
      for (let d = 0; d < inputLimitsOf(op); d++) f32[at + CHUNK_WORDS + d] = inputLimit(op, chunks[k], d);
    },
  });
  return { cuts, constants, constantsPerLane, states, decoderRows: masked ? undefined : placeDecoderRows(op, image) };
}

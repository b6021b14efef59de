/** Maps and populations. A job has each parameter, and each element of the encoders, as one run over its lanes. */

import { outputsPerMember, varyingParameters } from "../../../ir/plan/effects.ts";
import { LANE_GROUP, type Lanewise, type MapOp, type PopulationOp, type SparseOp } from "../../../ir/plan/plan.ts";
import { type Chunk, chunkPopulation } from "../../chunks.ts";
import type { Job, Words } from "./jobs.ts";
import { type DeviceMemory, JOB_LANES, type Region, splitRange, WORKGROUP } from "./memory.ts";
import { transposeInto } from "./products.ts";

function parametersOf(op: Lanewise, first: number, lanes: number): NonNullable<Job["data"]> {
  const varying = varyingParameters(op);
  return {
    words: varying.length * lanes,
    fill({ f32 }, at) {
      for (const [k, { value }] of varying.entries()) f32.set(value.subarray(first, first + lanes), at + k * lanes);
    },
  };
}

export const mapJobs = (op: MapOp, memory: DeviceMemory): Job[] =>
  splitRange(op.lanes, memory.fitting(varyingParameters(op).length, JOB_LANES)).map(([first, lanes]) => ({
    fields: { first, lanes },
    data: parametersOf(op, first, lanes),
  }));

/** Every device has 16 KiB for a workgroup. Some of it holds each invocation's partial sum. */
const WORKGROUP_WORDS = 4096 - 2 * WORKGROUP;

/** The most lanes whose decoded variables fit in the memory of a workgroup. */
export const capacityOf = ({ decodes }: PopulationOp): number =>
  Math.min(JOB_LANES, LANE_GROUP * Math.floor(WORKGROUP_WORDS / LANE_GROUP / decodes.length));

/** The most invocations that share one output. One of them then adds up their sums. */
const MOST_PARTS = 16;

/** Data: parameters; encoders; decoders, lane by lane; the input of each group of lanes; each chunk's first lane, its end and its output. */
function populationJob(op: PopulationOp, chunks: readonly Chunk[], memory: DeviceMemory, states: Region[][]): Job {
  const first = chunks[0].from;
  const outputs = outputsPerMember(op);
  const lanes = chunks[chunks.length - 1].to - first;
  const parameters = parametersOf(op, first, lanes);
  const allocation = memory.reserve("state", op.states.length * lanes);
  for (const [k, regions] of states.entries())
    regions.push({ ...allocation, at: allocation.at + k * lanes, from: first, width: lanes, rows: 1, stride: 0 });
  const encoders = parameters.words;
  const decoders = encoders + op.dimensions * lanes;
  const inputs = decoders + outputs * lanes;
  const table = inputs + lanes / LANE_GROUP;
  const parts = Math.max(1, Math.min(MOST_PARTS, Math.floor(WORKGROUP / (chunks.length * outputs))));
  const fill = (words: Words, at: number): void => {
    parameters.fill(words, at);
    transposeInto(words.f32, at + encoders, op.encoders, op.dimensions, first, lanes);
    words.f32.set(op.decoders.subarray(first * outputs, (first + lanes) * outputs), at + decoders);
    for (const [k, { from, to, input, output }] of chunks.entries()) {
      words.u32.fill(input, at + inputs + (from - first) / LANE_GROUP, at + inputs + (to - first) / LANE_GROUP);
      words.u32.set([from - first, to - first, output], at + table + 3 * k);
    }
  };
  return {
    fields: { first, lanes, states: allocation.at, encoders, decoders, inputs, table, chunks: chunks.length, parts },
    data: { words: table + 3 * chunks.length, fill },
    allocations: op.states.length > 0 ? [allocation] : [],
  };
}

/** Small members share a workgroup. A large one is spread over several, whose results `sums` adds up. */
export function populationJobs(
  op: PopulationOp,
  memory: DeviceMemory,
): { jobs: Job[]; states: Region[][]; sums?: SparseOp } {
  const perGroup =
    LANE_GROUP * (varyingParameters(op).length + op.dimensions + outputsPerMember(op) + op.states.length + 1);
  const most = LANE_GROUP * Math.max(1, memory.fitting(perGroup, capacityOf(op) / LANE_GROUP));
  const { chunks, sums } = chunkPopulation(op, most, (count) => memory.spareSlots(count));
  const packs: Chunk[][] = [];
  for (const chunk of chunks) {
    const last = packs.at(-1);
    if (last && chunk.to - last[0].from <= most) last.push(chunk);
    else packs.push([chunk]);
  }
  const states = op.states.map((): Region[] => []);
  return { jobs: packs.map((pack) => populationJob(op, pack, memory, states)), states, sums };
}

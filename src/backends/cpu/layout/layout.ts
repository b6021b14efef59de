/** Places a plan in WASM's memory, and decides which of its stages threads share. */

import { range } from "../../../ir/matrix.ts";
import { opCost } from "../../../ir/plan/cost.ts";
import { inputWidth, paddedLanes, varyingParameters } from "../../../ir/plan/effects.ts";
import type {
  DelayOp,
  HostCall,
  InputOp,
  MapOp,
  MatrixOp,
  Op,
  Plan,
  PopulationOp,
  ProbeOp,
  UpdateOp,
} from "../../../ir/plan/plan.ts";
import { describeOp } from "../../../ir/print.ts";
import { blockSteps, recordingLength } from "../../../runtime/engine.ts";
import { roundUp, total } from "../../../support/collections.ts";
import { UsageError } from "../../../support/diagnostics/errors.ts";
import { byteSize } from "../../../support/diagnostics/format.ts";
import { WORD } from "../../../support/wasm/code.ts";
import { CACHE_LINE, MOST_BYTES } from "../../../support/wasm/memory.ts";
import { chunkPopulation } from "../../chunks.ts";
import { Image, slotAddress } from "./image.ts";
import { CHUNK_LANES, interleave, type PopulationLayout, placePopulation } from "./population.ts";
import { type Comparison, comparisonRecords, denseRecords, diagonalRecords, sparseRecords } from "./products.ts";
import { listRecords, WeightsLayout } from "./weights.ts";

/**
 * An operation with the addresses of its data. `watch` looks for non-finite slots where `mask` has its bits set. It does
 * so `always` if devices write some of them, and otherwise only in a step whose slots are suspect.
 */
export type Placed =
  | { readonly kind: "sparse" | "diagonal" | "dense" | "scatter" | "list" | "compare"; readonly cuts: number }
  | { readonly kind: "matrix"; readonly op: MatrixOp; readonly cuts: number }
  | { readonly kind: "update"; readonly op: UpdateOp; readonly cuts: number }
  | { readonly kind: "map"; readonly op: MapOp; readonly constants: number }
  | ({ readonly kind: "population"; readonly op: PopulationOp } & PopulationLayout)
  | { readonly kind: "delay"; readonly op: DelayOp; readonly ring: number }
  | { readonly kind: "host"; readonly op: HostCall; readonly call: number }
  | { readonly kind: "input"; readonly op: InputOp }
  | {
      readonly kind: "probe";
      readonly op: ProbeOp;
      readonly slots: number;
      readonly recording: number;
      readonly sums: number;
    }
  | { readonly kind: "watch"; readonly slots: number; readonly mask: number; readonly always: boolean };

/** Operations that one thread runs in order, or independent ones that all threads share. */
export interface Segment {
  readonly shared: boolean;
  readonly placed: Placed[];
  /** The code returns to the host after this segment: for an exchange (a number), or to time a kernel (its name). */
  pause?: number | string;
}

export interface CpuLayout {
  readonly plan: Plan;
  /** The most steps in a block. */
  readonly block: number;
  readonly image: Image;
  readonly segments: readonly Segment[];
  /** More threads than this would cost more in waiting than they save. */
  readonly usefulThreads: number;
  readonly inputs: number;
  readonly tables: readonly number[];
  /** A word that is set once a value is non-finite. */
  readonly status: number;
  /** A word that is set when a slot may have turned non-finite: by a checksum, or because the host wrote to it. */
  readonly suspect: number;
  /** The lanes that are set in each 4-bit mask, as 16 vectors. */
  readonly laneTable: number;
  /** The same with 16 bits a lane. */
  readonly shortLaneTable: number;
  /** Each thread's scratch space for encoded values and lists of active neurons, at the end of the memory. */
  readonly scratch: number;
  readonly scratchBytes: number;
}

/** Sharing a stage costs about half a microsecond, so each thread should get twice that to do. */
const NANOSECONDS_PER_THREAD = 1000;
/** The bytes for one list of active neurons and their activities. */
export const LIST_BYTES = 2 * (CHUNK_LANES + 16) * WORD;
const COMPARE_NANOSECONDS_PER_SLOT = 0.1;
const LIST_NANOSECONDS_PER_SLOT = 0.2;

const LANE_TABLE = range(16).flatMap((bits) =>
  [...range(4).filter((lane) => bits & (1 << lane)), 0, 0, 0, 0].slice(0, 4),
);

function placeSimple(
  op: Exclude<Op, PopulationOp | HostCall>,
  image: Image,
  block: number,
  weights: WeightsLayout,
  comparisons: Comparison[],
): Placed {
  switch (op.kind) {
    case "matrix":
      return { kind: op.kind, op, cuts: weights.matrix(op) };
    case "scatter":
      return { kind: op.kind, cuts: weights.scatter(op) };
    case "update":
      return { kind: op.kind, op, cuts: weights.update(op) };
    case "sparse":
      return { kind: op.kind, cuts: image.records(sparseRecords(op)) };
    case "diagonal":
      return { kind: op.kind, cuts: image.records(diagonalRecords(op)) };
    case "dense":
      return { kind: op.kind, cuts: image.records(denseRecords(op, image, comparisons)) };
    case "delay": {
      const width = paddedLanes(op.lanes);
      const output = slotAddress(op.output) / WORD;
      const ring = image.reserve(op.steps * width * WORD);
      image.resetters.push(({ f32 }) => {
        for (let row = 0; row < op.steps; row++) f32.copyWithin(ring / WORD + row * width, output, output + width);
      });
      return { kind: op.kind, op, ring };
    }
    case "input":
      return { kind: op.kind, op };
    case "probe":
      return {
        kind: op.kind,
        op,
        slots: op.table === undefined ? slotAddress(op.address) : weights.tables[op.table],
        recording: image.reserve(recordingLength(op, block) * WORD),
        sums: image.zeroed(op.accumulate ? op.size : 0),
      };
    case "map": {
      const varying = varyingParameters(op);
      const constants = image.constant(paddedLanes(op.lanes) * varying.length, ({ f32 }, at) => {
        for (const [k, { value }] of varying.entries()) interleave(f32, at, varying.length, k, value);
      });
      return { kind: op.kind, op, constants };
    }
  }
}

export interface MemoryOptions {
  /** The least work, in nanoseconds, that is worth a thread. */
  readonly grain?: number;
  readonly block?: number;
  /** The stages before which the host exchanges values with devices. */
  readonly pauses?: readonly number[];
  /** Pauses after each operation too. */
  readonly timed?: boolean;
}

export function layOutMemory(
  plan: Plan,
  { grain = NANOSECONDS_PER_THREAD, block = blockSteps(plan), pauses = [], timed }: MemoryOptions = {},
): CpuLayout {
  let slots = plan.slots;
  const spareSlots = (count: number): number => {
    // Each chunk's slots get a cache line to themselves, since different threads write them.
    const first = roundUp(slots, CACHE_LINE / WORD);
    slots = first + paddedLanes(count);
    return first;
  };
  const populations = plan.stages.flat().filter((op) => op.kind === "population");
  const chunked = new Map<Op, ReturnType<typeof chunkPopulation>>(
    populations.map((op) => [op, chunkPopulation(op, CHUNK_LANES, spareSlots)]),
  );
  // Host calls form a part of their own, of cost 0, so that it is never shared and the leading thread runs it.
  const partsOf = (ops: readonly Op[]): Op[][] => [
    ops.filter(({ kind }) => kind !== "host"),
    ops.flatMap((op) => chunked.get(op)?.sums ?? []),
    ops.filter(({ kind }) => kind === "host"),
  ];
  let hostCalls = 0;

  const image = new Image(slotAddress(0));
  image.zeroed(slots);
  image.resetters.push(({ f32 }) => {
    for (const [k, slot] of plan.initial.slots.entries()) f32[slotAddress(slot) / WORD] = plan.initial.values[k];
  });
  const weights = new WeightsLayout(plan, image);
  const comparisons: Comparison[] = [];
  let largest = { what: "the values and weights between objects", bytes: image.size };
  const place = (op: Op): Placed => {
    if (op.kind === "host") return { kind: op.kind, op, call: hostCalls++ };
    const before = image.size;
    const placed: Placed =
      op.kind === "population"
        ? { kind: op.kind, op, ...placePopulation(op, chunked.get(op)?.chunks ?? [], image) }
        : placeSimple(op, image, block, weights, comparisons);
    if (image.size - before > largest.bytes) largest = { what: describeOp(op), bytes: image.size - before };
    return placed;
  };
  const { owners } = plan;
  const mask = image.constant(owners.length, ({ i32 }, at) => {
    for (let slot = 0; slot < owners.length; slot++) i32[at + slot] = owners[slot] < 0 ? 0 : -1;
  });
  const suspect = image.reserve(WORD);
  image.resetters.push(({ i32 }) => i32.fill(1, suspect / WORD, suspect / WORD + 1));
  type Costed = Omit<Segment, "shared"> & { cost: number };
  const withPreparation = (ops: readonly Op[]): Costed[] => {
    const stage = { placed: ops.map(place), cost: total(ops, opCost) };
    const lists = weights.takeLists();
    const compared = comparisons.splice(0);
    const placed: Placed[] = [];
    if (lists.length > 0) placed.push({ kind: "list", cuts: listRecords(lists, image) });
    if (compared.length > 0) placed.push({ kind: "compare", cuts: image.records(comparisonRecords(compared)) });
    const cost =
      LIST_NANOSECONDS_PER_SLOT * total(lists, ({ size }) => size) +
      COMPARE_NANOSECONDS_PER_SLOT * total(compared, ([start, end]) => (end - start) / WORD);
    return placed.length > 0 ? [{ placed, cost }, stage] : [stage];
  };
  const pausing = (pause: Segment["pause"]): Costed => ({ placed: [], cost: 0, pause });
  const costed: Costed[] = [
    ...plan.stages.flatMap((ops, stage) => [
      ...(pauses.includes(stage) ? [pausing(pauses.indexOf(stage))] : []),
      ...(timed
        ? ops.flatMap((op) => [...partsOf([op]).flatMap(withPreparation), pausing(describeOp(op))])
        : partsOf(ops).flatMap(withPreparation)),
    ]),
    { placed: [{ kind: "watch" as const, slots: owners.length, mask, always: pauses.length > 0 }], cost: 0 },
    ...(timed ? [pausing("watch for non-finite values")] : []),
  ];

  const segments: Segment[] = [];
  for (const { placed, cost, pause } of costed) {
    const shared = cost >= 2 * grain;
    const last = segments.at(-1);
    if (shared || !last || last.shared || last.pause !== undefined) segments.push({ shared, placed, pause });
    else {
      for (const each of placed) last.placed.push(each);
      last.pause = pause;
    }
  }
  const layout = {
    plan,
    block,
    image,
    segments,
    usefulThreads: Math.max(1, Math.floor(costed.reduce((most, { cost }) => Math.max(most, cost), 0) / grain)),
    inputs: image.reserve(block * paddedLanes(inputWidth(plan)) * WORD),
    status: image.zeroed(1),
    suspect,
    tables: weights.tables,
    laneTable: image.constant(LANE_TABLE.length, ({ i32 }, at) => i32.set(LANE_TABLE, at)),
    shortLaneTable: image.constant(LANE_TABLE.length / 2, ({ memory }, at) =>
      new Uint16Array(memory.buffer, at * WORD, LANE_TABLE.length).set(LANE_TABLE),
    ),
    scratch: image.size,
    scratchBytes: LIST_BYTES * populations.reduce((most, { decodes }) => Math.max(most, 1 + decodes.length), 0),
  };
  if (image.size <= MOST_BYTES) return layout;
  throw new UsageError(
    `the model needs ${byteSize(image.size)}, and WASM can address 4 GiB`,
    `make it smaller; the most room, ${byteSize(largest.bytes)}, goes to ${largest.what}`,
  );
}

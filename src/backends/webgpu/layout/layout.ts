/** Places one device's partition of a plan in buffers, and cuts its work into dispatches. */

import { opCost } from "../../../ir/plan/cost.ts";
import { inputWidth, paddedLanes } from "../../../ir/plan/effects.ts";
import type { Op, Plan, ProbeOp, SparseOp } from "../../../ir/plan/plan.ts";
import { describeOp } from "../../../ir/print.ts";
import { count } from "../../../support/diagnostics/format.ts";
import { invariant } from "../../../support/diagnostics/problems.ts";
import { WORD } from "../../../support/wasm/code.ts";
import type { Partition } from "../partitions.ts";
import { delayJobs, exchangeJobs, inputJobs, probeJobs } from "./copies.ts";
import {
  type BindGroup,
  bindGroupsOf,
  constantWords,
  type Dispatch,
  type GpuKernel,
  type Job,
  type JobShape,
  packJobs,
} from "./jobs.ts";
import { capacityOf, mapJobs, populationJobs } from "./lanes.ts";
import { DeviceMemory, type GpuLimits, type Region } from "./memory.ts";
import { denseJobs, sparseJobs } from "./products.ts";
import { type Launch, launchesOf } from "./sequence.ts";
import { TableLayout } from "./tables.ts";

/** The slots that cross at one exchange, and where they wait on the device. */
export interface Crossing {
  readonly slots: Int32Array;
  readonly regions: readonly Region[];
}

export interface DeviceLayout {
  readonly plan: Plan;
  readonly block: number;
  readonly limits: GpuLimits;
  readonly memory: DeviceMemory;
  readonly kernels: readonly GpuKernel[];
  /** A step's dispatches, cut at the exchanges. */
  readonly phases: readonly (readonly Dispatch[])[];
  readonly bindGroups: readonly BindGroup[];
  /** The dispatches again, with how each is joined to the one before. */
  readonly launches: readonly Launch[];
  readonly sent: readonly Crossing[];
  readonly received: readonly Crossing[];
  readonly inputs: readonly Region[];
  readonly samples: ReadonlyMap<ProbeOp, readonly Region[]>;
  readonly tables: ReadonlyMap<number, readonly Region[]>;
  /** Each state of a population; or else the ring of a delay, or the sums of a probe. */
  readonly states: ReadonlyMap<Op, readonly (readonly Region[])[]>;
}

export interface LayoutOptions {
  readonly block: number;
  readonly limits: GpuLimits;
  /** Gives each kernel dispatches of its own, so that it can be timed. */
  readonly separate: boolean;
}

export function layOutDevice(
  { plan, sent, received }: Partition,
  exchanges: readonly number[],
  { block, limits, separate }: LayoutOptions,
): DeviceLayout {
  const memory = new DeviceMemory(Math.floor(limits.bindingBytes / WORD), plan.slots);
  const tables = new TableLayout(plan, plan.stages.flat(), memory);
  const inputs = memory.regions("transfers", block, inputWidth(plan), paddedLanes(inputWidth(plan)));
  const samples = new Map<ProbeOp, Region[]>();
  const states = new Map<Op, Region[][]>();
  const partialSums: SparseOp[] = [];

  function place(op: Op): JobShape & { jobs: Job[] } {
    switch (op.kind) {
      case "sparse":
      case "diagonal":
      case "scatter":
        return { template: "sparse", jobs: sparseJobs(op, memory) };
      case "dense":
        return { template: op.kind, jobs: denseJobs(op, memory) };
      case "map":
        return { template: op.kind, op, jobs: mapJobs(op, memory) };
      case "matrix":
        return { template: op.kind, op, jobs: tables.matrixJobs(op) };
      case "update":
        return { template: op.kind, op, jobs: tables.updateJobs(op) };
      case "input":
        return { template: op.kind, jobs: inputJobs(op, inputs) };
      case "delay": {
        const ring = memory.regions("state", op.steps, op.lanes);
        states.set(op, [ring]);
        return { template: op.kind, jobs: delayJobs(op, ring) };
      }
      case "probe": {
        const placed = probeJobs(op, block, memory, op.table === undefined ? undefined : tables.tiles.get(op.table));
        samples.set(op, placed.samples);
        states.set(op, [placed.sums]);
        return { template: op.kind, op, jobs: placed.jobs };
      }
      case "population": {
        const placed = populationJobs(op, memory);
        states.set(op, placed.states);
        if (placed.sums) partialSums.push(placed.sums);
        return { template: op.kind, op, capacity: capacityOf(op), jobs: placed.jobs };
      }
      case "host":
        return invariant(false, "a module was placed on a device") as never;
    }
  }

  const kernels: GpuKernel[] = [];
  const stageOf = (all: readonly GpuKernel[]): Dispatch[] => {
    const used = all.filter(({ jobs }) => jobs.length > 0);
    kernels.push(...used);
    return packJobs(used, limits, separate);
  };
  const placeAll = (ops: readonly Op[]): Dispatch[] =>
    stageOf(ops.map((op) => ({ ...place(op), label: describeOp(op), cost: opCost(op) })));
  const crossings = (lists: readonly Int32Array[]): Crossing[] =>
    lists.map((slots) => ({ slots, regions: memory.regions("transfers", 1, slots.length) }));
  const moves = { send: crossings(sent), receive: crossings(received) };
  const move = (template: keyof typeof moves, exchange: number): Dispatch[] => {
    const crossing = moves[template][exchange];
    if (!crossing) return [];
    const label = `${template}: ${count(crossing.slots.length, "slot")}`;
    const jobs = exchangeJobs(crossing.slots, crossing.regions, memory);
    return stageOf([{ template, label, jobs, cost: crossing.slots.length }]);
  };
  const phases = [0, ...exchanges].map((first, k) => [
    ...move("receive", k - 1),
    ...plan.stages.slice(first, exchanges[k]).flatMap((ops) => [...placeAll(ops), ...placeAll(partialSums.splice(0))]),
    ...move("send", k),
  ]);
  const bindGroups = bindGroupsOf(phases.flat(), limits);
  return {
    plan,
    block,
    limits,
    memory,
    kernels,
    phases,
    bindGroups,
    launches: launchesOf(plan, bindGroups, limits, separate),
    sent: moves.send,
    received: moves.receive,
    inputs,
    samples,
    tables: tables.tiles,
    states,
  };
}

/** How many dispatches a step adds to a submission. A model that fits one workgroup adds none. */
export const dispatchesPerStep = ({ launches }: DeviceLayout): number => launches.filter(({ joins }) => !joins).length;

/** The bytes of each storage buffer. */
export const bufferSizes = (layout: DeviceLayout): number[] =>
  [layout.memory.slots, ...Object.values(layout.memory.pages).flat(), ...layout.bindGroups.map(constantWords)].map(
    (words) => words * WORD,
  );

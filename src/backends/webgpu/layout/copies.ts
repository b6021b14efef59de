/** Jobs that only move values: inputs, probes, delays, and what crosses between devices. */

import { paddedLanes } from "../../../ir/plan/effects.ts";
import type { DelayOp, InputOp, ProbeOp } from "../../../ir/plan/plan.ts";
import type { Job } from "./jobs.ts";
import { type DeviceMemory, JOB_LANES, type Region, splitRange } from "./memory.ts";

/** Splits regions into jobs of up to `most` columns. `column` counts in the host's rows; `at` is on the device. */
function acrossRegions(regions: readonly Region[], most: number, extra: (column: number, count: number) => Job): Job[] {
  return regions.flatMap((region) =>
    splitRange(region.width, most).map(([from, count]) => {
      const { fields, data, allocations = [] } = extra(region.from + from, count);
      return {
        fields: { count, at: region.at + from, width: region.width, ...fields },
        data,
        allocations: [region, ...allocations],
      };
    }),
  );
}

export const inputJobs = ({ address }: InputOp, regions: readonly Region[]): Job[] =>
  acrossRegions(regions, JOB_LANES, (column) => ({ fields: { output: address + column } }));

export const delayJobs = ({ input, output, steps }: DelayOp, ring: readonly Region[]): Job[] =>
  acrossRegions(ring, JOB_LANES, (column) => ({ fields: { input: input + column, output: output + column, steps } }));

/** Data: the address of each slot. */
export const exchangeJobs = (slots: Int32Array, regions: readonly Region[], memory: DeviceMemory): Job[] =>
  acrossRegions(regions, memory.fitting(1, JOB_LANES), (column, count) => ({
    fields: {},
    data: { words: count, fill: ({ u32 }, at) => u32.set(slots.subarray(column, column + count), at) },
  }));

/** @param tiles The tiles of the recorded table, for a probe of a table. */
export function probeJobs(
  op: ProbeOp,
  block: number,
  memory: DeviceMemory,
  tiles?: readonly Region[],
): { jobs: Job[]; samples: Region[]; sums: Region[] } {
  const jobs = [] as Job[][];
  const samples = [] as Region[];
  const sums = [] as Region[];
  const rows = Math.ceil(block / op.every);
  for (const tile of tiles ?? [undefined]) {
    const start = tile?.from ?? 0;
    for (const region of memory.regions("transfers", rows, tile?.width ?? op.size, paddedLanes(op.size))) {
      const sum = op.accumulate ? memory.reserve("state", region.width) : undefined;
      if (sum) sums.push({ ...region, ...sum, rows: 1 });
      samples.push({ ...region, from: start + region.from });
      jobs.push(
        acrossRegions([region], JOB_LANES, (column) => ({
          fields: { input: (tile?.at ?? op.address) + column, sums: (sum?.at ?? 0) + column - region.from },
          allocations: [tile, sum].filter((allocation) => allocation !== undefined),
        })),
      );
    }
  }
  return { jobs: jobs.flat(), samples, sums };
}

import { paddedLanes } from "../../../ir/plan/effects.ts";
import type { DelayOp, InputOp, ProbeOp } from "../../../ir/plan/plan.ts";
import type { Job } from "./jobs.ts";
import { type DeviceMemory, JOB_LANES, type Strip, stretches } from "./memory.ts";

/** Jobs that only move values: inputs, probes, delays, and what crosses between devices. */

/** A job for each stretch of some strips. `column` counts in the host's rows, and `at` is that column's place in the first row. */
function acrossStrips(strips: readonly Strip[], most: number, extra: (column: number, count: number) => Job): Job[] {
  return strips.flatMap((strip) =>
    stretches(strip.width, most).map(([from, count]) => {
      const { fields, data, spots = [] } = extra(strip.from + from, count);
      return { fields: { count, at: strip.at + from, width: strip.width, ...fields }, data, spots: [strip, ...spots] };
    }),
  );
}

export const inputJobs = ({ address }: InputOp, strips: readonly Strip[]): Job[] =>
  acrossStrips(strips, JOB_LANES, (column) => ({ fields: { output: address + column } }));

export const delayJobs = ({ input, output, steps }: DelayOp, ring: readonly Strip[]): Job[] =>
  acrossStrips(ring, JOB_LANES, (column) => ({ fields: { input: input + column, output: output + column, steps } }));

/** Data: the address of each slot. */
export const exchangeJobs = (slots: Int32Array, strips: readonly Strip[], memory: DeviceMemory): Job[] =>
  acrossStrips(strips, memory.fitting(1, JOB_LANES), (column, count) => ({
    fields: {},
    data: { words: count, fill: ({ u32 }, at) => u32.set(slots.subarray(column, column + count), at) },
  }));

/** @param tiles Those of the table that it records, if it does. */
export function probeJobs(
  op: ProbeOp,
  block: number,
  memory: DeviceMemory,
  tiles?: readonly Strip[],
): { jobs: Job[]; samples: Strip[]; sums: Strip[] } {
  const jobs = [] as Job[][];
  const samples = [] as Strip[];
  const sums = [] as Strip[];
  const rows = Math.ceil(block / op.every);
  for (const tile of tiles ?? [undefined]) {
    const start = tile?.from ?? 0;
    for (const strip of memory.strips("samples", rows, tile?.width ?? op.size, paddedLanes(op.size))) {
      const sum = op.accumulate ? memory.reserve("state", strip.width) : undefined;
      if (sum) sums.push({ ...strip, ...sum, rows: 1 });
      samples.push({ ...strip, from: start + strip.from });
      jobs.push(
        acrossStrips([strip], JOB_LANES, (column) => ({
          fields: { input: (tile?.at ?? op.address) + column, sums: (sum?.at ?? 0) + column - strip.from },
          spots: [tile, sum].filter((spot) => spot !== undefined),
        })),
      );
    }
  }
  return { jobs: jobs.flat(), samples, sums };
}

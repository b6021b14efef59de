/** The work of a device, cut into one job for each workgroup. */

import type { MapOp, MatrixOp, PopulationOp, ProbeOp, UpdateOp } from "../../../ir/plan/plan.ts";
import { WORD } from "../../../support/wasm/code.ts";
import type { Allocation, Area, GpuLimits } from "./memory.ts";

export interface Words {
  readonly f32: Float32Array;
  readonly u32: Uint32Array;
}

/** One workgroup's work. Its record in a dispatch's constants is its kernel's number, its fields and its data. */
export interface Job {
  /** Whole numbers that the shader knows by these names. All jobs of a kernel have the same ones, in the same order. */
  readonly fields: Readonly<Record<string, number>>;
  readonly data?: { readonly words: number; fill(words: Words, at: number): void };
  /** The memory that the job uses, whose pages the dispatch must bind. */
  readonly allocations?: readonly Allocation[];
}

/** A template to print, and what to print into it. */
export type JobShape =
  | { readonly template: "sparse" | "dense" | "delay" | "input" | "send" | "receive" }
  | { readonly template: "map"; readonly op: MapOp }
  | { readonly template: "population"; readonly op: PopulationOp; readonly capacity: number }
  | { readonly template: "matrix"; readonly op: MatrixOp }
  | { readonly template: "update"; readonly op: UpdateOp }
  | { readonly template: "probe"; readonly op: ProbeOp };

export type GpuKernel = JobShape & { readonly label: string; readonly jobs: readonly Job[] };

export interface Dispatch {
  readonly jobs: { readonly kernel: number; readonly job: Job }[];
  readonly pages: Partial<Record<Area, number>>;
  /** The size of its constants: the address of each job's record, and then the records. */
  words: number;
}

const recordWords = ({ fields, data }: Job): number => 1 + Object.keys(fields).length + (data?.words ?? 0);

/** Packs independent kernels into few dispatches, within the limits. With `separate`, kernels share no dispatch. */
export function packJobs(kernels: readonly GpuKernel[], limits: GpuLimits, separate: boolean): Dispatch[] {
  const dispatches: Dispatch[] = [];
  for (const [kernel, { jobs }] of kernels.entries()) {
    for (const job of jobs) {
      const words = 1 + recordWords(job);
      const allocations = job.allocations ?? [];
      const takes = ({ jobs: taken, pages, words: used }: Dispatch): boolean =>
        (!separate || taken[0].kernel === kernel) &&
        taken.length < limits.workgroups &&
        (used + words) * WORD <= limits.bindingBytes &&
        allocations.every(({ area, page }) => (pages[area] ?? page) === page);
      const dispatch = dispatches.findLast(takes) ?? dispatches[dispatches.push({ jobs: [], pages: {}, words: 0 }) - 1];
      dispatch.jobs.push({ kernel, job });
      dispatch.words += words;
      for (const { area, page } of allocations) dispatch.pages[area] = page;
    }
  }
  return dispatches;
}

export function constantsOf({ jobs, words }: Dispatch): Uint32Array<ArrayBuffer> {
  const u32 = new Uint32Array(words);
  const view = { u32, f32: new Float32Array(u32.buffer) };
  let at = jobs.length;
  for (const [k, { kernel, job }] of jobs.entries()) {
    const head = [kernel, ...Object.values(job.fields)];
    u32[k] = at;
    u32.set(head, at);
    job.data?.fill(view, at + head.length);
    at += recordWords(job);
  }
  return u32;
}

/** The work of a device, cut into one job for each workgroup. */

import type { MapOp, MatrixOp, PopulationOp, ProbeOp, UpdateOp } from "../../../ir/plan/plan.ts";
import { WORD } from "../../../support/wasm/code.ts";
import { type Allocation, AREAS, type Area, type GpuLimits } from "./memory.ts";

export interface Words {
  readonly f32: Float32Array;
  readonly u32: Uint32Array;
}

/** One workgroup's work. Its record in the constants is its kernel's number, its fields and its data. */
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

export type GpuKernel = JobShape & {
  readonly label: string;
  readonly jobs: readonly Job[];
  /** The estimated work of all its jobs, in nanoseconds of a CPU core. */
  readonly cost: number;
};

/** Jobs whose records lie in one buffer of constants, and which use one page of each area. */
export interface JobTable {
  readonly jobs: { readonly kernel: GpuKernel; readonly job: Job }[];
  readonly pages: Partial<Record<Area, number>>;
  /** The size of the jobs' records, and of the address of each. */
  words: number;
}

/** Independent jobs, which run side by side. */
export type Dispatch = JobTable;

/** Consecutive dispatches that share their buffers, so that the host binds nothing between them. */
export interface BindGroup extends JobTable {
  /** The number of its first job within a step. */
  readonly first: number;
  readonly dispatches: Dispatch[];
}

/** The words that a table takes in its buffer, which begins with the number of the first job. */
export const constantWords = ({ words }: Pick<JobTable, "words">): number => 1 + words;

const recordWords = ({ fields, data }: Job): number => 1 + Object.keys(fields).length + (data?.words ?? 0);

/** Packs independent kernels into few dispatches, within the limits. With `separate`, kernels share no dispatch. */
export function packJobs(kernels: readonly GpuKernel[], limits: GpuLimits, separate: boolean): Dispatch[] {
  const dispatches: Dispatch[] = [];
  for (const kernel of kernels) {
    for (const job of kernel.jobs) {
      const words = 1 + recordWords(job);
      const allocations = job.allocations ?? [];
      const takes = ({ jobs: taken, pages, words: used }: Dispatch): boolean =>
        (!separate || taken[0].kernel === kernel) &&
        taken.length < limits.workgroups &&
        constantWords({ words: used + words }) * WORD <= limits.bindingBytes &&
        allocations.every(({ area, page }) => (pages[area] ?? page) === page);
      const dispatch = dispatches.findLast(takes) ?? dispatches[dispatches.push({ jobs: [], pages: {}, words: 0 }) - 1];
      dispatch.jobs.push({ kernel, job });
      dispatch.words += words;
      for (const { area, page } of allocations) dispatch.pages[area] = page;
    }
  }
  return dispatches;
}

/** Groups the dispatches of a step, in their order. */
export function bindGroupsOf(dispatches: readonly Dispatch[], limits: GpuLimits): BindGroup[] {
  const groups: BindGroup[] = [];
  let first = 0;
  for (const dispatch of dispatches) {
    const { jobs, pages, words } = dispatch;
    const last = groups.at(-1);
    const fits =
      last &&
      constantWords({ words: last.words + words }) * WORD <= limits.bindingBytes &&
      AREAS.every((area) => (last.pages[area] ?? pages[area]) === (pages[area] ?? last.pages[area]));
    const group = fits ? last : groups[groups.push({ first, dispatches: [], jobs: [], pages: {}, words: 0 }) - 1];
    group.dispatches.push(dispatch);
    for (const job of jobs) group.jobs.push(job);
    Object.assign(group.pages, pages);
    group.words += words;
    first += jobs.length;
  }
  return groups;
}

/**
 * The number of the first job; for each job, twice its record's address, plus 1 if it continues; and then the records.
 * @param continuing For each job of a step, whether its workgroup goes on to the next.
 */
export function constantsOf(
  group: BindGroup,
  kernels: readonly GpuKernel[],
  continuing: readonly boolean[],
): Uint32Array<ArrayBuffer> {
  const numbers = new Map(kernels.map((kernel, k) => [kernel, k]));
  const u32 = new Uint32Array(constantWords(group));
  const view = { u32, f32: new Float32Array(u32.buffer) };
  u32[0] = group.first;
  let at = 1 + group.jobs.length;
  for (const [k, { kernel, job }] of group.jobs.entries()) {
    const head = [numbers.get(kernel) as number, ...Object.values(job.fields)];
    u32[1 + k] = 2 * at + Number(continuing[group.first + k]);
    u32.set(head, at);
    job.data?.fill(view, at + head.length);
    at += recordWords(job);
  }
  return u32;
}

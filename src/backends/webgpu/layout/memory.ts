/** A device's memory, planned before any of it is allocated. All sizes and addresses count 32-bit words. */

import { startsOf } from "../../../ir/matrix.ts";

/** Invocations in a workgroup. */
export const WORKGROUP = 64;
/** The most lanes or slots that one workgroup takes. */
export const JOB_LANES = 4 * WORKGROUP;

export interface GpuLimits {
  /** The most bytes in one storage binding. */
  readonly bindingBytes: number;
  /** The most workgroups in one dispatch. */
  readonly workgroups: number;
}

/** What WebGPU promises of every device. */
export const DEFAULT_LIMITS: GpuLimits = { bindingBytes: 128 * 2 ** 20, workgroups: 65_535 };

/** What lasts from step to step, and what comes from the host or goes to it. */
export const AREAS = ["state", "transfers"] as const;
export type Area = (typeof AREAS)[number];

export interface Allocation {
  readonly area: Area;
  /** One of the area's buffers. */
  readonly page: number;
  readonly at: number;
}

/** A device's copy of `width` columns of a host array, from column `from` on. The host's rows are `stride` apart. */
export interface Region extends Allocation {
  readonly from: number;
  readonly width: number;
  readonly rows: number;
  readonly stride: number;
}

/** Allocates in the last of the pages with these sizes, or in a new page. An oversized block gets its own page. */
export function allocate(sizes: number[], words: number, pageWords: number): Omit<Allocation, "area"> {
  if (sizes[sizes.length - 1] > 0 && sizes[sizes.length - 1] + words > pageWords) sizes.push(0);
  const page = sizes.length - 1;
  sizes[page] += words;
  return { page, at: sizes[page] - words };
}

export class DeviceMemory {
  /** The size of each page. */
  readonly pages: Record<Area, number[]> = { state: [0], transfers: [0] };

  constructor(
    readonly pageWords: number,
    public slots: number,
  ) {}

  /** The address of slots beyond those of the plan. */
  spareSlots(count: number): number {
    this.slots += count;
    return this.slots - count;
  }

  reserve(area: Area, words: number): Allocation {
    return { area, ...allocate(this.pages[area], words, this.pageWords) };
  }

  /** Allocates rows × columns, split by columns into the fewest regions that each fit a page. */
  regions(area: Area, rows: number, columns: number, stride = columns): Region[] {
    return splitRange(columns, this.pageWords / rows).map(([from, width]) => ({
      ...this.reserve(area, rows * width),
      from,
      width,
      rows,
      stride,
    }));
  }

  /** How many items of this size fit in a page beside a job's fields, up to `most`. */
  fitting(words: number, most: number): number {
    return Math.min(most, Math.floor((this.pageWords - FIELD_ROOM) / words));
  }
}

const FIELD_ROOM = 32;

/** Splits `count` items into runs of at most `longest`. For example, (5, 2) gives [0, 2], [2, 2] and [4, 1]. */
export function splitRange(count: number, longest: number): [from: number, length: number][] {
  const length = Math.max(1, Math.floor(longest));
  return startsOf(count, length).map((from) => [from, Math.min(length, count - from)]);
}

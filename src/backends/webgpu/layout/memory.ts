import { startsOf } from "../../../ir/matrix.ts";

/** A device's memory, planned before any of it is allocated. All sizes and addresses count 32-bit words. */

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

/** What lasts from step to step; what comes from the host; and what goes to it. */
export const AREAS = ["state", "feeds", "samples"] as const;
export type Area = (typeof AREAS)[number];

export interface Spot {
  readonly area: Area;
  /** One of the area's buffers. */
  readonly page: number;
  readonly at: number;
}

/** Holds `width` columns of an array of the host, from column `from` on. The host's rows are `stride` apart. */
export interface Strip extends Spot {
  readonly from: number;
  readonly width: number;
  readonly rows: number;
  readonly stride: number;
}

/** Takes room in the last of the pages with these sizes, or in a new one. What is larger than a page gets one to itself. */
export function allot(sizes: number[], words: number, pageWords: number): Omit<Spot, "area"> {
  if (sizes[sizes.length - 1] > 0 && sizes[sizes.length - 1] + words > pageWords) sizes.push(0);
  const page = sizes.length - 1;
  sizes[page] += words;
  return { page, at: sizes[page] - words };
}

export class DeviceMemory {
  /** The size of each page. */
  readonly pages: Record<Area, number[]> = { state: [0], feeds: [0], samples: [0] };

  constructor(
    readonly pageWords: number,
    public slots: number,
  ) {}

  /** The address of slots beyond those of the plan. */
  spareSlots(count: number): number {
    this.slots += count;
    return this.slots - count;
  }

  reserve(area: Area, words: number): Spot {
    return { area, ...allot(this.pages[area], words, this.pageWords) };
  }

  /** Room for rows × columns, cut into as few strips as fit their pages. */
  strips(area: Area, rows: number, columns: number, stride = columns): Strip[] {
    return stretches(columns, this.pageWords / rows).map(([from, width]) => ({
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

/** The start and the length of each stretch of at most `longest` among `count` items. */
export function stretches(count: number, longest: number): [from: number, length: number][] {
  const length = Math.max(1, Math.floor(longest));
  return startsOf(count, length).map((from) => [from, Math.min(length, count - from)]);
}

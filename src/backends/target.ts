/** Each backend, described as data. Code outside this folder asks these fields, and never a backend's name. */

import type { MemoryLimit } from "../nef/footprint.ts";
import { UsageError } from "../support/diagnostics/errors.ts";
import { MOST_BYTES } from "../support/wasm/memory.ts";

export const BACKENDS = ["cpu", "webgpu", "reference"] as const;
export type Backend = (typeof BACKENDS)[number];

export const DEFAULT_BACKEND: Backend = "cpu";

export interface Target {
  readonly name: Backend;
  /** The most that a model may take, counted at 4 bytes a value. */
  readonly memory: MemoryLimit;
  /** The lanes of one instruction. Plans pad their runs of lanes to `LANE_GROUP`, which is a multiple of it. */
  readonly vectorWidth: number;
  /** The backend runs on devices, so the pass `place` gives each object one. */
  readonly placesWork: boolean;
  /** The kinds of generated code in its compiled folder. With `wgsl`, there is also WASM for any work left on the CPU. */
  readonly emits: readonly ("wasm" | "wgsl" | "javascript")[];
  /** The backend prints its code from the plan as it starts, so it can run any compiled folder. */
  readonly needsNoFiles: boolean;
}

const WASM_MEMORY: MemoryLimit = { bytes: MOST_BYTES, reason: "WASM can address 4 GiB" };

export const TARGETS: Readonly<Record<Backend, Target>> = {
  cpu: { name: "cpu", memory: WASM_MEMORY, vectorWidth: 4, placesWork: false, emits: ["wasm"], needsNoFiles: false },
  webgpu: {
    name: "webgpu",
    // A device's buffers are paged, so the limit is the compiler's: it counts values in 32-bit integers.
    memory: { bytes: 2 ** 34, reason: "nefc can lay out 16 GiB for WebGPU" },
    vectorWidth: 1,
    placesWork: true,
    emits: ["wgsl"],
    needsNoFiles: false,
  },
  // The oracle of the CPU backend. Its folder has that backend's code too, so it has the same memory limit.
  reference: {
    name: "reference",
    memory: WASM_MEMORY,
    vectorWidth: 1,
    placesWork: false,
    emits: ["wasm", "javascript"],
    needsNoFiles: true,
  },
};

/** The target that a user names. */
export function targetOf(name: string = DEFAULT_BACKEND): Target {
  const backend = BACKENDS.find((known) => known === name);
  if (backend) return TARGETS[backend];
  throw new UsageError(`there is no backend "${name}"`, `use one of ${BACKENDS.join(", ")}`);
}

/** The target for a side run on the host, such as the ideal model beside the real one. */
export const hostTargetOf = (name?: string): Target => (targetOf(name).placesWork ? targetOf() : targetOf(name));

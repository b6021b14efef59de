/** The options with which a plan is started on a backend. */

import type { OptionNames } from "../runtime/options.ts";
import { UsageError } from "../support/diagnostics/errors.ts";
import type { CpuLayout } from "./cpu/layout/layout.ts";
import { type Backend, targetOf } from "./target.ts";
import type { Arrangement } from "./webgpu/arrangement.ts";
import type { GpuLimits } from "./webgpu/layout/memory.ts";

export interface StartOptions {
  /** `cpu` (WASM SIMD, the default), `webgpu` or `reference` (plain JavaScript in 64 bits). */
  readonly backend?: Backend;
  /** The most threads to use. The default is the cores available. Results do not depend on it. */
  readonly threads?: number;
  /** Keys noise and initial states. The default is 0. */
  readonly trial?: number;
  /** With `webgpu`: the adapter of each device to spread the model over. An index may repeat. */
  readonly devices?: readonly number[];
  /** With `webgpu`: what a browser has as `navigator.gpu`. The default is that, or in Node the package `webgpu`. */
  readonly gpu?: object;
  /** With `webgpu`: lower limits than WebGPU's defaults, at which to split the work. */
  readonly limits?: Partial<GpuLimits>;
  /** Times each kernel and each transfer, for `sim.profile`. That slows the run. */
  readonly profile?: boolean;
}

export const START_OPTIONS: OptionNames<StartOptions> = {
  backend: true,
  threads: true,
  trial: true,
  devices: true,
  gpu: true,
  limits: true,
  profile: true,
};

/** Gives a plan's code, by generating it or by reading it. */
export interface CodeSource {
  wasm(layout: CpuLayout): Uint8Array<ArrayBuffer> | Promise<Uint8Array<ArrayBuffer>>;
  wgsl(arrangement: Arrangement): Promise<ReadonlyMap<string, string>>;
}

export function checkDevices({ backend, devices }: StartOptions): void {
  if (devices === undefined) return;
  if (
    !Array.isArray(devices) ||
    devices.length === 0 ||
    devices.length > MOST_DEVICES ||
    !devices.every((index) => Number.isInteger(index) && index >= 0)
  )
    throw new UsageError(
      `devices must be 1 to ${MOST_DEVICES} indices of adapters, not ${devices}`,
      "give a list such as 0,1; nefc devices shows them",
    );
  if (!targetOf(backend).placesWork) throw new UsageError("devices are for the backend webgpu", "add --backend webgpu");
}

const MOST_DEVICES = 64;

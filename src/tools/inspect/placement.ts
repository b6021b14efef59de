/** Summarises how a model is placed on the devices of a WebGPU run. */

import { arrange } from "../../backends/webgpu/arrangement.ts";
import { generateWgsl } from "../../backends/webgpu/generate.ts";
import { bufferSizes, dispatchesPerStep } from "../../backends/webgpu/layout/layout.ts";
import type { Model } from "../../ir/model/model.ts";
import { ensemblesOf } from "../../ir/model/ports.ts";
import { HOST, type Plan } from "../../ir/plan/plan.ts";
import { neuronsOf } from "../../passes/analysis.ts";
import { groupBy, total } from "../../support/collections.ts";

export interface DeviceSummary {
  /** A position in `--devices`, or `cpu`. */
  readonly device: number | "cpu";
  readonly ensembles: readonly string[];
  readonly neurons: number;
  readonly bytes: number;
  readonly dispatches_per_step: number;
}

export interface PlacementSummary {
  readonly placement: readonly DeviceSummary[];
  /** On all devices together. */
  readonly dispatches_per_step: number;
  /** Uploads and downloads together, not counting inputs and probes. */
  readonly values_copied_per_step: number;
  readonly exchanges_per_step: number;
  readonly steps_per_block: number;
  readonly memory_bytes: number;
  readonly code_bytes: number;
}

export function summarisePlacement(model: Model, plan: Plan): PlacementSummary {
  const arrangement = arrange(plan);
  const { devices, host, exchanges, block } = arrangement;
  const byDevice = groupBy(ensemblesOf(model), ({ path }) => model.devices?.get(path));
  const contentsOf = (device: number) => ({
    ensembles: (byDevice.get(device) ?? []).map(({ path }) => path),
    neurons: total(byDevice.get(device) ?? [], neuronsOf),
  });
  const placement: DeviceSummary[] = devices.map((layout, device) => ({
    device,
    ...contentsOf(device),
    bytes: total(bufferSizes(layout), (bytes) => bytes),
    dispatches_per_step: dispatchesPerStep(layout),
  }));
  if (host) placement.push({ device: "cpu", ...contentsOf(HOST), bytes: host.image.size, dispatches_per_step: 0 });
  const copies = devices.flatMap(({ sent, received }) => [...sent, ...received]);
  return {
    placement,
    dispatches_per_step: total(placement, (entry) => entry.dispatches_per_step),
    values_copied_per_step: total(copies, ({ slots }) => slots.length),
    exchanges_per_step: exchanges.length,
    steps_per_block: block,
    memory_bytes: total(placement, ({ bytes }) => bytes),
    code_bytes: total(generateWgsl(arrangement).values(), ({ length }) => length),
  };
}

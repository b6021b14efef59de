/** All that is decided about a run on WebGPU before any device is opened. */

import type { Plan } from "../../ir/plan/plan.ts";
import { valuesPerStep } from "../../runtime/engine.ts";
import { type CpuLayout, layOutMemory } from "../cpu/layout/layout.ts";
import { type DeviceLayout, layOutDevice } from "./layout/layout.ts";
import { DEFAULT_LIMITS, type GpuLimits } from "./layout/memory.ts";
import { splitPlan } from "./partitions.ts";

export interface Arrangement {
  readonly plan: Plan;
  readonly block: number;
  readonly exchanges: readonly number[];
  readonly devices: readonly DeviceLayout[];
  /** The CPU's partition, unless one device does everything. */
  readonly host?: CpuLayout;
}

/** A round trip costs milliseconds, so a block has hundreds of steps unless its samples would fill the memory. */
const BLOCK = { most: 500, least: 100, usualValues: 2 ** 22, mostValues: 2 ** 28 };

export function arrange(plan: Plan, limits: Partial<GpuLimits> = {}, timed = false): Arrangement {
  const values = valuesPerStep(plan);
  const block = Math.max(
    1,
    Math.floor(Math.min(BLOCK.most, BLOCK.mostValues / values, Math.max(BLOCK.least, BLOCK.usualValues / values))),
  );
  const { host, devices, exchanges } = splitPlan(plan);
  const options = { block, limits: { ...DEFAULT_LIMITS, ...limits }, separate: timed };
  const alone = devices.length === 1 && host.plan.stages.flat().every(({ kind }) => kind === "input");
  return {
    plan,
    block,
    exchanges,
    devices: devices.map((partition) => layOutDevice(partition, exchanges, options)),
    host: alone ? undefined : layOutMemory(host.plan, { block, pauses: exchanges, timed }),
  };
}

/** The name of each device's shader. */
export const shaderNames = ({ devices }: Arrangement): string[] =>
  devices.map((_, device) => `${devices.length > 1 ? `device${device}-` : ""}step.wgsl`);

import { hostCallsOf } from "../ir/plan/effects.ts";
import type { Plan } from "../ir/plan/plan.ts";
import type { Engine } from "../runtime/engine.ts";
import { type ModuleLoader, ModuleNode } from "../runtime/modules.ts";
import type { OptionNames } from "../runtime/options.ts";
import { Profile } from "../runtime/profile.ts";
import type { Checkpointing } from "../runtime/simulator.ts";
import { requireTrial, Simulator } from "../runtime/simulator.ts";
import { UsageError } from "../support/diagnostics/errors.ts";
import { threadsToUse } from "../support/threads/workers.ts";
import { hasWasm } from "../support/wasm/memory.ts";
import { startCpu } from "./cpu/engine.ts";
import { type CpuLayout, layOutMemory } from "./cpu/layout/layout.ts";
import { startReference } from "./reference/engine.ts";
import type { Arrangement } from "./webgpu/arrangement.ts";
import type { GpuLimits } from "./webgpu/layout/memory.ts";

export const BACKENDS = ["cpu", "webgpu", "reference"] as const;
export type Backend = (typeof BACKENDS)[number];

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

interface PlanOptions extends StartOptions {
  /** For a caller that starts many short runs: on one thread, the code is not warmed up first. */
  readonly hurried?: boolean;
}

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
  if (backend !== "webgpu") throw new UsageError("devices are for the backend webgpu", "add --backend webgpu");
}

const MOST_DEVICES = 64;

export function requireBackend(name: string): Backend {
  const backend = BACKENDS.find((known) => known === name);
  if (backend) return backend;
  throw new UsageError(`there is no backend "${name}"`, `use one of ${BACKENDS.join(", ")}`);
}

export const importFile: ModuleLoader = async (file) => import((await import("node:url")).pathToFileURL(file).href);

async function startEngine(plan: Plan, options: PlanOptions, code: CodeSource, profile?: Profile): Promise<Engine> {
  const backend = requireBackend(options.backend ?? "cpu");
  const threads = await threadsToUse(options.threads);
  if (backend === "reference") return startReference(plan, profile);
  if (backend === "webgpu")
    return (await import("./webgpu/start.ts")).startWebGpu(plan, options, code, threads, profile);
  if (!hasWasm())
    throw new UsageError("the cpu backend needs WebAssembly, which is turned off here", "use --backend reference");
  const layout = layOutMemory(plan, { timed: options.profile });
  return startCpu(layout, await code.wasm(layout), threads, profile, options.hurried);
}

export async function startPlan(
  plan: Plan,
  options: PlanOptions,
  code: CodeSource,
  loader: ModuleLoader = importFile,
  checkpointing?: Checkpointing,
): Promise<Simulator> {
  const trial = requireTrial(options.trial ?? 0);
  const profile = options.profile ? new Profile() : undefined;
  checkDevices(options);
  const modules = await Promise.all(hostCallsOf(plan).map((call) => ModuleNode.load(call, plan.header.dt, loader)));
  return new Simulator(plan, await startEngine(plan, options, code, profile), trial, modules, profile, checkpointing);
}

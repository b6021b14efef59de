import { hostCallsOf } from "../ir/effects.ts";
import { UsageError } from "../ir/errors.ts";
import type { Plan } from "../ir/plan.ts";
import { type ModuleLoader, ModuleNode } from "../runtime/modules.ts";
import { requireTrial, Simulator } from "../runtime/simulator.ts";
import { threadsToUse } from "../threads/workers.ts";
import { hasWasm } from "../wasm/memory.ts";
import { startCpu } from "./cpu/engine.ts";
import { type Layout, layOutMemory } from "./cpu/layout/layout.ts";
import { startReference } from "./reference/engine.ts";

export const BACKENDS = ["cpu", "reference"] as const;
export type Backend = (typeof BACKENDS)[number];

export interface StartOptions {
  /** `cpu` (WASM SIMD, the default) or `reference` (plain JavaScript in 64 bits). */
  readonly backend?: Backend;
  /** The most threads to use. The default is the cores available. Results do not depend on it. */
  readonly threads?: number;
  /** Keys noise and initial states. The default is 0. */
  readonly trial?: number;
}

export function requireBackend(name: string): Backend {
  const backend = BACKENDS.find((known) => known === name);
  if (backend) return backend;
  const message = name === "webgpu" ? 'the backend "webgpu" is not supported yet' : `there is no backend "${name}"`;
  throw new UsageError(message, `use ${BACKENDS.join(" or ")}`);
}

export const importFile: ModuleLoader = async (file) => import((await import("node:url")).pathToFileURL(file).href);

/** @param wasm Gives the plan's WebAssembly, by generating it or by reading it. */
export async function startPlan(
  plan: Plan,
  { backend = "cpu", threads, trial = 0 }: StartOptions,
  wasm: (layout: Layout) => Uint8Array<ArrayBuffer> | Promise<Uint8Array<ArrayBuffer>>,
  loader: ModuleLoader = importFile,
): Promise<Simulator> {
  requireTrial(trial);
  const mostThreads = await threadsToUse(threads);
  const modules = await Promise.all(hostCallsOf(plan).map((call) => ModuleNode.load(call, plan.header.dt, loader)));
  if (requireBackend(backend) === "reference") return new Simulator(plan, startReference(plan), trial, modules);
  if (!hasWasm())
    throw new UsageError("the cpu backend needs WebAssembly, which is turned off here", "use --backend reference");
  const layout = layOutMemory(plan);
  return new Simulator(plan, await startCpu(plan, layout, await wasm(layout), mostThreads), trial, modules);
}

import { hostCallsOf } from "../ir/plan/effects.ts";
import { LANE_GROUP, type Plan } from "../ir/plan/plan.ts";
import type { Engine } from "../runtime/engine.ts";
import { type ModuleLoader, ModuleNode } from "../runtime/modules.ts";
import { Profile } from "../runtime/profile.ts";
import { type Checkpointing, requireTrial, Simulator } from "../runtime/simulator.ts";
import { UsageError } from "../support/diagnostics/errors.ts";
import { invariant } from "../support/diagnostics/problems.ts";
import { threadsToUse } from "../support/threads/workers.ts";
import { hasWasm } from "../support/wasm/memory.ts";
import { startCpu } from "./cpu/engine.ts";
import { layOutMemory } from "./cpu/layout/layout.ts";
import { type CodeSource, checkDevices, type StartOptions } from "./options.ts";
import { startReference } from "./reference/engine.ts";
import { targetOf } from "./target.ts";

interface PlanOptions extends StartOptions {
  /** Skips the warm-up on one thread, for a caller that starts many short runs. */
  readonly skipWarmUp?: boolean;
}

export const importFile: ModuleLoader = async (file) => import((await import("node:url")).pathToFileURL(file).href);

async function startEngine(plan: Plan, options: PlanOptions, code: CodeSource, profile?: Profile): Promise<Engine> {
  const { name, vectorWidth } = targetOf(options.backend);
  invariant(LANE_GROUP % vectorWidth === 0, `plans are not padded to whole vectors of the backend ${name}`);
  const threads = await threadsToUse(options.threads);
  switch (name) {
    case "reference":
      return startReference(plan, profile);
    case "webgpu":
      return (await import("./webgpu/start.ts")).startWebGpu(plan, options, code, threads, profile);
    case "cpu": {
      if (!hasWasm())
        throw new UsageError("the cpu backend needs WebAssembly, which is turned off here", "use --backend reference");
      const layout = layOutMemory(plan, { timed: options.profile });
      return startCpu(layout, await code.wasm(layout), threads, profile, options.skipWarmUp);
    }
  }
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

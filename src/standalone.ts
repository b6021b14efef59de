/** The `model.js` of a compiled model. It is bundled whole, and reads only the files beside it. */

import { type CodeSource, START_OPTIONS, type StartOptions } from "./backends/options.ts";
import { startPlan } from "./backends/start.ts";
import { targetOf } from "./backends/target.ts";
import { shaderNames } from "./backends/webgpu/arrangement.ts";
import { warnOfUnknown } from "./runtime/options.ts";
import { decodePlan, FILES } from "./runtime/plan-file.ts";
import type { Simulator } from "./runtime/simulator.ts";
import { UsageError } from "./support/diagnostics/errors.ts";

async function readBeside(name: string): Promise<Uint8Array<ArrayBuffer>> {
  const url = new URL(name, import.meta.url);
  if (url.protocol === "file:") return (await import("node:fs/promises")).readFile(url);
  const response = await fetch(url);
  if (!response.ok) throw new Error(`cannot load ${url}: ${response.status}`);
  return new Uint8Array(await response.arrayBuffer());
}

const beside: CodeSource = {
  wasm: () => readBeside(FILES.wasm),
  async wgsl(arrangement) {
    const read = async (name: string) => [name, new TextDecoder().decode(await readBeside(name))] as const;
    return new Map(await Promise.all(shaderNames(arrangement).map(read)));
  },
};

/** Starts a simulator, with `run`, `stream`, `setInput`, `reset` and `close`. */
export async function start(options: StartOptions = {}): Promise<Simulator> {
  warnOfUnknown("start", options, START_OPTIONS);
  const [json, constants] = await Promise.all([FILES.plan, FILES.constants].map(readBeside));
  const { plan, backend } = decodePlan(new TextDecoder().decode(json), constants);
  const target = targetOf(options.backend ?? backend);
  const hasCode = target.needsNoFiles || target.emits.every((kind) => targetOf(backend).emits.includes(kind));
  if (options.profile || options.limits || !hasCode)
    throw new UsageError(
      `this folder holds only the plain code for the backend ${backend}`,
      "compile the spec for another backend, or open the folder with nefc's load()",
    );
  return startPlan(
    plan,
    { ...options, backend: target.name },
    beside,
    (file) => import(new URL(file.split("/").map(encodeURIComponent).join("/"), import.meta.url).href),
  );
}

/** The `model.js` of a compiled model. It is bundled whole, and reads only the files beside it. */

import { requireBackend, type StartOptions, startPlan } from "./backends/start.ts";
import { decodePlan, FILES } from "./runtime/plan-file.ts";
import type { Simulator } from "./runtime/simulator.ts";

async function readBeside(name: string): Promise<Uint8Array<ArrayBuffer>> {
  const url = new URL(name, import.meta.url);
  if (url.protocol === "file:") return (await import("node:fs/promises")).readFile(url);
  const response = await fetch(url);
  if (!response.ok) throw new Error(`cannot load ${url}: ${response.status}`);
  return new Uint8Array(await response.arrayBuffer());
}

/** Starts a simulator, with `run`, `stream`, `setInput`, `reset` and `close`. */
export async function start(options: StartOptions = {}): Promise<Simulator> {
  const [json, constants] = await Promise.all([FILES.plan, FILES.constants].map(readBeside));
  const { plan, backend } = decodePlan(new TextDecoder().decode(json), constants);
  return startPlan(
    plan,
    { ...options, backend: options.backend ?? requireBackend(backend) },
    () => readBeside(FILES.wasm),
    (file) => import(new URL(file.split("/").map(encodeURIComponent).join("/"), import.meta.url).href),
  );
}

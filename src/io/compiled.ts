/** The folder of a compiled model. */

import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { codeFiles } from "../backends/generate.ts";
import { type Backend, targetOf } from "../backends/target.ts";
import { hostCallsOf } from "../ir/plan/effects.ts";
import type { Plan } from "../ir/plan/plan.ts";
import { decodePlan, encodePlan, FILES, type StoredPlan } from "../runtime/plan-file.ts";
import { UsageError } from "../support/diagnostics/errors.ts";
import { moduleTree } from "./imports.ts";
import { noteInput } from "./inputs.ts";
import { type Sink, writeFiles } from "./sink.ts";
import { explain } from "./system-error.ts";

/** One level down, so that a model can be compiled into a folder whose `modules` has the originals. */
const MODULES = "modules/copies";

const withModuleFiles = (plan: Plan, move: (file: string) => string): Plan => ({
  ...plan,
  stages: plan.stages.map((ops) => ops.map((op) => (op.kind === "host" ? { ...op, file: move(op.file) } : op))),
});

export async function writeCompiled(
  folder: string,
  { backend, plan }: StoredPlan,
  inputs: readonly string[],
): Promise<string[]> {
  // Users' modules are copied in, so that the folder stands alone.
  const modules = moduleTree(hostCallsOf(plan).map(({ file }) => file));
  const stored = { backend, plan: withModuleFiles(plan, (file) => `${MODULES}/${modules.pathOf(file)}`) };
  const { json, constants } = encodePlan(stored);
  const files = new Map<string, string | Uint8Array>([
    [FILES.plan, json],
    [FILES.constants, constants],
    ...(await codeFiles(stored.plan, targetOf(backend))),
    // The build puts the bundle beside this code.
    [FILES.module, readFileSync(new URL("standalone.js", import.meta.url))],
    ...[...modules.files].map(([path, content]) => [`${MODULES}/${path}`, content] as const),
  ]);
  // This makes model.js an ES module wherever the folder is put. A package.json that is there is the user's own.
  if (!existsSync(join(folder, "package.json"))) files.set("package.json", '{ "type": "module" }\n');
  const writer = (content: string | Uint8Array) => (sink: Sink) =>
    sink.write(typeof content === "string" ? Buffer.from(content) : content);
  writeFiles(new Map([...files].map(([name, content]) => [join(folder, name), writer(content)])), inputs);
  return [...files.keys()];
}

/** Only the plan is read. Code is generated from it anew, so that nothing in the folder runs unless modules are allowed. */
export function readCompiled(folder: string, allowModules: boolean): { plan: Plan; backend: Backend } {
  const [json, constants] = [FILES.plan, FILES.constants].map((name) => {
    noteInput(join(folder, name));
    try {
      return readFileSync(join(folder, name));
    } catch (error) {
      throw new UsageError(
        `cannot read ${join(folder, name)}: ${explain(error)}`,
        "give a spec, or a folder that nefc compile wrote",
      );
    }
  });
  const { plan, backend } = decodePlan(json.toString(), constants);
  if (!allowModules && hostCallsOf(plan).length > 0) {
    throw new UsageError(
      "this model would run code, which needs --allow-modules",
      "if you trust it, give --allow-modules (in a program, allowModules: true)",
    );
  }
  for (const { file } of hostCallsOf(plan)) noteInput(resolve(folder, file));
  return { plan: withModuleFiles(plan, (file) => resolve(folder, file)), backend: targetOf(backend).name };
}

/** A plan's code as text, for `nefc compile --emit code`. */

import type { Plan } from "../ir/plan/plan.ts";
import { generateWasm } from "./cpu/generate.ts";
import { layOutMemory } from "./cpu/layout/layout.ts";
import { codeFiles } from "./generate.ts";
import { printReference } from "./reference/print.ts";
import type { Target } from "./target.ts";

export async function codeListing(plan: Plan, target: Target): Promise<string> {
  switch (target.name) {
    case "reference":
      return printReference(plan);
    case "webgpu":
      return (await codeFiles(plan, target))
        .flatMap(([name, code]) => (typeof code === "string" ? [`// ${name}\n${code}`] : []))
        .join("\n");
    case "cpu": {
      const wabt = await (await import("wabt")).default();
      const module = wabt.readWasm(generateWasm(layOutMemory(plan)), { readDebugNames: true, threads: true });
      return module.toText({ foldExprs: true, inlineExport: true });
    }
  }
}

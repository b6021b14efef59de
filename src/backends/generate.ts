/** A plan's generated code: for a simulator, for a compiled folder, and for people to read. */

import type { Plan } from "../ir/plan/plan.ts";
import { FILES } from "../runtime/plan-file.ts";
import { generateWasm } from "./cpu/generate.ts";
import { layOutMemory } from "./cpu/layout/layout.ts";
import type { CodeSource } from "./options.ts";
import { printReference } from "./reference/print.ts";
import type { Target } from "./target.ts";

/** Generates code as it is needed. The shaders' templates are loaded only for WebGPU. */
export const generated: CodeSource = {
  wasm: generateWasm,
  wgsl: async (arrangement) => (await import("./webgpu/generate.ts")).generateWgsl(arrangement),
};

type CodeFile = [name: string, content: string | Uint8Array];

async function filesOfKind(kind: Target["emits"][number], plan: Plan): Promise<CodeFile[]> {
  switch (kind) {
    case "wasm":
      return [[FILES.wasm, generateWasm(layOutMemory(plan))]];
    case "javascript":
      return [["reference.js", `export default (math, host) => ${printReference(plan)};\n`]];
    case "wgsl": {
      const arrangement = (await import("./webgpu/arrangement.ts")).arrange(plan);
      const shaders = [...(await generated.wgsl(arrangement))];
      return arrangement.host ? [...shaders, [FILES.wasm, generateWasm(arrangement.host)]] : shaders;
    }
  }
}

/** The files of generated code in a compiled folder. */
export const codeFiles = async (plan: Plan, { emits }: Target): Promise<CodeFile[]> =>
  (await Promise.all(emits.map((kind) => filesOfKind(kind, plan)))).flat();

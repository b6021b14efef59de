import { generateWasm } from "./cpu/generate.ts";
import type { CodeSource } from "./options.ts";

/** Generates code as it is needed. The shaders' templates are loaded only for WebGPU. */
export const generated: CodeSource = {
  wasm: generateWasm,
  wgsl: async (arrangement) => (await import("./webgpu/generate.ts")).generateWgsl(arrangement),
};

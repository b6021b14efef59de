/**
 * V8 optimises hot code on other threads. Beside Python on few cores, that costs a small model more time than it
 * saves, and makes the steps of a closed loop uneven. These flags affect only speed.
 */

import { setFlagsFromString } from "node:v8";
import { optimiseWasmEagerly } from "../../support/wasm/eager.ts";

/** From this many numbers in a request, or steps in a session, optimised JavaScript repays its compiling. */
export const WORTH_OPTIMISING = 50_000;

let isOptimising = true;

export function optimiseJavaScript(enabled: boolean): void {
  if (enabled !== isOptimising) setFlagsFromString(enabled ? "--opt" : "--no-opt");
  isOptimising = enabled;
}

/** The WebAssembly that `work` compiles is optimised at once, and not during its first few hundred steps. */
export async function withEagerWasm<T>(work: () => Promise<T>): Promise<T> {
  const restore = optimiseWasmEagerly();
  try {
    return await work();
  } finally {
    restore();
  }
}

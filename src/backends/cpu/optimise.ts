/**
 * V8 optimises a WASM function on another thread, once it has run for a while. A team that spins on every core leaves
 * that thread no time, and stalls whenever it takes some. So a team's code is optimised before it starts.
 */

import { inNode } from "../../support/threads/workers.ts";
import { optimiseWasmEagerly } from "../../support/wasm/eager.ts";

/** Optimising takes about 1 ms for each KiB, and most of the functions of a larger module never get hot. */
const MOST_BYTES = 1 << 16;

/** Gives the module fully optimised, or nothing where V8's own order is better. */
export function optimisedModule(code: Uint8Array<ArrayBuffer>, threads: number): WebAssembly.Module | undefined {
  if (threads === 1 || code.length > MOST_BYTES || !inNode()) return undefined;
  const restore = optimiseWasmEagerly();
  try {
    return new WebAssembly.Module(code);
  } finally {
    restore();
  }
}

/**
 * V8 optimises a WASM function on another thread, once it has run for a while. A team that spins on every core leaves
 * that thread no time, and stalls whenever it takes some. So a team's code is optimised before it starts.
 */

import { inNode } from "../../support/threads/workers.ts";

/** Optimising takes about 1 ms for each KiB, and most of the functions of a larger module never get hot. */
const MOST_BYTES = 1 << 16;

/** Gives the module fully optimised, or nothing where V8's own order is better. The flags affect only speed. */
export function optimisedModule(code: Uint8Array<ArrayBuffer>, threads: number): WebAssembly.Module | undefined {
  if (threads === 1 || code.length > MOST_BYTES || !inNode()) return undefined;
  const { setFlagsFromString } = process.getBuiltinModule("node:v8");
  setFlagsFromString("--no-liftoff --no-wasm-lazy-compilation");
  try {
    return new WebAssembly.Module(code);
  } finally {
    // The first flag also turned off dynamic tiering. V8 refuses cached code, as for a new worker, until all are back.
    setFlagsFromString("--liftoff --wasm-dynamic-tiering --wasm-lazy-compilation");
  }
}

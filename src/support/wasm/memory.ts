/** The one memory that a module's threads share. */

import { roundUp } from "../collections.ts";
import { RunError } from "../diagnostics/errors.ts";
import { NO_GUARD_REGIONS } from "../threads/allowance.ts";
import { libraryMath } from "./library-math.ts";

const PAGE = 65536;
export const MOST_PAGES = 65536;
/** What WASM can address, less room for addresses that run just past an array. */
export const MOST_BYTES = (MOST_PAGES - 16) * PAGE;
export const CACHE_LINE = 64;

export const hasWasm = (): boolean => "WebAssembly" in globalThis;

/** Hands out addresses, each on a cache line of its own. */
export class Arena {
  constructor(public size = 0) {}

  reserve(bytes: number): number {
    const address = this.size;
    this.size += roundUp(bytes, CACHE_LINE);
    return address;
  }
}

export interface Heap {
  readonly memory: WebAssembly.Memory;
  readonly i32: Int32Array;
  readonly f32: Float32Array;
  readonly f64: Float64Array;
}

/** What every module imports. */
export const importsOf = (
  memory: WebAssembly.Memory,
  call = (_index: number, _step: number): void => {},
): WebAssembly.Imports => ({ host: { memory, call }, math: libraryMath });

function allocate(pages: number): WebAssembly.Memory {
  try {
    return new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
  } catch (error) {
    if (!(error instanceof RangeError) || pages > MOST_PAGES) throw error;
    throw new RunError(
      `could not allocate memory: ${Math.ceil((pages * PAGE) / 2 ** 20)} MiB for WebAssembly`,
      `allow more memory; under ulimit -v, a program of your own needs NODE_OPTIONS=${NO_GUARD_REGIONS}`,
    );
  }
}

export function createHeap(bytes: number): Heap {
  const pages = Math.ceil(bytes / PAGE) + 1;
  const memory = allocate(pages);
  const { buffer } = memory;
  return { memory, i32: new Int32Array(buffer), f32: new Float32Array(buffer), f64: new Float64Array(buffer) };
}

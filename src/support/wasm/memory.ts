/** The one memory that a module's threads share. */

import { roundUp } from "../collections.ts";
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

export function createHeap(bytes: number): Heap {
  const pages = Math.ceil(bytes / PAGE) + 1;
  const memory = new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
  const { buffer } = memory;
  return { memory, i32: new Int32Array(buffer), f32: new Float32Array(buffer), f64: new Float64Array(buffer) };
}

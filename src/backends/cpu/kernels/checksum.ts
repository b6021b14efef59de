import {
  type Code,
  F32,
  f32,
  f32x4,
  i32,
  type Local,
  set,
  V128,
  VECTOR,
  v128,
  type WasmValue,
  when,
} from "../../../support/wasm/code.ts";
import type { Locals } from "../../../support/wasm/module.ts";

/**
 * The sum of all that a call stores in slots. It is finite only if they all are, so one addition for each store
 * spares the step a scan. A sum that overflows, or has a slot that may be NaN, only causes a scan that finds nothing.
 */
export class Checksum {
  private readonly vectors: Local;
  private readonly scalars: Local;
  private isUsed = false;

  constructor(private readonly frame: Locals) {
    this.vectors = frame.local(V128);
    this.scalars = frame.local(F32);
  }

  /** Gives the vector, having added it. */
  vector(value: Code): Code {
    this.isUsed = true;
    return this.frame.bind(value, (x) => [set(this.vectors, f32x4.add(this.vectors, x)), x], V128);
  }

  /** Gives the float, having added it. */
  scalar(value: Code): Code {
    this.isUsed = true;
    return this.frame.bind(value, (x) => [set(this.scalars, f32.add(this.scalars, x)), x], F32);
  }

  /** Adds the vectors between two addresses. */
  range(start: WasmValue, end: WasmValue): Code {
    this.isUsed = true;
    return this.frame.for(start, end, VECTOR, (at) => set(this.vectors, f32x4.add(this.vectors, v128.load(at))));
  }

  /** Ends the call: sets the word at `suspect` unless the sum is finite. */
  report(suspect: number): Code {
    if (!this.isUsed) return [];
    const { vectors, scalars } = this;
    return [
      set(vectors, f32x4.add(vectors, f32x4.splat(scalars))),
      when(v128.anyTrue(f32x4.sub(vectors, vectors)), i32.store(suspect, 1)),
    ];
  }
}

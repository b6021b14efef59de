/**
 * Stops a run in which a neuron's current overflows though its input is finite. Such a neuron would spike in every
 * step or fall silent, and leave no slot that is not finite. So the guard makes its member's input infinite.
 */

import type { SimdPrinter } from "../../../ir/expr/print-wasm.ts";
import { range } from "../../../ir/matrix.ts";
import type { PopulationOp } from "../../../ir/plan/plan.ts";
import { type Code, f32, f32x4, i32, type Local, set, V128, v128, WORD, when } from "../../../support/wasm/code.ts";
import { inputLimitsOf } from "../layout/population.ts";
import type { Call } from "./call.ts";

/** Without its sign bit, a float's bits are in the order of its magnitude. */
const MAGNITUDE = 0x7fff_ffff;

/** Code for before a chunk, for each group of lanes once it has been stepped, and for after the chunk. */
export interface Guard {
  readonly begin: Code;
  group(): Code;
  end(): Code;
}

/** @param limits The address of the chunk's limits on its input. */
export function overflowGuard(
  { frame, checksum }: Call,
  printer: SimdPrinter,
  op: PopulationOp,
  input: Local,
  limits: Code,
): Guard {
  const stop = (): Code => f32.store(input, checksum.scalar(f32.constant(Number.POSITIVE_INFINITY)));
  const limited = inputLimitsOf(op);
  if (limited > 0) {
    const isBeyond = (k: number): Code =>
      i32.lt(i32.load(limits, k * WORD), i32.and(i32.load(input, k * WORD), MAGNITUDE));
    return { begin: range(limited).map((k) => when(isBeyond(k), stop())), group: () => [], end: () => [] };
  }
  const [current] = op.blocks[0].targets;
  const sum = frame.local(V128);
  return {
    begin: set(sum, f32x4.all(0)),
    group: () => set(sum, f32x4.add(sum, printer.read(current))),
    end: () => when(v128.anyTrue(f32x4.sub(sum, sum)), stop()),
  };
}

/** Builds the ridge solver's WASM module: its kernels, and the task through which threads call them. */

import type { Program } from "../../../ir/expr/program.ts";
import { CONTROL_BYTES } from "../../../support/threads/control.ts";
import { defineProtocol } from "../../../support/threads/protocol.ts";
import { call, either, element, i32, set, WORD, when } from "../../../support/wasm/code.ts";
import { ModuleBuilder } from "../../../support/wasm/module.ts";
import { defineHighest, defineRates, defineRidge, defineWeigh } from "./activities.ts";
import { defineFactor, defineGram } from "./cholesky.ts";
import { defineAdvance, defineDecode, defineGradient } from "./gradients.ts";
import { defineQuickDecode, defineQuickGradient } from "./quick-products.ts";
import { BATCH, field, fieldOffset, PHASE_BYTES, PHASES, type PhaseName } from "./record.ts";

/**
 * A batch is a list of records' addresses, from `a` up to `b`. One thread solves each of those problems whole, in
 * scratch memory of its own: word `thread` after the control words holds the address. Otherwise the threads share the items
 * of the phase at `b`, of the problem at `a`.
 */
export function buildSolver(curves: readonly Program[]): Uint8Array<ArrayBuffer> {
  const module = new ModuleBuilder();
  const kernels: Record<PhaseName, number> = {
    rates: defineRates(module, curves),
    highest: defineHighest(module),
    weigh: defineWeigh(module),
    ridge: defineRidge(module),
    gram: defineGram(module),
    factor: defineFactor(module),
    decode: defineDecode(module),
    gradient: defineGradient(module),
    quickDecode: defineQuickDecode(module),
    quickGradient: defineQuickGradient(module),
    advance: defineAdvance(module),
  };
  const runPhase = module.define(4, (frame, record, phase, slice, slices) =>
    frame.for(slice, i32.load(phase, 2 * WORD), slices, (item) =>
      PHASES.map((name, k) =>
        when(i32.eq(i32.load(phase), k), call(kernels[name], record, i32.load(phase, WORD), item)),
      ),
    ),
  );
  const task = module.define(6, (frame, kind, a, b, slice, slices, thread) => {
    const record = frame.local();
    const batch = frame.for(element(a, slice, WORD), b, i32.mul(slices, WORD), (entry) => [
      set(record, i32.load(entry)),
      i32.store(record, i32.load(i32.mul(thread, WORD), CONTROL_BYTES), fieldOffset("work")),
      frame.for(field(record, "phases"), field(record, "phasesEnd"), PHASE_BYTES, (phase) =>
        call(runPhase, record, phase, 0, 1),
      ),
    ]);
    return either(i32.eq(kind, BATCH), batch, call(runPhase, a, b, slice, slices));
  });
  defineProtocol(module, task);
  return module.encode();
}

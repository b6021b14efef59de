/** Puts the solver's kernels behind one task. */

import type { Program } from "../../../ir/expr/program.ts";
import { CONTROL_BYTES } from "../../../support/threads/control.ts";
import { defineProtocol } from "../../../support/threads/protocol.ts";
import {
  advance,
  call,
  either,
  element,
  exit,
  I32,
  i32,
  loopWhile,
  set,
  WORD,
  when,
} from "../../../support/wasm/code.ts";
import { ModuleBuilder } from "../../../support/wasm/module.ts";
import { defineRates, defineRidge } from "./activities.ts";
import { defineFactoring } from "./cholesky.ts";
import { defineAdvance, defineStep } from "./gradients.ts";
import { definePoints } from "./points.ts";
import { defineDecode, defineGradient, defineGram } from "./products.ts";
import { BATCH, data, eachUnsettled, field, fieldOffset, PHASE_BYTES, PHASES, type PhaseName } from "./record.ts";

export interface SolverExports {
  /** The address of the phase after this one, or 0 once every output is settled or the rounds have run out. */
  nextPhase(record: number, phase: number): number;
}

function defineNextPhase(module: ModuleBuilder): number {
  return module.define(
    2,
    (frame, record, phase) => [
      advance(phase, PHASE_BYTES),
      when(i32.lt(phase, data(record, "phasesEnd")), exit(phase)),
      i32.store(record, i32.add(field(record, "round"), 1), fieldOffset("round")),
      when(
        i32.lt(field(record, "round"), field(record, "mostRounds")),
        eachUnsettled(frame, record, () => exit(data(record, "loop"))),
      ),
      exit(0),
    ],
    I32,
  );
}

/**
 * A batch is a list of records' addresses, from `a` up to `b`. One thread solves each of those problems whole, in
 * scratch memory of its own: word `thread` after the control words holds the address. Otherwise the threads share the items
 * of the phase at `b`, of the problem at `a`.
 */
export function buildSolver(curves: readonly Program[]): Uint8Array<ArrayBuffer> {
  const module = new ModuleBuilder();
  const kernels: Record<PhaseName, number> = {
    points: definePoints(module),
    rates: defineRates(module, curves),
    ridge: defineRidge(module),
    gram: defineGram(module),
    ...defineFactoring(module),
    decode: defineDecode(module),
    step: defineStep(module),
    gradient: defineGradient(module),
    advance: defineAdvance(module),
  };
  const runPhase = module.define(5, (frame, record, phase, slice, slices, thread) => {
    const items = i32.load(phase, 2 * WORD);
    return frame.for(slice, items, slices, (item) =>
      PHASES.map((name, k) =>
        when(i32.eq(i32.load(phase), k), call(kernels[name], record, i32.load(phase, WORD), item, thread)),
      ),
    );
  });
  const nextPhase = defineNextPhase(module);
  const task = module.define(6, (frame, kind, a, b, slice, slices, thread) => {
    const [record, phase] = frame.locals(2);
    const batch = frame.for(element(a, slice, WORD), b, i32.mul(slices, WORD), (entry) => [
      set(record, i32.load(entry)),
      i32.store(record, i32.load(i32.mul(thread, WORD), CONTROL_BYTES), fieldOffset("work")),
      set(phase, data(record, "phases")),
      loopWhile(phase, call(runPhase, record, phase, 0, 1, 0), set(phase, call(nextPhase, record, phase))),
    ]);
    return either(i32.eq(kind, BATCH), batch, call(runPhase, a, b, slice, slices, thread));
  });
  defineProtocol(module, task);
  module.export("nextPhase", nextPhase);
  return module.encode();
}

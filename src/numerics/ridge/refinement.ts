/**
 * Kernels for iterative refinement: d += (LL')⁻¹ (A'(y - A d) - ridge · d), with the residual in 64 bits.
 * Each output stops on its own, so its decoders do not depend on what else is solved with it.
 */

import { range } from "../../ir/matrix.ts";
import {
  advance,
  type Code,
  element,
  exit,
  F32,
  F64,
  f32,
  f32x4,
  f64,
  f64x2,
  i32,
  type Local,
  loopWhile,
  set,
  sumOfLanes,
  V128,
  type Value,
  VECTOR,
  v128,
  WORD,
  when,
} from "../../wasm/code.ts";
import type { Frame, ModuleBuilder } from "../../wasm/module.ts";
import { least } from "./cholesky.ts";
import { activityPanel, CHUNK, DOUBLE, factorPanel, field, fieldOffset, PANEL, ROW, scratch } from "./record.ts";

/** An output is settled once a correction carries less than this share of the first one's energy. */
const SETTLED_ENERGY = 1e-7;

const PAIRS = range(PANEL / 2);
const widenedPair = (row: Local, pair: number): Code => f64x2.fromLowF32x4(v128.loadLow64(row, 2 * pair * WORD));
const settledFlag = (record: Value, output: Value): Code => element(field(record, "settled"), output, WORD);

/** Addresses in arrays of outputs × points, and of outputs × neurons. */
const atPoint = (record: Value, base: Code, output: Value, point: Value): Code =>
  element(base, element(point, output, field(record, "points")), DOUBLE);
const atPanel = (record: Value, base: Code, output: Value, panel: Value, bytes = DOUBLE): Code =>
  element(base, element(panel, output, field(record, "panels")), PANEL * bytes);

const eachUnsettled = (frame: Frame, record: Value, body: (output: Local) => Code): Code =>
  frame.for(0, field(record, "outputs"), 1, (output) =>
    when(i32.eqz(i32.load(settledFlag(record, output))), body(output)),
  );

/** errors = y - A d, over one chunk of points. In round 0, d is still zero. */
export function defineResidual(module: ModuleBuilder): number {
  return module.define(3, (frame, record, round, chunk) => {
    const [start, count, cursor] = frame.locals(3);
    const decoders = frame.locals(PAIRS.length, V128);
    const sum = frame.local(V128);
    const eachError = (output: Local, body: (error: Local) => Code): Code => {
      const first = atPoint(record, scratch(record, "errors"), output, start);
      return frame.for(first, element(first, count, DOUBLE), DOUBLE, body);
    };
    const [a, b, c, d] = PAIRS.map((pair) => f64x2.mul(widenedPair(cursor, pair), decoders[pair]));
    return [
      set(start, i32.mul(chunk, CHUNK)),
      set(count, least(i32.sub(field(record, "points"), start), CHUNK)),
      eachUnsettled(frame, record, (output) => [
        set(cursor, atPoint(record, field(record, "targets"), output, start)),
        eachError(output, (error) => [f64.store(error, f64.load(cursor)), advance(cursor, DOUBLE)]),
      ]),
      when(i32.eqz(round), exit()),
      frame.for(0, field(record, "panels"), 1, (panel) =>
        eachUnsettled(frame, record, (output) => [
          set(cursor, atPanel(record, field(record, "decoders"), output, panel)),
          PAIRS.map((pair) => set(decoders[pair], v128.load(cursor, pair * VECTOR))),
          set(cursor, element(activityPanel(record, panel), start, ROW)),
          eachError(output, (error) => [
            set(sum, f64x2.add(f64x2.add(a, b), f64x2.add(c, d))),
            f64.store(error, f64.sub(f64.load(error), f64.add(f64x2.extract(0, sum), f64x2.extract(1, sum)))),
            advance(cursor, ROW),
          ]),
        ]),
      ),
    ];
  });
}

/** gradient = A' errors - ridge · d, over one panel. */
export function defineGradient(module: ModuleBuilder): number {
  return module.define(3, (frame, record, _, panel) => {
    const sums = frame.locals(PAIRS.length, V128);
    const [scale, cursor, start] = [frame.local(V128), frame.local(), frame.local()];
    const minusRidge = f64x2.fromLowF32x4(f32x4.neg(v128.loadSplat32(record, fieldOffset("ridge"))));
    return eachUnsettled(frame, record, (output) => [
      set(cursor, atPanel(record, field(record, "decoders"), output, panel)),
      PAIRS.map((pair) => set(sums[pair], f64x2.mul(minusRidge, v128.load(cursor, pair * VECTOR)))),
      set(cursor, atPoint(record, scratch(record, "errors"), output, 0)),
      set(start, activityPanel(record, panel)),
      frame.for(start, element(start, field(record, "points"), ROW), ROW, (row) => [
        set(scale, v128.loadSplat64(cursor)),
        PAIRS.map((pair) => set(sums[pair], f64x2.add(sums[pair], f64x2.mul(scale, widenedPair(row, pair))))),
        advance(cursor, DOUBLE),
      ]),
      set(cursor, atPanel(record, scratch(record, "gradient"), output, panel)),
      PAIRS.map((pair) => v128.store(cursor, sums[pair], pair * VECTOR)),
    ]);
  });
}

/** Overwrites the 32-bit vector at `z` with (LL')⁻¹ z. */
function substitute(frame: Frame, record: Local, z: Local): Code {
  const [own, column, p] = frame.locals(3);
  const [low, high, vector] = frame.locals(3, V128);
  const value = frame.local(F32);
  const loadOwn = [set(low, v128.load(own)), set(high, v128.load(own, VECTOR))];
  const entry = (c: number, r: number): Code => f32.load(column, c * ROW + r * WORD);
  const solveRow = (r: number, others: readonly number[], at: (other: number) => Code): Code => {
    const rest = others.reduce(
      (sum, k) => f32.sub(sum, f32.mul(at(k), f32.load(own, k * WORD))),
      f32.load(own, r * WORD),
    );
    return f32.store(own, f32.div(rest, entry(r, r)), r * WORD);
  };
  const forward = frame.for(0, field(record, "panels"), 1, (panel) => [
    set(own, element(z, panel, ROW)),
    set(column, factorPanel(record, panel)),
    loadOwn,
    frame.for(z, own, WORD, (known) => [
      set(vector, v128.loadSplat32(known)),
      set(low, f32x4.sub(low, f32x4.mul(vector, v128.load(column)))),
      set(high, f32x4.sub(high, f32x4.mul(vector, v128.load(column, VECTOR)))),
      advance(column, ROW),
    ]),
    v128.store(own, low),
    v128.store(own, high, VECTOR),
    range(PANEL).map((r) => solveRow(r, range(r), (c) => entry(c, r))),
  ]);
  const backward = loopWhile(
    p,
    advance(p, -1),
    set(own, element(z, p, ROW)),
    set(column, element(factorPanel(record, p), p, PANEL * ROW)),
    range(PANEL)
      .reverse()
      .map((c) => solveRow(c, range(PANEL).slice(c + 1), (r) => entry(c, r))),
    loadOwn,
    set(column, factorPanel(record, p)),
    frame.for(z, own, WORD, (unknown) => [
      set(vector, f32x4.add(f32x4.mul(low, v128.load(column)), f32x4.mul(high, v128.load(column, VECTOR)))),
      set(value, sumOfLanes(vector)),
      f32.store(unknown, f32.sub(f32.load(unknown), value)),
      advance(column, ROW),
    ]),
  );
  return [forward, set(p, field(record, "panels")), backward];
}

/** Corrects one output's decoders, and decides whether they are settled. */
export function defineCorrect(module: ModuleBuilder): number {
  return module.define(3, (frame, record, round, output) => {
    const [z, gradient, decoders, firstEnergy] = frame.locals(4);
    const [energy, step] = frame.locals(2, F64);
    const eachNeuron = (body: (n: Local) => Code): Code =>
      frame.for(0, i32.mul(field(record, "panels"), PANEL), 1, body);
    const small = f64.le(f64.abs(energy), f64.mul(f64.load(firstEnergy), f64.constant(SETTLED_ENERGY)));
    return [
      when(i32.load(settledFlag(record, output)), exit()),
      set(z, atPanel(record, scratch(record, "correction"), output, 0, WORD)),
      set(gradient, atPanel(record, scratch(record, "gradient"), output, 0)),
      set(decoders, atPanel(record, field(record, "decoders"), output, 0)),
      set(firstEnergy, element(scratch(record, "energy"), output, DOUBLE)),
      eachNeuron((n) => f32.store(element(z, n, WORD), f32.fromF64(f64.load(element(gradient, n, DOUBLE))))),
      substitute(frame, record, z),
      eachNeuron((n) => [
        set(step, f64.fromF32(f32.load(element(z, n, WORD)))),
        set(energy, f64.add(energy, f64.mul(step, f64.load(element(gradient, n, DOUBLE))))),
        f64.store(element(decoders, n, DOUBLE), f64.add(f64.load(element(decoders, n, DOUBLE)), step)),
      ]),
      when(i32.eqz(round), f64.store(firstEnergy, energy)),
      i32.store(settledFlag(record, output), small),
    ];
  });
}

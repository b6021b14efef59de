/**
 * Kernels for conjugate gradients on (A'A + ridge · I) d = A'y, in 64 bits, with L as the preconditioner. With all
 * of L that is a direct solve and one refinement. Tuning curves have few large singular values, so the first few
 * hundred columns of L are enough for a large ensemble to converge in about ten rounds.
 * Each output stops on its own, so its decoders do not depend on what else is solved with it.
 */

import { range } from "../../../ir/matrix.ts";
import {
  advance,
  type Code,
  choose,
  either,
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
  VECTOR,
  v128,
  type WasmValue,
  WORD,
  when,
} from "../../../support/wasm/code.ts";
import type { Locals, ModuleBuilder } from "../../../support/wasm/module.ts";
import { least } from "./cholesky.ts";
import { activityGroup, CHUNK, DOUBLE, factorGroup, field, fieldOffset, GROUP, ROW, scratch } from "./record.ts";

/**
 * An output has converged (is settled) once its error has less than this share of the signal's energy. With all of L,
 * the pending correction is then applied too, which about squares the share.
 */
const SETTLED_ENERGY = { whole: 1e-7, partial: 1e-10 };

const PAIRS = range(GROUP / 2);
const widenedPair = (row: Local, pair: number): Code => f64x2.fromLowF32x4(v128.loadLow64(row, 2 * pair * WORD));
const settledFlag = (record: WasmValue, output: WasmValue): Code => element(field(record, "settled"), output, WORD);

/** Addresses in arrays of outputs × points, and of outputs × neurons. */
export const atPoint = (record: WasmValue, base: Code, output: WasmValue, point: WasmValue): Code =>
  element(base, element(point, output, field(record, "points")), DOUBLE);
export const atGroup = (record: WasmValue, base: Code, output: WasmValue, group: WasmValue, bytes = DOUBLE): Code =>
  element(base, element(group, output, field(record, "groups")), GROUP * bytes);

export const minusRidge = (record: WasmValue): Code =>
  f64x2.fromLowF32x4(f32x4.neg(v128.loadSplat32(record, fieldOffset("ridge"))));

export const eachUnsettled = (frame: Locals, record: WasmValue, body: (output: Local) => Code): Code =>
  frame.for(0, field(record, "outputs"), 1, (output) =>
    when(i32.eqz(i32.load(settledFlag(record, output))), body(output)),
  );

/** Over one chunk of points: errors = y in round 0, and -A · direction after it. */
export function defineDecode(module: ModuleBuilder): number {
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
        eachError(output, (error) => [
          f64.store(error, choose(round, f64.constant(0), f64.load(cursor))),
          advance(cursor, DOUBLE),
        ]),
      ]),
      when(i32.eqz(round), exit()),
      frame.for(0, field(record, "groups"), 1, (group) =>
        eachUnsettled(frame, record, (output) => [
          set(cursor, atGroup(record, scratch(record, "direction"), output, group)),
          PAIRS.map((pair) => set(decoders[pair], v128.load(cursor, pair * VECTOR))),
          set(cursor, element(activityGroup(record, group), start, ROW)),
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

/** gradient = A' errors - ridge · direction, over one group. In round 0 there is no direction yet. */
export function defineGradient(module: ModuleBuilder): number {
  return module.define(3, (frame, record, round, group) => {
    const sums = frame.locals(PAIRS.length, V128);
    const scale = frame.local(V128);
    const cursor = frame.local();
    const start = frame.local();
    return eachUnsettled(frame, record, (output) => [
      set(cursor, atGroup(record, scratch(record, "direction"), output, group)),
      when(
        i32.eqz(round),
        PAIRS.map((pair) => v128.store(cursor, f32x4.all(0), pair * VECTOR)),
      ),
      PAIRS.map((pair) => set(sums[pair], f64x2.mul(minusRidge(record), v128.load(cursor, pair * VECTOR)))),
      set(cursor, atPoint(record, scratch(record, "errors"), output, 0)),
      set(start, activityGroup(record, group)),
      frame.for(start, element(start, field(record, "points"), ROW), ROW, (row) => [
        set(scale, v128.loadSplat64(cursor)),
        PAIRS.map((pair) => set(sums[pair], f64x2.add(sums[pair], f64x2.mul(scale, widenedPair(row, pair))))),
        advance(cursor, DOUBLE),
      ]),
      set(cursor, atGroup(record, scratch(record, "gradient"), output, group)),
      PAIRS.map((pair) => v128.store(cursor, sums[pair], pair * VECTOR)),
    ]);
  });
}

/** Overwrites the 32-bit vector at `z` with (LL')⁻¹ z. Beyond its columns, LL' is taken to have the ridge alone. */
function substitute(frame: Locals, record: Local, z: Local): Code {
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
  const known = (group: Local): Code => element(z, least(group, field(record, "rank")), ROW);
  const hasColumns = (group: Local): Code => i32.lt(group, field(record, "rank"));
  const ridge = v128.loadSplat32(record, fieldOffset("ridge"));
  const forward = frame.for(0, field(record, "groups"), 1, (group) => [
    set(own, element(z, group, ROW)),
    set(column, factorGroup(record, group)),
    loadOwn,
    frame.for(z, known(group), WORD, (at) => [
      set(vector, v128.loadSplat32(at)),
      set(low, f32x4.sub(low, f32x4.mul(vector, v128.load(column)))),
      set(high, f32x4.sub(high, f32x4.mul(vector, v128.load(column, VECTOR)))),
      advance(column, ROW),
    ]),
    v128.store(own, low),
    v128.store(own, high, VECTOR),
    either(
      hasColumns(group),
      range(GROUP).map((r) => solveRow(r, range(r), (c) => entry(c, r))),
      [v128.store(own, f32x4.div(low, ridge)), v128.store(own, f32x4.div(high, ridge), VECTOR)],
    ),
  ]);
  const backward = loopWhile(
    p,
    advance(p, -1),
    set(own, element(z, p, ROW)),
    set(column, element(factorGroup(record, p), p, GROUP * ROW)),
    when(
      hasColumns(p),
      range(GROUP)
        .reverse()
        .map((c) => solveRow(c, range(GROUP).slice(c + 1), (r) => entry(c, r))),
    ),
    loadOwn,
    set(column, factorGroup(record, p)),
    frame.for(z, known(p), WORD, (unknown) => [
      set(vector, f32x4.add(f32x4.mul(low, v128.load(column)), f32x4.mul(high, v128.load(column, VECTOR)))),
      set(value, sumOfLanes(vector)),
      f32.store(unknown, f32.sub(f32.load(unknown), value)),
      advance(column, ROW),
    ]),
  );
  return [forward, set(p, field(record, "groups")), backward];
}

/** Steps one output's decoders along their direction, and finds the next direction unless they are settled. */
export function defineAdvance(module: ModuleBuilder): number {
  return module.define(3, (frame, record, round, output) => {
    const [z, gradient, residual, direction, decoders, energies] = frame.locals(6);
    const [energy, curvature, stepSize] = frame.locals(3, F64);
    const eachNeuron = (body: (n: Local) => Code): Code =>
      frame.for(0, i32.mul(field(record, "groups"), GROUP), 1, body);
    const at = (vector: Local, n: Local): Code =>
      vector === z ? f64.fromF32(f32.load(element(z, n, WORD))) : f64.load(element(vector, n, DOUBLE));
    const update = (vector: Local, value: (n: Local) => Code): Code =>
      eachNeuron((n) => f64.store(element(vector, n, DOUBLE), value(n)));
    const dot = (sum: Local, a: Local, b: Local): Code =>
      eachNeuron((n) => set(sum, f64.add(sum, f64.mul(at(a, n), at(b, n)))));
    const firstEnergy = f64.load(energies);
    const lastEnergy = f64.load(energies, DOUBLE);
    const whole = i32.eq(field(record, "rank"), field(record, "groups"));
    // Less noise makes the decoding error smaller, and the solver's own error must stay small beside it.
    const noiseFactor = f32.min(f32.mul(f32.load(record, fieldOffset("noise")), f32.constant(10)), f32.constant(1));
    const usual = choose(whole, f64.constant(SETTLED_ENERGY.whole), f64.constant(SETTLED_ENERGY.partial));
    const share = f64.mul(usual, f64.fromF32(f32.mul(noiseFactor, noiseFactor)));
    const step = [
      dot(curvature, direction, gradient),
      set(stepSize, f64.div(lastEnergy, f64.abs(curvature))),
      update(decoders, (n) => f64.add(at(decoders, n), f64.mul(stepSize, at(direction, n)))),
      update(residual, (n) => f64.add(at(residual, n), f64.mul(stepSize, at(gradient, n)))),
    ];
    return [
      when(i32.load(settledFlag(record, output)), exit()),
      set(z, atGroup(record, scratch(record, "correction"), output, 0, WORD)),
      set(gradient, atGroup(record, scratch(record, "gradient"), output, 0)),
      set(residual, atGroup(record, scratch(record, "residual"), output, 0)),
      set(direction, atGroup(record, scratch(record, "direction"), output, 0)),
      set(decoders, atGroup(record, field(record, "decoders"), output, 0)),
      set(energies, element(scratch(record, "energy"), output, 2 * DOUBLE)),
      either(
        round,
        step,
        update(residual, (n) => at(gradient, n)),
      ),
      eachNeuron((n) => f32.store(element(z, n, WORD), f32.fromF64(at(residual, n)))),
      substitute(frame, record, z),
      dot(energy, residual, z),
      when(i32.eqz(round), f64.store(energies, energy), f64.store(energies, energy, DOUBLE)),
      when(
        f64.le(f64.abs(energy), f64.mul(firstEnergy, share)),
        i32.store(settledFlag(record, output), 1),
        when(
          whole,
          update(decoders, (n) => f64.add(at(decoders, n), at(z, n))),
        ),
        exit(),
      ),
      set(stepSize, f64.div(energy, lastEnergy)),
      update(direction, (n) => f64.add(at(z, n), f64.mul(stepSize, at(direction, n)))),
      f64.store(energies, energy, DOUBLE),
    ];
  });
}

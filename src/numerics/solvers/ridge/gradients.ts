/**
 * The steps of preconditioned conjugate gradients on (A'A + ridge · I) d = A'y, between the products with Q.
 *
 * Those products take integers, and rounding for them costs no accuracy. The direction is rounded before it is used at
 * all, and any direction is valid. What rounding takes from the errors y - A d stays in `errors`, for the next round.
 * Each output stops on its own, so its decoders do not depend on what else is solved with it.
 */

import {
  advance,
  type Code,
  call,
  choose,
  DOUBLE,
  either,
  element,
  exit,
  F32,
  F64,
  f32,
  f32x4,
  f64,
  i32,
  type Local,
  set,
  sumOfLanes,
  V128,
  VECTOR,
  v128,
  WORD,
  when,
} from "../../../support/wasm/code.ts";
import type { ModuleBuilder } from "../../../support/wasm/module.ts";
import { definePrecondition } from "./precondition.ts";
import {
  bufferOf,
  data,
  field,
  floatField,
  GROUP,
  LARGEST_ERROR,
  LARGEST_RATE,
  least,
  perNeuron,
  perPoint,
  SHORT,
  STATE,
  scratch,
  stateOf,
  zeroAll,
} from "./record.ts";
import { keepLargest, largestLane, packed, shifted, unitFor, unshifted } from "./rounding.ts";

const sumOfProducts = (sum: Local, a: Code, b: Code): Code => set(sum, f64.add(sum, f64.mul(a, b)));

/** Sets an output's errors to its targets, in the points' order and with a largest magnitude of 1, and its vectors to 0. */
function defineBegin(module: ModuleBuilder): number {
  return module.define(2, (frame, record, output) => {
    const [state, targets, stride, errors] = frame.locals(4);
    const [largest, value, inverse, signal] = frame.locals(4, F64);
    const points = field(record, "points");
    const zero = (base: Code, bytes: number): Code =>
      zeroAll(frame, perNeuron(record, base, output, bytes), i32.mul(field(record, "groups"), GROUP * bytes));
    return [
      set(state, stateOf(record, output)),
      set(targets, i32.add(record, i32.load(state, STATE.targets))),
      set(stride, i32.load(state, STATE.stride)),
      set(errors, perPoint(record, "errors", output, WORD)),
      frame.for(targets, element(targets, points, stride), stride, (at) => [
        set(value, f64.abs(f64.load(at))),
        when(f64.lt(largest, value), set(largest, value)),
      ]),
      when(f64.lt(f64.constant(0), largest), set(inverse, f64.div(f64.constant(1), largest))),
      frame.for(scratch(record, "order"), element(scratch(record, "order"), points, WORD), WORD, (at) => [
        set(value, f64.mul(f64.load(element(targets, i32.load(at), stride)), inverse)),
        sumOfProducts(signal, value, value),
        f32.store(errors, f32.fromF64(value)),
        advance(errors, WORD),
      ]),
      frame.for(errors, perPoint(record, "errors", i32.add(output, 1), WORD), WORD, (at) => i32.store(at, 0)),
      f64.store(state, largest, STATE.scale),
      f64.store(state, signal, STATE.signal),
      [data(record, "decoders"), scratch(record, "residual"), scratch(record, "direction")].map((base) =>
        zero(base, DOUBLE),
      ),
    ];
  });
}

/** Finds how far to go along the direction, takes that from the errors, and rounds them. An item is an output. */
export function defineStep(module: ModuleBuilder): number {
  const begin = defineBegin(module);
  return module.define(4, (frame, record, _, output) => {
    const [state, errors, decoded, rounded, bytes] = frame.locals(5);
    const [sum, factor, largest, value, inverse, ...halves] = frame.locals(7, V128);
    const [step, unit] = frame.locals(2, F32);
    const eachVector = (body: (offset: Local) => Code): Code => frame.for(0, bytes, VECTOR, body);
    // p' (A'A + ridge · I) p
    const curvature = f64.add(
      f64.fromF32(sumOfLanes(sum)),
      f64.mul(f64.fromF32(floatField(record, "ridge")), f64.load(state, STATE.length)),
    );
    const takeStep = [
      eachVector((offset) => [
        set(value, v128.load(i32.add(decoded, offset))),
        set(sum, f32x4.add(sum, f32x4.mul(value, value))),
      ]),
      when(
        f64.lt(f64.constant(0), f64.load(state, STATE.length)),
        set(step, f32.fromF64(f64.div(f64.load(state, STATE.slope), curvature))),
      ),
      set(factor, f32x4.splat(step)),
      eachVector((offset) =>
        v128.store(
          i32.add(errors, offset),
          f32x4.sub(v128.load(i32.add(errors, offset)), f32x4.mul(factor, v128.load(i32.add(decoded, offset)))),
        ),
      ),
    ];
    return [
      set(state, stateOf(record, output)),
      when(i32.load(state), exit()),
      set(errors, perPoint(record, "errors", output, WORD)),
      set(decoded, perPoint(record, "decoded", output, WORD)),
      set(rounded, perPoint(record, "roundedErrors", output, SHORT)),
      set(bytes, i32.mul(field(record, "paddedPoints"), WORD)),
      either(field(record, "round"), takeStep, call(begin, record, output)),
      f64.store(state, f64.fromF32(step), STATE.step),
      eachVector((offset) => keepLargest(frame, largest, v128.load(i32.add(errors, offset)))),
      set(unit, unitFor(largestLane(largest), LARGEST_ERROR)),
      f64.store(state, f64.fromF32(unit), STATE.errorUnit),
      set(factor, f32x4.splat(unit)),
      set(inverse, f32x4.splat(f32.div(f32.constant(1), unit))),
      frame.for(errors, i32.add(errors, bytes), 2 * VECTOR, (at) => [
        halves.map((half, k) => [
          set(value, v128.load(at, k * VECTOR)),
          set(half, shifted(frame, f32x4.mul(value, inverse))),
          v128.store(at, f32x4.sub(value, f32x4.mul(unshifted(frame, half), factor)), k * VECTOR),
        ]),
        v128.store(rounded, packed(frame, halves)),
        advance(rounded, VECTOR),
      ]),
    ];
  });
}

/** Updates an output's decoders and residual, and finds its next direction unless it is settled. An item is an output. */
export function defineAdvance(module: ModuleBuilder): number {
  const precondition = definePrecondition(module);
  return module.define(4, (frame, record, _, output, thread) => {
    const [state, z, count, sums, residual, direction, decoders, scales, rounded] = frame.locals(9);
    const [step, unit, drag, value, whole, energy, turn, largest, slope, length] = frame.locals(10, F64);
    const eachNeuron = (body: (n: Local) => Code): Code => frame.for(0, count, 1, body);
    const at = (vector: Local, n: Local): Code =>
      vector === z ? f64.fromF32(f32.load(element(z, n, WORD))) : f64.load(element(vector, n, DOUBLE));
    const put = (vector: Local, n: Local, next: Code): Code => f64.store(element(vector, n, DOUBLE), next);
    const own = (base: Code, bytes = DOUBLE): Code => perNeuron(record, base, output, bytes);

    // `sums` becomes the change in the residual: A' (the rounded errors) - step · ridge · direction.
    const update = eachNeuron((n) => [
      put(decoders, n, f64.add(at(decoders, n), f64.mul(step, at(direction, n)))),
      set(value, f64.sub(f64.mul(f64.mul(at(sums, n), at(scales, n)), unit), f64.mul(drag, at(direction, n)))),
      put(sums, n, value),
      set(value, f64.add(value, at(residual, n))),
      put(residual, n, value),
      f32.store(element(z, n, WORD), f32.fromF64(value)),
    ]);
    // The errors that rounding has held back are uniform, and at most `count` of their components can be decoded.
    const heldBack = f64.mul(
      f64.mul(unit, unit),
      f64.div(f64.fromI32(least(count, field(record, "points"))), f64.constant(12)),
    );
    const allowed = f64.mul(f64.load(state, STATE.signal), f64.fromF32(floatField(record, "tolerance")));
    const finish = eachNeuron((n) => {
      const weight = f64.fromF32(f32.load(element(scratch(record, "weights"), n, WORD)));
      return put(decoders, n, f64.mul(f64.mul(at(decoders, n), weight), f64.load(state, STATE.scale)));
    });
    // Polak and Ribière's turn, which bears rounding better than the usual one.
    const nextDirection = eachNeuron((n) => [
      set(value, f64.add(at(z, n), f64.mul(turn, at(direction, n)))),
      set(value, f64.mul(value, at(scales, n))),
      put(direction, n, value),
      when(f64.lt(largest, f64.abs(value)), set(largest, f64.abs(value))),
    ]);
    const limit = f64.fromI32(i32.sub(i32.div(2 ** 31 / (GROUP * (LARGEST_RATE + 1)), field(record, "depth")), 1));
    const roundDirection = eachNeuron((n) => [
      set(whole, f64.nearest(f64.mul(at(direction, n), largest))),
      i32.store16(element(rounded, n, SHORT), f64.toI32(whole)),
      set(value, f64.div(f64.mul(whole, unit), at(scales, n))),
      put(direction, n, value),
      sumOfProducts(slope, value, at(residual, n)),
      sumOfProducts(length, value, value),
    ]);
    return [
      set(state, stateOf(record, output)),
      when(i32.load(state), exit()),
      set(z, bufferOf(record, thread)),
      set(count, i32.mul(field(record, "groups"), GROUP)),
      set(sums, own(scratch(record, "sums"))),
      set(residual, own(scratch(record, "residual"))),
      set(direction, own(scratch(record, "direction"))),
      set(decoders, own(data(record, "decoders"))),
      set(rounded, own(scratch(record, "roundedDirection"), SHORT)),
      set(scales, scratch(record, "scales")),
      set(step, f64.load(state, STATE.step)),
      set(unit, f64.load(state, STATE.errorUnit)),
      set(drag, f64.mul(step, f64.fromF32(floatField(record, "ridge")))),
      update,
      // With no direction, each round only adds more digits of A'y to the residual.
      when(field(record, "nonNegative"), exit()),
      call(precondition, record, z),
      eachNeuron((n) => [sumOfProducts(energy, at(z, n), at(residual, n)), sumOfProducts(turn, at(z, n), at(sums, n))]),
      when(
        i32.or(f64.le(f64.add(f64.abs(energy), heldBack), allowed), f64.le(allowed, f64.constant(0))),
        i32.store(state, 1),
        finish,
        exit(),
      ),
      set(slope, f64.load(state, STATE.slope)),
      set(turn, choose(f64.lt(f64.constant(0), f64.abs(slope)), f64.div(turn, slope), f64.constant(0))),
      nextDirection,
      // The unit is a 32-bit float, since `decode` multiplies by it.
      set(unit, f64.fromF32(f32.fromF64(f64.div(largest, limit)))),
      set(largest, choose(f64.lt(f64.constant(0), unit), f64.div(f64.constant(1), unit), f64.constant(0))),
      set(slope, f64.constant(0)),
      roundDirection,
      f64.store(state, unit, STATE.directionUnit),
      f64.store(state, slope, STATE.slope),
      f64.store(state, length, STATE.length),
    ];
  });
}

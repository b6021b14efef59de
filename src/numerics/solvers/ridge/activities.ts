/** Kernels that fill Q with each neuron's rate at each point, and find the ridge from the largest. */

import { type Lanes, SimdPrinter } from "../../../ir/expr/print-wasm.ts";
import { type Program, variablesOf } from "../../../ir/expr/program.ts";
import { range } from "../../../ir/matrix.ts";
import { cached } from "../../../support/collections.ts";
import {
  advance,
  type Code,
  call,
  DOUBLE,
  either,
  element,
  F32,
  F64,
  f32,
  f32x4,
  f64,
  i32,
  i32x4,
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
import {
  BLOCK,
  bufferOf,
  data,
  type Field,
  field,
  fieldOffset,
  floatField,
  GROUP,
  LARGEST_RATE,
  LOW_UNIT,
  ROW,
  rateGroup,
  scratch,
} from "./record.ts";
import { keepLargest, largestLane, packed, shifted, unitFor, unshifted } from "./rounding.ts";

const parameterLists = new WeakMap<Program, string[]>();

/** The names under which a curve reads its current. */
const CURRENTS = ["J", "overdrive"];

export const curveParameters = (curve: Program): readonly string[] =>
  cached(parameterLists, curve, () => variablesOf(curve).filter((name) => !CURRENTS.includes(name)));

/** For a curve of the form `condition ? rate : 0`, the condition. */
function firingCondition({ code, results }: Program): Program | undefined {
  const last = code[results[0]];
  if (last.op !== "select") return undefined;
  const [condition, , otherwise] = last.args;
  const fallback = code[otherwise];
  return fallback.op === "const" && fallback.value === 0
    ? { code: code.slice(0, condition + 1), results: [condition] }
    : undefined;
}

/** The vectors that are tested for silence together. Fewer would make the branch hard to predict in many dimensions. */
const TESTED = range(4).map((k) => k * VECTOR);

/** Turns one neuron's currents into rates, in place, and gives their largest magnitude. */
function defineCurve(module: ModuleBuilder, curve: Program): number {
  return module.define(
    4,
    (frame, start, end, parameters, stride) => {
      const printer = new SimdPrinter(frame, false);
      const [peak, rate] = frame.locals(2, V128);
      const at = (program: Program, address: Local, offset: number, use: (result: Lanes) => Code): Code => {
        const current = printer.bind(
          variablesOf(curve).find((name) => CURRENTS.includes(name)) ?? "J",
          v128.load(address, offset),
        );
        const { code, results } = printer.program(program);
        return [current, code, use(results[0])];
      };
      const condition = firingCondition(curve);
      const bindings = curveParameters(curve).map((name, k) =>
        printer.bind(name, f32x4.splat(f32.fromF64(f64.load(element(parameters, k, stride))))),
      );
      const evaluate = (from: Local, to: Code): Code =>
        frame.for(from, to, VECTOR, (address) =>
          at(curve, address, 0, (result) => [
            set(rate, printer.number(result)),
            v128.store(address, rate),
            keepLargest(frame, peak, rate),
          ]),
        );
      const skipSilent = (test: Program): Code =>
        frame.for(start, end, TESTED.length * VECTOR, (first) =>
          either(
            v128.anyTrue(
              TESTED.map((offset) => at(test, first, offset, (result) => printer.mask(result))).reduce((a, b) =>
                v128.or(a, b),
              ),
            ),
            evaluate(first, i32.add(first, TESTED.length * VECTOR)),
            TESTED.map((offset) => v128.store(first, f32x4.all(0), offset)),
          ),
        );
      return [bindings, condition ? skipSilent(condition) : evaluate(start, end), largestLane(peak)];
    },
    F32,
  );
}

/** Writes one neuron's currents at all the points: bias - threshold + gain · encoder · x. */
function defineCurrents(module: ModuleBuilder): number {
  return module.define(4, (frame, record, neuron, start, end) => {
    const [sample, encoder, encoderEnd] = frame.locals(3);
    const [bias, factor, ...sums] = frame.locals(2 + BLOCK / 4, V128);
    const gain = frame.local(F64);
    const own = (name: "bias" | "gain"): Code => f64.load(element(data(record, name), neuron, DOUBLE));
    return [
      // The threshold is taken off in 64 bits, since a rate is steepest there.
      set(bias, f32x4.splat(f32.fromF64(f64.sub(own("bias"), f64.fromF32(floatField(record, "threshold")))))),
      set(gain, own("gain")),
      set(sample, scratch(record, "samples")),
      set(encoder, element(data(record, "encoders"), i32.mul(neuron, field(record, "dimensions")), DOUBLE)),
      set(encoderEnd, element(encoder, field(record, "dimensions"), DOUBLE)),
      frame.for(start, end, BLOCK * WORD, (to) => [
        sums.map((sum) => set(sum, bias)),
        frame.for(encoder, encoderEnd, DOUBLE, (at) => [
          set(factor, f32x4.splat(f32.fromF64(f64.mul(gain, f64.load(at))))),
          sums.map((sum, k) => set(sum, f32x4.add(sum, f32x4.mul(factor, v128.load(sample, k * VECTOR))))),
          advance(sample, BLOCK * WORD),
        ]),
        sums.map((sum, k) => v128.store(to, sum, k * VECTOR)),
      ]),
    ];
  });
}

/** Rounds the rates from `start` to `end` into a row of Q, in the unit whose inverse has these bits. */
function defineRound(module: ModuleBuilder): number {
  return module.define(5, (frame, record, start, end, row, inverseBits) => {
    const [inverse, exact] = frame.locals(2, V128);
    const to = frame.local();
    const plane = (first: Code, value: (scaled: Code) => Code): Code => [
      set(to, first),
      frame.for(start, end, 2 * VECTOR, (at) => [
        v128.store(
          to,
          packed(
            frame,
            [0, VECTOR].map((half) => shifted(frame, value(f32x4.mul(v128.load(at, half), inverse)))),
          ),
        ),
        advance(to, GROUP * VECTOR),
      ]),
    ];
    const remainder = (scaled: Code): Code => [
      set(exact, scaled),
      f32x4.mul(f32x4.sub(exact, unshifted(frame, shifted(frame, exact))), frame.constant(f32x4.all(1 / LOW_UNIT))),
    ];
    return [
      set(inverse, i32x4.splat(inverseBits)),
      plane(row, (scaled) => scaled),
      when(i32.gt(field(record, "planes"), 1), plane(i32.add(row, field(record, "planeBytes")), remainder)),
    ];
  });
}

/**
 * An item is a group of neurons. If the problem is `weighted`, a neuron's scale is multiplied by w = 1 / √(its share of
 * active points). An even ridge on those rates is a ridge in proportion to that share on the true ones, whose decoders
 * are w times as large.
 */
export function defineRates(module: ModuleBuilder, curves: readonly Program[]): number {
  const functions = curves.map((curve) => defineCurve(module, curve));
  const currents = defineCurrents(module);
  const round = defineRound(module);
  return module.define(4, (frame, record, _, group, thread) => {
    const [start, end, live, neuron] = frame.locals(4);
    const [peak, inverse, weight] = frame.locals(3, F32);
    const [highest, active] = frame.locals(2, V128);
    const parameters = element(data(record, "parameters"), neuron, DOUBLE);
    const stride = i32.mul(field(record, "groups"), GROUP * DOUBLE);
    const zero = frame.constant(f32x4.all(0));
    const one = frame.constant(f32x4.all(1));
    const survey = [
      set(highest, zero),
      set(active, zero),
      frame.for(start, end, VECTOR, (at) => [
        set(highest, f32x4.pmax(highest, v128.load(at))),
        set(active, f32x4.add(active, v128.and(one, f32x4.ne(v128.load(at), zero)))),
      ]),
      when(field(record, "signedPeak"), set(peak, largestLane(highest))),
      when(
        field(record, "weighted"),
        set(
          weight,
          f32.sqrt(
            f32.div(f32.fromF64(f64.fromI32(field(record, "points"))), f32.max(sumOfLanes(active), f32.constant(1))),
          ),
        ),
      ),
    ];
    return [
      set(start, bufferOf(record, thread)),
      set(end, element(start, field(record, "paddedPoints"), WORD)),
      frame.for(0, GROUP, 1, (lane) => [
        set(neuron, element(lane, group, GROUP)),
        set(peak, f32.constant(0)),
        set(live, start),
        when(
          i32.lt(neuron, field(record, "neurons")),
          call(currents, record, neuron, start, end),
          functions.map((curve, k) =>
            when(i32.eq(field(record, "curve"), k), set(peak, call(curve, start, end, parameters, stride))),
          ),
          set(live, element(start, field(record, "points"), WORD)),
        ),
        // Padding, of points or of neurons, is silent.
        frame.for(live, end, VECTOR, (at) => v128.store(at, zero)),
        set(inverse, f32.div(f32.constant(1), unitFor(peak, LARGEST_RATE))),
        call(round, record, start, end, element(rateGroup(record, group), lane, VECTOR), f32.bits(inverse)),
        set(weight, f32.constant(1)),
        when(i32.or(field(record, "signedPeak"), field(record, "weighted")), survey),
        f64.store(
          element(scratch(record, "scales"), neuron, DOUBLE),
          f64.div(f64.fromF32(weight), f64.fromF32(inverse)),
        ),
        f32.store(element(scratch(record, "weights"), neuron, WORD), weight),
        f32.store(element(scratch(record, "peaks"), neuron, WORD), peak),
      ]),
    ];
  });
}

/** ridge = M (noise · max A)², and the shift likewise from the jitter. */
export function defineRidge(module: ModuleBuilder): number {
  return module.define(4, (frame, record) => {
    const largest = frame.local(V128);
    const [peak, sigma] = frame.locals(2, F32);
    const peaks = scratch(record, "peaks");
    const squared = (from: Field, to: Field): Code => [
      set(sigma, f32.mul(peak, floatField(record, from))),
      f32.store(
        record,
        f32.mul(f32.mul(sigma, sigma), f32.fromF64(f64.fromI32(field(record, "points")))),
        fieldOffset(to),
      ),
    ];
    return [
      frame.for(peaks, element(peaks, field(record, "groups"), ROW), VECTOR, (at) =>
        keepLargest(frame, largest, v128.load(at)),
      ),
      set(peak, largestLane(largest)),
      f32.store(record, peak, fieldOffset("peak")),
      squared("noise", "ridge"),
      squared("jitter", "shift"),
    ];
  });
}

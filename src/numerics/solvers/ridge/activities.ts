/** Kernels that fill A with each neuron's rate at each point. */

import { SimdPrinter } from "../../../ir/expr/print-wasm.ts";
import { type Program, variablesOf } from "../../../ir/expr/program.ts";
import { cached } from "../../../support/collections.ts";
import {
  advance,
  type Code,
  call,
  element,
  F32,
  f32,
  f32x4,
  i32,
  i32x4,
  type Local,
  set,
  V128,
  v128,
  type WasmValue,
  WORD,
  when,
} from "../../../support/wasm/code.ts";
import type { Locals, ModuleBuilder } from "../../../support/wasm/module.ts";
import { activityGroup, field, fieldOffset, GROUP, HALVES, ROW, scratch } from "./record.ts";

const parameterLists = new WeakMap<Program, string[]>();

/** The names under which a curve reads its current. */
const CURRENTS = ["J", "overdrive"];

export const curveParameters = (curve: Program): readonly string[] =>
  cached(parameterLists, curve, () => variablesOf(curve).filter((name) => !CURRENTS.includes(name)));

/** Turns half a group's currents into rates, in place, and stores the largest of each lane. */
function defineCurve(module: ModuleBuilder, curve: Program): number {
  return module.define(5, (frame, start, points, parameters, live, peakAddress) => {
    const printer = new SimdPrinter(frame, false);
    const [isLive, peak, rate] = frame.locals(3, V128);
    return [
      curveParameters(curve).map((name, k) => printer.bind(name, v128.load(parameters, k * ROW))),
      set(isLive, i32x4.lt(i32x4.constant(0, 1, 2, 3), i32x4.splat(live))),
      frame.for(start, element(start, points, ROW), ROW, (at) => {
        const current = printer.bind(variablesOf(curve).find((name) => CURRENTS.includes(name)) ?? "J", v128.load(at));
        const { code, results } = printer.program(curve);
        return [
          current,
          code,
          set(rate, v128.and(printer.number(results[0]), isLive)),
          v128.store(at, rate),
          set(peak, f32x4.pmax(peak, f32x4.abs(rate))),
        ];
      }),
      v128.store(peakAddress, peak),
    ];
  });
}

export function defineRates(module: ModuleBuilder, curves: readonly Program[]): number {
  const functions = curves.map((curve) => defineCurve(module, curve));
  return module.define(3, (frame, record, _, group) => {
    const [start, points, tuning, parameters, sample] = frame.locals(5);
    const sums = frame.locals(2, V128);
    const x = frame.local(V128);
    const currents = frame.for(start, element(start, points, ROW), ROW, (at) => [
      HALVES.map((half, k) => set(sums[k], v128.load(tuning, half))),
      frame.for(i32.add(tuning, ROW), parameters, ROW, (encoder) => [
        set(x, v128.loadSplat32(sample)),
        advance(sample, WORD),
        HALVES.map((half, k) => set(sums[k], f32x4.add(sums[k], f32x4.mul(x, v128.load(encoder, half))))),
      ]),
      HALVES.map((half, k) => v128.store(at, sums[k], half)),
    ]);
    const rates = (curve: number, half: number): Code => {
      const live = i32.sub(field(record, "neurons"), element(half / WORD, group, GROUP));
      const peak = i32.add(element(scratch(record, "peaks"), group, ROW), half);
      return call(curve, i32.add(start, half), points, i32.add(parameters, half), live, peak);
    };
    return [
      set(start, activityGroup(record, group)),
      set(points, field(record, "points")),
      set(sample, field(record, "samples")),
      set(tuning, element(field(record, "tuning"), group, field(record, "tuningStride"))),
      set(parameters, element(tuning, i32.add(field(record, "dimensions"), 1), ROW)),
      currents,
      functions.map((curve, k) => when(i32.eq(field(record, "curve"), k), ...HALVES.map((half) => rates(curve, half)))),
    ];
  });
}

const pointsInLanes = (record: WasmValue): Code => f32x4.fromI32x4(i32x4.splat(field(record, "points")));

/** Gives `body` the address of each point's rates in half a group. */
const eachPoint = (frame: Locals, record: WasmValue, group: WasmValue, half: number, body: (at: Local) => Code): Code =>
  frame.for(i32.add(activityGroup(record, group), half), activityGroup(record, i32.add(group, 1)), ROW, body);

/** Replaces a group's largest magnitudes by its highest rates, or by 0 where none is positive. */
export function defineHighest(module: ModuleBuilder): number {
  return module.define(3, (frame, record, _, group) =>
    HALVES.map((half) => {
      const peak = frame.local(V128);
      return [
        eachPoint(frame, record, group, half, (at) => set(peak, f32x4.pmax(peak, v128.load(at)))),
        v128.store(element(scratch(record, "peaks"), group, ROW), peak, half),
      ];
    }),
  );
}

/**
 * Multiplies each neuron's rates by w = 1 / √(its share of active points), and stores w. An even ridge on those
 * rates is a ridge in proportion to that share on the true ones, whose decoders are w times as large.
 */
export function defineWeigh(module: ModuleBuilder): number {
  return module.define(3, (frame, record, _, group) =>
    HALVES.map((half) => {
      const [count, weight] = frame.locals(2, V128);
      // A true comparison is -1.
      const tally = (at: Local): Code => set(count, i32x4.sub(count, f32x4.ne(v128.load(at), f32x4.all(0))));
      return [
        eachPoint(frame, record, group, half, tally),
        set(weight, f32x4.sqrt(f32x4.div(pointsInLanes(record), f32x4.pmax(f32x4.fromI32x4(count), f32x4.all(1))))),
        eachPoint(frame, record, group, half, (at) => v128.store(at, f32x4.mul(v128.load(at), weight))),
        v128.store(element(field(record, "weights"), group, ROW), weight, half),
      ];
    }),
  );
}

/** ridge = M (noise · max A)² */
export function defineRidge(module: ModuleBuilder): number {
  return module.define(3, (frame, record) => {
    const [peak, sigma] = frame.locals(2, F32);
    const peaks = scratch(record, "peaks");
    const points = f32x4.extract(0, pointsInLanes(record));
    return [
      frame.for(peaks, element(peaks, field(record, "groups"), ROW), WORD, (at) =>
        set(peak, f32.max(peak, f32.load(at))),
      ),
      set(sigma, f32.mul(peak, f32.load(record, fieldOffset("noise")))),
      f32.store(record, peak, fieldOffset("peak")),
      f32.store(record, f32.mul(f32.mul(sigma, sigma), points), fieldOffset("ridge")),
    ];
  });
}

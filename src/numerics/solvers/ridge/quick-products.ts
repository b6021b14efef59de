/**
 * The two products of a round of conjugate gradients, a few groups at a time and in 32 bits within a chunk of points.
 * A large problem spends most of its time here, and these take a third as long as the kernels that are all in 64 bits.
 */

import { range } from "../../../ir/matrix.ts";
import {
  advance,
  type Code,
  element,
  f32,
  f32x4,
  f64,
  f64x2,
  i32,
  type Local,
  set,
  sumOfLanes,
  V128,
  VECTOR,
  v128,
  type WasmValue,
} from "../../../support/wasm/code.ts";
import type { Locals, ModuleBuilder } from "../../../support/wasm/module.ts";
import { least } from "./cholesky.ts";
import { atGroup, atPoint, eachUnsettled, minusRidge } from "./gradients.ts";
import { activityGroup, CHUNK, DOUBLE, field, QUICK_GROUPS, ROW, scratch } from "./record.ts";

const VECTORS = range((QUICK_GROUPS * ROW) / VECTOR);

/** Runs `body` at each point of a chunk, with the address of its error and the vectors of its activities. */
function eachPoint(
  frame: Locals,
  record: Local,
  output: Local,
  group: WasmValue,
  start: Local,
  body: (error: Local, activities: Code[]) => Code,
): Code {
  const [first, ...rows] = frame.locals(1 + QUICK_GROUPS);
  const count = least(i32.sub(field(record, "points"), start), CHUNK);
  const activities = rows.flatMap((row) => [v128.load(row), v128.load(row, VECTOR)]);
  return [
    rows.map((row, k) => set(row, element(activityGroup(record, i32.add(group, k)), start, ROW))),
    set(first, atPoint(record, scratch(record, "errors"), output, start)),
    frame.for(first, element(first, count, DOUBLE), DOUBLE, (error) => [
      body(error, activities),
      rows.map((row) => advance(row, ROW)),
    ]),
  ];
}

/** errors = -A · direction, over one chunk of points. */
export function defineQuickDecode(module: ModuleBuilder): number {
  return module.define(3, (frame, record, _, chunk) => {
    const [start, cursor] = frame.locals(2);
    const direction = frame.locals(VECTORS.length, V128);
    const sums = frame.locals(2, V128);
    const narrowed = (offset: number): Code => f32x4.fromF64x2(v128.load(cursor, offset));
    const subtract = (error: Local, activities: Code[]): Code => [
      VECTORS.map((k) => {
        const product = f32x4.mul(direction[k], activities[k]);
        return set(sums[k % 2], k < 2 ? product : f32x4.add(sums[k % 2], product));
      }),
      set(sums[0], f32x4.add(...sums)),
      f64.store(error, f64.sub(f64.load(error), f64.fromF32(sumOfLanes(sums[0])))),
    ];
    return [
      set(start, i32.mul(chunk, CHUNK)),
      eachUnsettled(frame, record, (output) =>
        eachPoint(frame, record, output, 0, start, (error) => f64.store(error, f64.constant(0))),
      ),
      frame.for(0, field(record, "groups"), QUICK_GROUPS, (group) =>
        eachUnsettled(frame, record, (output) => [
          set(cursor, atGroup(record, scratch(record, "direction"), output, group)),
          VECTORS.map((k) =>
            set(direction[k], v128.shuffle(narrowed(2 * k * VECTOR), narrowed((2 * k + 1) * VECTOR), [0, 1, 4, 5])),
          ),
          eachPoint(frame, record, output, group, start, subtract),
        ]),
      ),
    ];
  });
}

/** gradient = A' errors - ridge · direction, over a few groups. */
export function defineQuickGradient(module: ModuleBuilder): number {
  return module.define(3, (frame, record, _, item) => {
    const [group, gradient, direction] = frame.locals(3);
    const sums = frame.locals(VECTORS.length, V128);
    const scale = frame.local(V128);
    const accumulate = (pair: number, two: Code): Code =>
      v128.store(gradient, f64x2.add(v128.load(gradient, pair * VECTOR), f64x2.fromLowF32x4(two)), pair * VECTOR);
    const locate = (output: Local): Code => set(gradient, atGroup(record, scratch(record, "gradient"), output, group));
    return [
      set(group, i32.mul(item, QUICK_GROUPS)),
      eachUnsettled(frame, record, (output) => [
        locate(output),
        set(direction, atGroup(record, scratch(record, "direction"), output, group)),
        range(2 * VECTORS.length).map((pair) =>
          v128.store(gradient, f64x2.mul(minusRidge(record), v128.load(direction, pair * VECTOR)), pair * VECTOR),
        ),
      ]),
      frame.for(0, field(record, "points"), CHUNK, (start) =>
        eachUnsettled(frame, record, (output) => [
          sums.map((sum) => set(sum, f32x4.all(0))),
          eachPoint(frame, record, output, group, start, (error, activities) => [
            set(scale, f32x4.splat(f32.fromF64(f64.load(error)))),
            sums.map((sum, k) => set(sum, f32x4.add(sum, f32x4.mul(scale, activities[k])))),
          ]),
          locate(output),
          sums.map((sum, k) => [accumulate(2 * k, sum), accumulate(2 * k + 1, v128.shuffle(sum, sum, [2, 3, 0, 1]))]),
        ]),
      ),
    ];
  });
}

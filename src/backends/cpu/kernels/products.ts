import { range } from "../../../ir/matrix.ts";
import { LANE_GROUP, ROW_GROUP } from "../../../ir/plan/plan.ts";
import {
  advance,
  type Code,
  doWhile,
  either,
  F32,
  f32,
  f32x4,
  i32,
  type Local,
  set,
  V128,
  VECTOR,
  v128,
  WORD,
  when,
} from "../../../support/wasm/code.ts";
import { HEADER_WORDS } from "../layout/products.ts";
import { type Call, eachRecord } from "./call.ts";

const HEADER = HEADER_WORDS * WORD;

export function sparseKernel(call: Call, cuts: number): Code {
  const [target, end] = call.frame.locals(2);
  const sum = call.frame.local(F32);
  return eachRecord(call, cuts, (cursor) => [
    set(target, i32.load(cursor)),
    set(end, i32.add(cursor, i32.load(cursor, WORD))),
    set(sum, f32.constant(0)),
    doWhile(
      [advance(cursor, 2 * WORD), set(sum, f32.add(sum, f32.mul(f32.load(i32.load(cursor)), f32.load(cursor, WORD))))],
      i32.lt(cursor, end),
    ),
    f32.store(target, sum),
    advance(cursor, 2 * WORD),
  ]);
}

export function diagonalKernel(call: Call, cuts: number): Code {
  const { frame } = call;
  const [target, bytes, terms, source] = frame.locals(4);
  const term = (cursor: Local, combine: (product: Code, at: Code) => Code): Code => {
    const loop = (value: (offset: Local) => Code): Code =>
      frame.for(0, bytes, VECTOR, (offset) => {
        const at = i32.add(target, offset);
        const weights = v128.load(i32.add(cursor, offset), HEADER);
        return v128.store(at, combine(f32x4.mul(weights, value(offset)), at));
      });
    return [
      set(source, i32.load(cursor)),
      either(
        i32.load(cursor, WORD),
        loop((offset) => v128.load(i32.add(source, offset))),
        loop(() => v128.loadSplat32(source)),
      ),
      advance(cursor, i32.add(bytes, HEADER)),
    ];
  };
  return eachRecord(call, cuts, (cursor) => [
    [target, bytes, terms].map((local, k) => set(local, i32.load(cursor, k * WORD))),
    advance(cursor, HEADER),
    term(cursor, (product) => product),
    frame.for(1, terms, 1, () => term(cursor, (product, at) => f32x4.add(v128.load(at), product))),
  ]);
}

export function denseKernel(call: Call, cuts: number): Code {
  const { frame } = call;
  const [target, start, end, copy] = frame.locals(4);
  const [x, changes] = frame.locals(2, V128);
  const sums = range(ROW_GROUP / LANE_GROUP).map(() => frame.local(V128));
  const update = (source: Code): Code => {
    const at = i32.add(copy, i32.sub(source, start));
    return [set(x, v128.load(source)), set(changes, v128.or(changes, v128.xor(x, v128.load(at)))), v128.store(at, x)];
  };
  // The last vector overlaps the one before, so that no slot beyond the source is compared.
  const last = i32.sub(end, VECTOR);
  const updateCopy = [set(changes, f32x4.all(0)), frame.for(start, last, VECTOR, update), update(last)];
  const multiply = (cursor: Local): Code => [
    sums.map((sum) => set(sum, f32x4.all(0))),
    frame.for(start, end, WORD, (source) => [
      set(x, v128.loadSplat32(source)),
      sums.map((sum, k) => set(sum, f32x4.add(sum, f32x4.mul(x, v128.load(cursor, k * VECTOR))))),
      advance(cursor, ROW_GROUP * WORD),
    ]),
    sums.map((sum, k) => v128.store(target, sum, k * VECTOR)),
  ];
  return eachRecord(call, cuts, (cursor) => [
    [target, start, end, copy].map((local, k) => set(local, i32.load(cursor, k * WORD))),
    advance(cursor, HEADER),
    when(copy, updateCopy),
    either(
      i32.or(i32.eqz(copy), v128.anyTrue(changes)),
      multiply(cursor),
      advance(cursor, i32.mul(i32.sub(end, start), ROW_GROUP)),
    ),
  ]);
}

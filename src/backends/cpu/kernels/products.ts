import { range } from "../../../ir/matrix.ts";
import { LANE_GROUP, ROW_GROUP } from "../../../ir/plan/plan.ts";
import {
  advance,
  type Code,
  doWhile,
  either,
  element,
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
import { type Call, eachRecord, eachRecordOf } from "./call.ts";

const HEADER = HEADER_WORDS * WORD;

/** Most rows are short, so each of these lengths has code with no inner loop. */
const UNROLLED_ENTRIES = [1, 2, 3];

export function sparseKernel(call: Call, cuts: number): Code {
  const { frame, checksum } = call;
  const [end, entries, target, last] = frame.locals(4);
  const sum = frame.local(F32);
  const product = (cursor: Local, k: number): Code =>
    f32.mul(f32.load(i32.load(cursor, (1 + 2 * k) * WORD)), f32.load(cursor, (2 + 2 * k) * WORD));
  // Every sum starts from 0, so that none is -0, which atan2 and division would show.
  const shortRow = (cursor: Local, length: number): Code => [
    f32.store(
      i32.load(cursor),
      checksum.scalar(
        range(length)
          .map((k) => product(cursor, k))
          .reduce((a, b) => f32.add(a, b), f32.constant(0)),
      ),
    ),
    advance(cursor, (1 + 2 * length) * WORD),
  ];
  const longRow = (cursor: Local): Code => [
    set(target, i32.load(cursor)),
    set(last, element(cursor, entries, 2 * WORD)),
    set(sum, f32.constant(0)),
    doWhile([set(sum, f32.add(sum, product(cursor, 0))), advance(cursor, 2 * WORD)], i32.lt(cursor, last)),
    f32.store(target, checksum.scalar(sum)),
    advance(cursor, WORD),
  ];
  return eachRecord(call, cuts, (cursor) => [
    set(entries, i32.load(cursor, WORD)),
    set(end, i32.add(i32.add(cursor, 2 * WORD), i32.load(cursor))),
    advance(cursor, 2 * WORD),
    UNROLLED_ENTRIES.reduce(
      (other, length) => either(i32.eq(entries, length), doWhile(shortRow(cursor, length), i32.lt(cursor, end)), other),
      doWhile(longRow(cursor), i32.lt(cursor, end)),
    ),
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
        return v128.store(at, call.checksum.vector(combine(f32x4.mul(weights, value(offset)), at)));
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
    term(cursor, (product) => f32x4.add(product, frame.constant(f32x4.all(0)))),
    frame.for(1, terms, 1, () => term(cursor, (product, at) => f32x4.add(v128.load(at), product))),
  ]);
}

/** Sets each flag to whether a source differs from its copy, and updates the copy. */
export function compareKernel(call: Call, cuts: number): Code {
  const { frame } = call;
  const [x, changes] = frame.locals(2, V128);
  return eachRecordOf(call, cuts, 4, ([start, end, copy, flag]) => {
    const update = (source: Code): Code => {
      const at = i32.add(copy, i32.sub(source, start));
      return [set(x, v128.load(source)), set(changes, v128.or(changes, v128.xor(x, v128.load(at)))), v128.store(at, x)];
    };
    // The last vector overlaps the one before, so that no slot beyond the source is compared.
    const last = i32.sub(end, VECTOR);
    return [
      set(changes, f32x4.all(0)),
      frame.for(start, last, VECTOR, update),
      update(last),
      // A flag that is not written stays in every thread's cache.
      when(i32.ne(i32.load(flag), v128.anyTrue(changes)), i32.store(flag, v128.anyTrue(changes))),
    ];
  });
}

/** Its targets have no owner, so it adds nothing to the checksum. */
export function denseKernel(call: Call, cuts: number): Code {
  const { frame } = call;
  const [target, start, end, flag] = frame.locals(4);
  const [x, ...sums] = frame.locals(1 + ROW_GROUP / LANE_GROUP, V128);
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
    [target, start, end, flag].map((local, k) => set(local, i32.load(cursor, k * WORD))),
    advance(cursor, HEADER),
    either(i32.load(flag), multiply(cursor), advance(cursor, i32.mul(i32.sub(end, start), ROW_GROUP))),
  ]);
}

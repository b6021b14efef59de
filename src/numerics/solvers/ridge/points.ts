/**
 * The kernel that orders the evaluation points. It sorts them into the cells of a grid, so that neighbours are silent
 * together. An even subset for the preconditioner comes first, and then the rest.
 */

import {
  advance,
  type Code,
  choose,
  DOUBLE,
  either,
  element,
  F64,
  f32,
  f64,
  i32,
  i64,
  type Local,
  set,
  WORD,
  when,
} from "../../../support/wasm/code.ts";
import type { ModuleBuilder } from "../../../support/wasm/module.ts";
import { BLOCK, bufferOf, data, field, least, scratch } from "./record.ts";

const CELLS = 256;
/** The cells along each of the first one, two or three dimensions. */
const DIVISIONS = [256, 16, 6];

/** Writes `order`, and `samples` in blocks of dimensions × `BLOCK` floats. The padding repeats the last point. */
export function definePoints(module: ModuleBuilder): number {
  return module.define(4, (frame, record, _, __, thread) => {
    const [given, count, width, gridWidth, divisions, counts, cells, sorted] = frame.locals(8);
    const [word, highest, cell, credit, front, back, position, point] = frame.locals(8);
    const [factor, middle] = frame.locals(2, F64);
    const eachPoint = (body: (k: Local) => Code): Code => frame.for(0, count, 1, body);
    const eachOnGrid = (k: Local, body: (at: Local) => Code): Code =>
      frame.for(element(given, k, width), i32.add(element(given, k, width), gridWidth), DOUBLE, body);
    const eachCount = (body: (at: Local) => Code): Code => frame.for(counts, i32.add(counts, CELLS * WORD), WORD, body);
    // Magnitudes of 64-bit floats are in the order of their high words.
    const findExtent = eachPoint((k) =>
      eachOnGrid(k, (at) => [
        set(word, i32.and(i32.load(at, WORD), 0x7fffffff)),
        set(highest, choose(i32.gt(word, highest), word, highest)),
      ]),
    );
    const extent = f64.fromBits(i64.shiftLeft(i64.fromI32(i32.add(highest, 1)), i64.constant(32n)));
    const countingSort = [
      eachCount((at) => i32.store(at, 0)),
      eachPoint((k) => [
        set(cell, 0),
        eachOnGrid(k, (at) =>
          set(cell, i32.add(i32.mul(cell, divisions), f64.toI32(f64.add(f64.mul(f64.load(at), factor), middle)))),
        ),
        set(cell, element(counts, i32.and(cell, CELLS - 1), WORD)),
        i32.store(element(cells, k, WORD), cell),
        i32.store(cell, i32.add(i32.load(cell), WORD)),
      ]),
      set(position, sorted),
      eachCount((at) => [set(word, i32.load(at)), i32.store(at, position), advance(position, word)]),
      eachPoint((k) => [
        set(cell, i32.load(element(cells, k, WORD))),
        set(position, i32.load(cell)),
        i32.store(position, k),
        i32.store(cell, i32.add(position, WORD)),
      ]),
    ];
    const copyPoint = (to: Local): Code => [
      set(
        word,
        element(
          element(scratch(record, "samples"), i32.and(to, -BLOCK), i32.div(width, 2)),
          i32.and(to, BLOCK - 1),
          WORD,
        ),
      ),
      frame.for(element(given, point, width), element(given, i32.add(point, 1), width), DOUBLE, (at) => [
        f32.store(word, f32.fromF64(f64.load(at))),
        advance(word, BLOCK * WORD),
      ]),
    ];
    // Bresenham's rule picks exactly `sampled` of the sorted points, evenly.
    const deal = eachPoint((k) => [
      set(point, i32.load(element(sorted, k, WORD))),
      advance(credit, field(record, "sampled")),
      either(
        i32.ge(credit, count),
        [set(credit, i32.sub(credit, count)), set(position, front), advance(front, 1)],
        [set(position, back), advance(back, 1)],
      ),
      i32.store(element(scratch(record, "order"), position, WORD), point),
      copyPoint(position),
    ]);
    return [
      set(given, data(record, "givenPoints")),
      set(count, field(record, "points")),
      set(width, i32.mul(field(record, "dimensions"), DOUBLE)),
      set(gridWidth, least(width, DIVISIONS.length * DOUBLE)),
      DIVISIONS.map((each, k) => when(i32.eq(gridWidth, (k + 1) * DOUBLE), set(divisions, each))),
      set(counts, bufferOf(record, thread)),
      // These two arrays are not needed until the rounds.
      set(cells, scratch(record, "decoded")),
      set(sorted, scratch(record, "errors")),
      findExtent,
      set(middle, f64.mul(f64.fromI32(divisions), f64.constant(0.5))),
      set(factor, f64.div(middle, extent)),
      countingSort,
      set(credit, i32.div(count, 2)),
      set(back, field(record, "sampled")),
      deal,
      frame.for(count, field(record, "paddedPoints"), 1, copyPoint),
    ];
  });
}

/** Kernels for tables of weights. They visit only the columns that a list names, such as those that spiked. */

import { SimdPrinter } from "../../../ir/expr/print-wasm.ts";
import { startsOf } from "../../../ir/matrix.ts";
import { LANE_GROUP, type MatrixOp, type UpdateOp } from "../../../ir/plan/plan.ts";
import { stripHeight } from "../../../ir/plan/tiles.ts";
import {
  advance,
  type Code,
  choose,
  element,
  F32,
  f32,
  f32x4,
  i32,
  i32x4,
  type Local,
  set,
  V128,
  VECTOR,
  v128,
  type WasmValue,
  WORD,
  when,
} from "../../../support/wasm/code.ts";
import type { Locals } from "../../../support/wasm/module.ts";
import { type Call, eachRecordOf } from "./call.ts";

const eachListed = (frame: Locals, list: Local, body: (index: Local) => Code): Code =>
  frame.for(list, i32.add(list, i32.load(list)), WORD, (entry) => frame.bind(i32.load(entry, WORD), body));

/** The byte offset of each vector in one column of a strip. */
const vectorsOf = ({ blocks }: MatrixOp | UpdateOp): number[] => startsOf(stripHeight(blocks[0].rows) * WORD, VECTOR);

/** Appends the lanes that `mask` has set to a list that ends at `last`, and moves `lanes` on to the next four. */
const appendLanes = (frame: Locals, last: Local, lanes: Local, mask: Code, laneTable: number): Code =>
  frame.bind(i32x4.bitmask(mask), (bits) => [
    v128.store(last, i32x4.add(lanes, v128.load(i32.mul(bits, VECTOR), laneTable))),
    advance(last, i32.mul(i32.popcount(bits), WORD)),
    set(lanes, i32x4.add(lanes, frame.constant(i32x4.all(LANE_GROUP)))),
  ]);

export function listKernel(call: Call, cuts: number, laneTable: number): Code {
  const { frame } = call;
  const last = frame.local();
  const lanes = frame.local(V128);
  return eachRecordOf(call, cuts, 3, ([start, end, list]) => [
    set(last, i32.add(list, WORD)),
    set(lanes, i32x4.all(0)),
    frame.for(start, end, VECTOR, (at) =>
      appendLanes(frame, last, lanes, f32x4.ne(v128.load(at), frame.constant(f32x4.all(0))), laneTable),
    ),
    i32.store(list, i32.sub(i32.sub(last, list), WORD)),
  ]);
}

/** Columns that are read side by side. The processor can fetch ahead in about this many runs at once. */
const COLUMNS_AT_ONCE = 8;

/** Splits a range into batches of `length`, and runs `body` with the start and the end of each. */
const eachBatch = (
  frame: Locals,
  from: WasmValue,
  to: WasmValue,
  length: number,
  body: (start: Local, end: Local) => Code,
): Code =>
  frame.bind(to, (last) =>
    frame.for(from, last, length, (start) =>
      frame.bind(choose(i32.lt(i32.add(start, length), last), i32.add(start, length), last), (end) => body(start, end)),
    ),
  );

export function matrixKernel(call: Call, op: MatrixOp, cuts: number): Code {
  const { frame } = call;
  const printer = new SimdPrinter(frame, true);
  const vectors = vectorsOf(op);
  const sums = frame.locals(vectors.length, V128);
  const addColumn = (at: Local): Code =>
    vectors.map((offset, k) => {
      const weight = printer.bind("w", v128.load(at, offset));
      const { code, results } = printer.program(op.program);
      return [weight, code, set(sums[k], f32x4.add(sums[k], printer.number(results[0])))];
    });
  return eachRecordOf(call, cuts, 5, ([target, source, list, tile, bytes]) => [
    frame.for(target, i32.add(target, bytes), VECTOR, (at) => v128.store(at, f32x4.all(0))),
    eachBatch(frame, list, i32.add(list, i32.load(list)), COLUMNS_AT_ONCE * WORD, (first, last) =>
      frame.for(0, bytes, vectors.length * VECTOR, (strip) => [
        vectors.map((offset, k) => set(sums[k], v128.load(i32.add(target, strip), offset))),
        frame.for(first, last, WORD, (entry) => [
          printer.bind("x", v128.loadSplat32(element(source, i32.load(entry, WORD), WORD))),
          frame.bind(element(i32.add(tile, strip), i32.load(entry, WORD), bytes), addColumn),
        ]),
        vectors.map((offset, k) => v128.store(i32.add(target, strip), sums[k], offset)),
      ]),
    ),
    call.checksum.range(target, i32.add(target, bytes)),
  ]);
}

export function scatterKernel(call: Call, cuts: number): Code {
  const { frame } = call;
  const x = frame.local(F32);
  return eachRecordOf(call, cuts, 5, ([start, end, source, list, edges]) => [
    frame.for(start, end, VECTOR, (at) => v128.store(at, f32x4.all(0))),
    eachListed(frame, list, (column) => [
      set(x, f32.load(element(source, column, WORD))),
      frame.for(
        i32.load(element(edges, column, WORD)),
        i32.load(element(edges, column, WORD), WORD),
        2 * WORD,
        (entry) =>
          frame.bind(i32.load(entry), (target) =>
            f32.store(target, f32.add(f32.load(target), f32.mul(x, f32.load(entry, WORD)))),
          ),
      ),
    ]),
    call.checksum.range(start, end),
  ]);
}

const MOST_HELD_VECTORS = 8;

export function updateKernel(call: Call, op: UpdateOp, cuts: number): Code {
  const { frame } = call;
  const { entries, ofRows, ofColumns } = op.names;
  const vectors = vectorsOf(op);
  const words = 5 + entries.length + ofRows.length + ofColumns.length;
  return eachRecordOf(call, cuts, words, ([condition, from, to, gate, bytes, ...fields]) => {
    const [tiles, rows, columns] = [entries, ofRows, ofColumns].map(({ length }) => fields.splice(0, length));
    const printer = new SimdPrinter(frame, true);
    const enter = (column: Local): Code =>
      ofColumns.map((name, n) => printer.bind(name, v128.loadSplat32(element(columns[n], column, WORD))));

    // A table of one strip, such as decoders, has the same rows in every column, so their values stay in registers.
    const isHeld =
      op.over !== "rows" &&
      ofRows.length * vectors.length <= MOST_HELD_VECTORS &&
      op.blocks.every(({ height }) => height === vectors.length * LANE_GROUP);
    const held = isHeld ? ofRows.map(() => frame.locals(vectors.length, V128)) : undefined;

    /** Updates some vectors of a column, from `start` bytes down. Lanes outside `mask` stay as they are. */
    const update = (column: Local, start: WasmValue, offsets: readonly number[], mask?: Local): Code => {
      const places = frame.locals(entries.length);
      const sides = frame.locals(ofRows.length);
      return [
        places.map((at, n) => set(at, element(i32.add(tiles[n], start), column, bytes))),
        sides.map((at, n) => set(at, i32.add(rows[n], start))),
        offsets.map((offset, k) => [
          ofRows.map((name, n) => printer.bind(name, held?.[n][k] ?? v128.load(sides[n], offset))),
          entries.map((name, n) => printer.bind(name, v128.load(places[n], offset))),
          printer.block(op.code),
          op.code.targets.map((name) => {
            const at = places[entries.indexOf(name)];
            const value = printer.read(name);
            return v128.store(at, mask ? v128.select(value, v128.load(at, offset), mask) : value, offset);
          }),
        ]),
      ];
    };

    const wholeColumn = (column: Local): Code => [
      enter(column),
      held
        ? update(column, 0, vectors)
        : frame.for(0, bytes, vectors.length * VECTOR, (strip) => update(column, strip, vectors)),
    ];
    const activeRows = (first: Local, last: Local): Code =>
      frame.for(0, bytes, VECTOR, (start) =>
        frame.bind(
          f32x4.ne(v128.load(i32.add(gate, start)), frame.constant(f32x4.all(0))),
          (mask) =>
            when(
              v128.anyTrue(mask),
              frame.for(first, last, 1, (column) => [enter(column), update(column, start, [0], mask)]),
            ),
          V128,
        ),
      );
    const sweeps = {
      all: () => frame.for(from, to, 1, wholeColumn),
      columns: () => eachListed(frame, gate, wholeColumn),
      rows: () => eachBatch(frame, from, to, COLUMNS_AT_ONCE, activeRows),
    };
    const hold = held?.map((locals, n) => locals.map((local, k) => set(local, v128.load(rows[n], vectors[k])))) ?? [];
    return when(i32.load(condition), hold, sweeps[op.over]());
  });
}

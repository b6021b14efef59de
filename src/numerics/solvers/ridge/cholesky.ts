/**
 * Kernels that build the preconditioner, in 32 bits. With all columns, it is the Cholesky factor of A'A + ridge · I.
 * With fewer, the same steps give F in the Nyström approximation A'A ≈ FF', and then the factor of F'F + ridge · I.
 */

import { range } from "../../../ir/matrix.ts";
import {
  advance,
  type Code,
  call,
  element,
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
import type { ModuleBuilder } from "../../../support/wasm/module.ts";
import { type Field, field, fieldOffset, GROUP, least, perNeuron, ROW, scratch, TILE, zeroAll } from "./record.ts";

export const HALVES = [0, VECTOR];

/** The address of row p of a lower triangle of tiles, whose rows stop growing at `rank` tiles. */
export function tileRow(base: Code, p: Code, rank: Code): Code {
  const rising = least(p, rank);
  return element(element(base, i32.mul(rising, i32.add(rising, 1)), TILE / 2), i32.mul(i32.sub(p, rising), rank), TILE);
}

/** The address of neuron `row` in group g of F', which has eight of F's columns for each neuron. */
export const transposedRow = (record: WasmValue, g: WasmValue, row: WasmValue): Code =>
  element(perNeuron(record, scratch(record, "transposed"), g, ROW), row, ROW);

/** The bits of the floats 1 and -1, by which a kernel is told whether to add or subtract. */
export const PLUS = 0x3f800000;
export const MINUS = 0xbf800000;

/** tile[c][r] ±= Σ x[k][r] · y[k][c], over `count` rows of eight floats. Four columns at a time fill the registers. */
function defineProduct(module: ModuleBuilder): number {
  return module.define(5, (frame, x, y, count, tile, sign) => {
    const sums = range(4).map(() => frame.locals(2, V128));
    const [scale, ...rows] = frame.locals(3, V128);
    const other = frame.local();
    const eachSum = (write: (sum: Local, column: number, half: number) => Code): Code =>
      sums.map((pair, column) => pair.map((sum, half) => write(sum, column, half)));
    return frame.for(y, i32.add(y, ROW), VECTOR, (first) => [
      eachSum((sum) => set(sum, f32x4.all(0))),
      set(other, first),
      frame.for(x, element(x, count, ROW), ROW, (at) => [
        HALVES.map((offset, half) => set(rows[half], v128.load(at, offset))),
        eachSum((sum, column, half) => [
          half === 0 ? set(scale, v128.loadSplat32(other, column * WORD)) : [],
          set(sum, f32x4.add(sum, f32x4.mul(rows[half], scale))),
        ]),
        advance(other, ROW),
      ]),
      set(scale, i32x4.splat(sign)),
      eachSum((sum, column, half) => {
        const offset = column * ROW + half * VECTOR;
        return v128.store(tile, f32x4.add(v128.load(tile, offset), f32x4.mul(sum, scale)), offset);
      }),
      advance(tile, TILE / 2),
    ]);
  });
}

/**
 * Finishes tile q of the row at `row`, given the tiles to its left and the finished row q at `pivots`. Where the two rows
 * are one, the float at `shift` is added to the diagonal, and what lies above the diagonal is set to 0.
 */
function defineTile(module: ModuleBuilder, product: number): number {
  return module.define(4, (frame, row, pivots, q, shift) => {
    const [tile, diagonal, own, pivot] = frame.locals(4);
    const [scale, ...column] = frame.locals(3, V128);
    const eachHalf = (write: (half: Local, offset: number) => Code): Code =>
      column.map((half, k) => write(half, HALVES[k]));
    const store = eachHalf((half, offset) => v128.store(own, half, offset));
    return [
      set(tile, element(row, q, TILE)),
      set(diagonal, element(pivots, q, TILE)),
      call(product, row, pivots, i32.mul(q, GROUP), tile, MINUS),
      frame.for(0, GROUP, 1, (c) => [
        set(own, element(tile, c, ROW)),
        set(pivot, element(diagonal, c, ROW + WORD)),
        eachHalf((half, offset) => set(half, v128.load(own, offset))),
        frame.for(0, i32.mul(c, ROW), ROW, (earlier) => [
          set(scale, v128.loadSplat32(element(i32.add(diagonal, earlier), c, WORD))),
          eachHalf((half, offset) =>
            set(half, f32x4.sub(half, f32x4.mul(scale, v128.load(i32.add(tile, earlier), offset)))),
          ),
        ]),
        when(
          i32.eq(row, pivots),
          store,
          f32.store(pivot, f32.sqrt(f32.add(f32.load(pivot), f32.load(shift)))),
          eachHalf((half, offset) =>
            set(
              half,
              v128.and(half, i32x4.lt(i32x4.splat(c), i32x4.constant(...range(4).map((lane) => lane + offset / WORD)))),
            ),
          ),
        ),
        set(scale, v128.loadSplat32(pivot)),
        eachHalf((half) => set(half, f32x4.div(half, scale))),
        store,
        when(i32.eq(row, pivots), f32.store(pivot, f32x4.extract(0, scale))),
      ]),
    ];
  });
}

/** The kernels `factor`, `extend`, `inner` and `factorInner`. */
export function defineFactoring(module: ModuleBuilder): Record<"factor" | "extend" | "inner" | "factorInner", number> {
  const product = defineProduct(module);
  const tile = defineTile(module, product);
  const rowOf = (record: Local, matrix: Field, p: Code): Code =>
    tileRow(scratch(record, matrix), p, field(record, "rank"));

  /** Phase c finishes the tiles of column c - 1 below the diagonal, and then the diagonal tile of column c. */
  const factor = (matrix: Field, shift: Field): number =>
    module.define(4, (frame, record, c, item) =>
      frame.bind(rowOf(record, matrix, i32.add(c, item)), (row) => [
        when(c, call(tile, row, rowOf(record, matrix, i32.sub(c, 1)), i32.sub(c, 1), 0)),
        when(i32.eqz(item), call(tile, row, row, c, i32.add(record, fieldOffset(shift)))),
      ]),
    );

  /** Finishes row p of F if it lies below the triangle, and copies it into F'. */
  const extend = module.define(4, (frame, record, _, p) => {
    const [row, from, to] = frame.locals(3);
    return [
      set(row, rowOf(record, "factor", p)),
      frame.for(0, least(i32.add(p, 1), field(record, "rank")), 1, (q) => [
        when(i32.ge(p, field(record, "rank")), call(tile, row, rowOf(record, "factor", q), q, 0)),
        set(from, element(row, q, TILE)),
        set(to, transposedRow(record, q, i32.mul(p, GROUP))),
        frame.for(from, i32.add(from, ROW), WORD, (at) => [
          range(GROUP).map((c) => i32.store(to, i32.load(at, c * ROW), c * WORD)),
          advance(to, ROW),
        ]),
      ]),
    ];
  });

  /** One row of tiles of F'F. The columns of group p are 0 above neuron 8 p. */
  const inner = module.define(4, (frame, record, _, p) => {
    const [first, at] = frame.locals(2);
    return [
      set(first, i32.mul(p, GROUP)),
      frame.for(0, i32.add(p, 1), 1, (q) => [
        set(at, element(rowOf(record, "inner", p), q, TILE)),
        zeroAll(frame, at, TILE),
        call(
          product,
          transposedRow(record, p, first),
          transposedRow(record, q, first),
          i32.sub(i32.mul(field(record, "groups"), GROUP), first),
          at,
          PLUS,
        ),
      ]),
    ];
  });
  return { factor: factor("factor", "shift"), extend, inner, factorInner: factor("inner", "ridge") };
}

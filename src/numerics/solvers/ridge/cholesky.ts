/** Kernels that form A'A + ridge · I and factor it, or its first columns, as LL', in 32 bits and in tiles of 8 × 8. */

import { range } from "../../../ir/matrix.ts";
import {
  advance,
  type Code,
  call,
  choose,
  element,
  f32,
  f32x4,
  i32,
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
import { activityGroup, CHUNK, factorGroup, field, fieldOffset, GRAM_GROUPS, GROUP, HALVES, ROW } from "./record.ts";

const TILE = GROUP * ROW;

export const least = (a: WasmValue, b: WasmValue): Code => choose(i32.lt(a, b), a, b);

/** tile[c][r] ±= Σ x[k][r] · y[k][c] over `count` rows of two groups. Four columns at a time fill the registers. */
function defineProduct(module: ModuleBuilder, combine: (a: Code, b: Code) => Code): number {
  return module.define(4, (frame, x, y, count, tile) => {
    const sums = range(4).map(() => frame.locals(2, V128));
    const rows = frame.locals(2, V128);
    const scale = frame.local(V128);
    const other = frame.local();
    const eachSum = (write: (sum: Local, column: number, half: number) => Code): Code =>
      sums.map((pair, column) => pair.map((sum, half) => write(sum, column, half)));
    return [0, 4].map((first) => [
      eachSum((sum) => set(sum, f32x4.all(0))),
      set(other, y),
      frame.for(x, element(x, count, ROW), ROW, (at) => [
        HALVES.map((offset, half) => set(rows[half], v128.load(at, offset))),
        eachSum((sum, column, half) => [
          half === 0 ? set(scale, v128.loadSplat32(other, (first + column) * WORD)) : [],
          set(sum, f32x4.add(sum, f32x4.mul(rows[half], scale))),
        ]),
        advance(other, ROW),
      ]),
      eachSum((sum, column, half) => {
        const offset = (first + column) * ROW + half * VECTOR;
        return v128.store(tile, combine(v128.load(tile, offset), sum), offset);
      }),
    ]);
  });
}

/** An item is a few groups of the lower triangle of A'A. The longest come first, which evens out the threads. */
export function defineGram(module: ModuleBuilder): number {
  const product = defineProduct(module, f32x4.add);
  return module.define(3, (frame, record, _, item) => {
    const [first, end, points] = frame.locals(3);
    const rowsOf = (group: WasmValue, start: WasmValue): Code => element(activityGroup(record, group), start, ROW);
    return [
      set(points, field(record, "points")),
      set(end, i32.sub(field(record, "groups"), i32.mul(item, GRAM_GROUPS))),
      set(first, i32.sub(end, least(end, GRAM_GROUPS))),
      frame.for(first, end, 1, (p) => {
        const stop = element(factorGroup(record, p), least(i32.add(p, 1), field(record, "rank")), TILE);
        return frame.for(factorGroup(record, p), stop, VECTOR, (at) => v128.store(at, f32x4.all(0)));
      }),
      frame.for(0, points, CHUNK, (start) =>
        frame.for(0, least(end, field(record, "rank")), 1, (q) =>
          frame.for(choose(i32.lt(q, first), first, q), end, 1, (p) => {
            const count = least(i32.sub(points, start), CHUNK);
            return call(product, rowsOf(p, start), rowsOf(q, start), count, element(factorGroup(record, p), q, TILE));
          }),
        ),
      ),
    ];
  });
}

/** Finishes tile (p, q) of L, given the tiles to its left and, unless it is one itself, the diagonal tile above it. */
function defineTile(module: ModuleBuilder, product: number, onDiagonal: boolean): number {
  return module.define(3, (frame, record, p, q) => {
    const [tile, diagonal] = frame.locals(2);
    const column = frame.locals(2, V128);
    const scale = frame.local(V128);
    const entry = (c: number, r: number): number => c * ROW + r * WORD;
    const store = (c: number): Code => HALVES.map((offset, half) => v128.store(tile, column[half], c * ROW + offset));
    const pivot = (c: number): Code => {
      const value = f32.load(diagonal, entry(c, c));
      if (!onDiagonal) return set(scale, f32x4.splat(value));
      const ridged = f32.add(value, f32.load(record, fieldOffset("ridge")));
      return [store(c), set(scale, f32x4.splat(f32.sqrt(ridged)))];
    };
    return [
      set(tile, element(factorGroup(record, p), q, TILE)),
      set(diagonal, element(factorGroup(record, q), q, TILE)),
      call(product, factorGroup(record, p), factorGroup(record, q), i32.mul(q, GROUP), tile),
      range(GROUP).map((c) => [
        HALVES.map((offset, half) => set(column[half], v128.load(tile, c * ROW + offset))),
        range(c).map((earlier) => [
          set(scale, v128.loadSplat32(diagonal, entry(earlier, c))),
          HALVES.map((offset, half) =>
            set(column[half], f32x4.sub(column[half], f32x4.mul(scale, v128.load(tile, earlier * ROW + offset)))),
          ),
        ]),
        pivot(c),
        column.map((half) => set(half, f32x4.div(half, scale))),
        store(c),
        onDiagonal ? f32.store(tile, f32x4.extract(0, scale), entry(c, c)) : [],
      ]),
    ];
  });
}

/** Phase c finishes the tiles of column c - 1 below the diagonal, and then the diagonal tile of column c. */
export function defineFactor(module: ModuleBuilder): number {
  const product = defineProduct(module, f32x4.sub);
  const below = defineTile(module, product, false);
  const diagonal = defineTile(module, product, true);
  return module.define(3, (_, record, c, item) => [
    when(c, call(below, record, i32.add(c, item), i32.sub(c, 1))),
    when(i32.and(i32.eqz(item), i32.lt(c, field(record, "rank"))), call(diagonal, record, c, c)),
  ]);
}

/** Applies the preconditioner that `cholesky.ts` builds, to one vector in 32 bits. */

import { range } from "../../../ir/matrix.ts";
import {
  advance,
  type Code,
  call,
  element,
  exit,
  F32,
  f32,
  f32x4,
  i32,
  i32x4,
  type Local,
  loopWhile,
  set,
  sumOfLanes,
  V128,
  VECTOR,
  v128,
  WORD,
  when,
} from "../../../support/wasm/code.ts";
import type { ModuleBuilder } from "../../../support/wasm/module.ts";
import { HALVES, MINUS, PLUS, tileRow, transposedRow } from "./cholesky.ts";
import { field, floatField, GROUP, least, ROW, scratch, TILE } from "./record.ts";

/** out[r] ±= Σ vector[k] · rows[k][r], over `count` rows of eight floats. `count` is even. */
function defineAddRows(module: ModuleBuilder): number {
  return module.define(5, (frame, rows, vector, count, out, sign) => {
    const [factor, ...sums] = frame.locals(5, V128);
    return [
      frame.for(vector, element(vector, count, WORD), 2 * WORD, (at) => [
        sums.map((sum, k) => [
          k % 2 ? [] : set(factor, v128.loadSplat32(at, (k / 2) * WORD)),
          set(sum, f32x4.add(sum, f32x4.mul(factor, v128.load(rows, k * VECTOR)))),
        ]),
        advance(rows, 2 * ROW),
      ]),
      HALVES.map((offset, half) =>
        v128.store(
          out,
          f32x4.add(v128.load(out, offset), f32x4.mul(f32x4.add(sums[half], sums[2 + half]), i32x4.splat(sign))),
          offset,
        ),
      ),
    ];
  });
}

/** Overwrites z with (LL')⁻¹ z, for the triangle L of `groups` rows of tiles at `base`. */
function defineSubstitute(module: ModuleBuilder, addRows: number): number {
  return module.define(3, (frame, base, groups, z) => {
    const [own, row, diagonal, p] = frame.locals(4);
    const [low, high, products] = frame.locals(3, V128);
    const values = frame.locals(GROUP, F32);
    const locate = (group: Local): Code => [
      set(own, element(z, group, ROW)),
      set(row, tileRow(base, group, groups)),
      set(diagonal, element(row, group, TILE)),
    ];
    /** Solves with the diagonal tile, taking its unknowns in this order. `at` gives the entry that links two of them. */
    const solveTile = (order: readonly number[], at: (solved: number, next: number) => number): Code =>
      order.map((next, k) => {
        const rest = order
          .slice(0, k)
          .reduce(
            (sum, solved) => f32.sub(sum, f32.mul(f32.load(diagonal, at(solved, next)), values[solved])),
            f32.load(own, next * WORD),
          );
        return [
          set(values[next], f32.div(rest, f32.load(diagonal, at(next, next)))),
          f32.store(own, values[next], next * WORD),
        ];
      });
    const forward = frame.for(0, groups, 1, (group) => [
      locate(group),
      call(addRows, row, z, i32.mul(group, GROUP), own, MINUS),
      solveTile(range(GROUP), (solved, next) => solved * ROW + next * WORD),
    ]);
    const backward = loopWhile(
      p,
      advance(p, -1),
      locate(p),
      solveTile(range(GROUP).reverse(), (solved, next) => next * ROW + solved * WORD),
      set(low, v128.load(own)),
      set(high, v128.load(own, VECTOR)),
      frame.for(z, own, WORD, (unknown) => [
        set(products, f32x4.add(f32x4.mul(low, v128.load(row)), f32x4.mul(high, v128.load(row, VECTOR)))),
        f32.store(unknown, f32.sub(f32.load(unknown), sumOfLanes(products))),
        advance(row, ROW),
      ]),
    );
    return [forward, set(p, groups), backward];
  });
}

/**
 * Overwrites z with the preconditioner's inverse times z. With F, that is (z - F (F'F + ridge · I)⁻¹ F' z) / ridge, by
 * Woodbury's identity. It then uses the memory after z for the short vector in the middle.
 */
export function definePrecondition(module: ModuleBuilder): number {
  const addRows = defineAddRows(module);
  const substitute = defineSubstitute(module, addRows);
  return module.define(2, (frame, record, z) => {
    const [groups, rank, middle, own] = frame.locals(4);
    const factor = scratch(record, "factor");
    const inverseRidge = f32x4.splat(f32.div(f32.constant(1), floatField(record, "ridge")));
    return [
      set(groups, field(record, "groups")),
      set(rank, field(record, "rank")),
      when(i32.eq(rank, groups), call(substitute, factor, groups, z), exit()),
      set(middle, element(z, groups, ROW)),
      frame.for(0, rank, 1, (g) => [
        set(own, element(middle, g, ROW)),
        HALVES.map((offset) => v128.store(own, f32x4.all(0), offset)),
        call(
          addRows,
          transposedRow(record, g, i32.mul(g, GROUP)),
          element(z, g, ROW),
          i32.mul(i32.sub(groups, g), GROUP),
          own,
          PLUS,
        ),
      ]),
      call(substitute, scratch(record, "inner"), rank, middle),
      frame.for(0, groups, 1, (p) =>
        call(
          addRows,
          tileRow(factor, p, rank),
          middle,
          i32.mul(least(i32.add(p, 1), rank), GROUP),
          element(z, p, ROW),
          MINUS,
        ),
      ),
      frame.bind(
        inverseRidge,
        (scale) => frame.for(z, middle, VECTOR, (at) => v128.store(at, f32x4.mul(v128.load(at), scale))),
        V128,
      ),
    ];
  });
}

/**
 * The inner loops of dense linear algebra in 64 bits, in WASM SIMD and in plain JavaScript. Both add in the same order,
 * so they give the same bits. An address is an index into `values`.
 */

import { range } from "../../ir/matrix.ts";
import {
  advance,
  type Code,
  DOUBLE,
  F64,
  f64,
  f64x2,
  i32,
  type Local,
  loopWhile,
  set,
  V128,
  VECTOR,
  v128,
} from "../../support/wasm/code.ts";
import { createHeap, importsOf } from "../../support/wasm/memory.ts";
import { type Locals, ModuleBuilder } from "../../support/wasm/module.ts";

export interface Kernels {
  readonly values: Float64Array;
  dot(a: number, b: number, length: number): number;
  /** Adds `weight` times a run at `from` to the run at `to`. */
  addScaled(to: number, weight: number, from: number, length: number): void;
  /** Writes the dot products of rows from `a` with rows from `b` to the start of `values`, row by row. The length is even. */
  tile(a: number, b: number, stride: number, length: number): void;
}

/** Eight sums and their operands fill the 16 vector registers of x86. */
export const TILE = { rows: 4, columns: 2 };
/** The kernels' own values, at the start. */
export const RESERVED = TILE.rows * TILE.columns;

/** Vectors in one turn of a loop. A dot product keeps as many sums, so that no addition waits for the one before. */
const UNROLL = 4;
const STEP = 2 * UNROLL;

const toBytes = (...locals: Local[]): Code => locals.map((local) => set(local, i32.mul(local, DOUBLE)));
const sumOfPair = (pair: Local): Code => f64.add(f64x2.extract(0, pair), f64x2.extract(1, pair));

/** Moves `a` and `b` along their runs, `step` values at a time, for as long as a whole step is left before `end`. */
const walk = (a: Local, b: Local, end: Local, step: number, body: Code): Code =>
  loopWhile(i32.ge(i32.sub(end, a), step * DOUBLE), body, advance(a, step * DOUBLE), advance(b, step * DOUBLE));

function writeDot(frame: Locals, a: Local, b: Local, end: Local): Code {
  const sums = frame.locals(UNROLL, V128);
  const total = frame.local(F64);
  const products = sums.map((sum, k) =>
    set(sum, f64x2.add(sum, f64x2.mul(v128.load(a, k * VECTOR), v128.load(b, k * VECTOR)))),
  );
  return [
    toBytes(a, b, end),
    advance(end, a),
    walk(a, b, end, STEP, products),
    set(sums[0], f64x2.add(f64x2.add(sums[0], sums[1]), f64x2.add(sums[2], sums[3]))),
    set(total, sumOfPair(sums[0])),
    walk(a, b, end, 1, set(total, f64.add(total, f64.mul(f64.load(a), f64.load(b))))),
    total,
  ];
}

/** The weight is the first of the values. */
function writeAddScaled(frame: Locals, to: Local, from: Local, end: Local): Code {
  const weight = frame.local(V128);
  const vectors = range(UNROLL).map((k) =>
    v128.store(to, f64x2.add(v128.load(to, k * VECTOR), f64x2.mul(weight, v128.load(from, k * VECTOR))), k * VECTOR),
  );
  return [
    toBytes(to, from, end),
    advance(end, to),
    set(weight, v128.loadSplat64(0)),
    walk(to, from, end, STEP, vectors),
    walk(to, from, end, 1, f64.store(to, f64.add(f64.load(to), f64.mul(f64x2.extract(0, weight), f64.load(from))))),
  ];
}

function writeTile(frame: Locals, a: Local, b: Local, stride: Local, length: Local): Code {
  const rows = [a, ...frame.locals(TILE.rows - 1)];
  const columns = [b, ...frame.locals(TILE.columns - 1)];
  const sums = rows.map(() => frame.locals(TILE.columns, V128));
  const right = frame.locals(TILE.columns, V128);
  const left = frame.local(V128);
  return [
    toBytes(a, b, stride, length),
    [rows, columns].map((starts) => starts.slice(1).map((start, k) => set(start, i32.add(starts[k], stride)))),
    frame.for(0, length, VECTOR, (at) => [
      columns.map((column, j) => set(right[j], v128.load(i32.add(column, at)))),
      rows.map((row, i) => [
        set(left, v128.load(i32.add(row, at))),
        sums[i].map((sum, j) => set(sum, f64x2.add(sum, f64x2.mul(left, right[j])))),
      ]),
    ]),
    sums.flat().map((sum, k) => f64.store(0, sumOfPair(sum), k * DOUBLE)),
  ];
}

function buildModule(): WebAssembly.Module {
  const module = new ModuleBuilder();
  module.export("dot", module.define(3, writeDot, F64));
  module.export("addScaled", module.define(3, writeAddScaled));
  module.export("tile", module.define(4, writeTile));
  return new WebAssembly.Module(module.encode());
}

type Exports = Pick<Kernels, "dot" | "tile"> & { addScaled(to: number, from: number, length: number): void };

let compiled: WebAssembly.Module | undefined;

export function simdKernels(size: number): Kernels {
  compiled ??= buildModule();
  const { memory, f64: values } = createHeap(size * DOUBLE);
  const { dot, tile, addScaled } = new WebAssembly.Instance(compiled, importsOf(memory)).exports as Exports;
  return {
    values,
    dot,
    tile,
    addScaled(to, weight, from, length) {
      values[0] = weight;
      addScaled(to, from, length);
    },
  };
}

export function plainKernels(size: number): Kernels {
  const values = new Float64Array(size);
  const sumOfEvery = (step: number, first: number, a: number, b: number, length: number): number => {
    let sum = 0;
    for (let k = first; k < length; k += step) sum += values[a + k] * values[b + k];
    return sum;
  };
  return {
    values,
    dot(a, b, length) {
      const whole = length - (length % STEP);
      const pair = (lane: number) => sumOfEvery(STEP, lane, a, b, whole) + sumOfEvery(STEP, lane + 2, a, b, whole);
      let total = pair(0) + pair(4) + (pair(1) + pair(5));
      for (let k = whole; k < length; k++) total += values[a + k] * values[b + k];
      return total;
    },
    addScaled(to, weight, from, length) {
      for (let k = 0; k < length; k++) values[to + k] += weight * values[from + k];
    },
    tile(a, b, stride, length) {
      for (let k = 0; k < RESERVED; k++) {
        const row = a + Math.floor(k / TILE.columns) * stride;
        const column = b + (k % TILE.columns) * stride;
        values[k] = sumOfEvery(2, 0, row, column, length) + sumOfEvery(2, 1, row, column, length);
      }
    },
  };
}

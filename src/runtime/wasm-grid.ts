/**
 * A grid in WASM, for wide inputs. JavaScript spends 3 to 5 ms on each new function before it is optimised, which is
 * a sixth of a short run, while even unoptimised WASM is fast. Both work in 64 bits and give the same bits.
 */

import type { Grid, GridParts } from "../ir/expr/grid.ts";
import type { Operator } from "../ir/expr/operators.ts";
import type { Program } from "../ir/expr/program.ts";
import { inNode } from "../support/threads/workers.ts";
import { advance, type Code, call, DOUBLE, F64, f32, f64, i32, type Local, set, WORD } from "../support/wasm/code.ts";
import { type LibraryOperator, libraryMath } from "../support/wasm/library-math.ts";
import { createHeap, type Heap, hasWasm, importsOf } from "../support/wasm/memory.ts";
import { type Locals, libraryIndex, ModuleBuilder } from "../support/wasm/module.ts";

/** The memory has three areas of this many doubles: for a batch of rows, for the table, and for the batch's results. */
const AREA = 1 << 13;
const [ROWS, TABLE, RESULTS] = [0, 1, 2].map((k) => k * AREA * DOUBLE);
/** With fewer columns, copying each row out of the memory takes longer than JavaScript would. */
const LEAST_COLUMNS = 8;

const arithmetic: Partial<Record<Operator, (...operands: Code[]) => Code>> = {
  add: f64.add,
  sub: f64.sub,
  mul: f64.mul,
  div: f64.div,
  neg: (x) => f64.mul(x, f64.constant(-1)),
};

const isPrintable = ({ code }: Program): boolean =>
  code.every(({ op }) => op === "const" || op === "var" || op in arithmetic || op in libraryMath);

function print(frame: Locals, { code, results }: Program, read: (name: string) => Code): [Code, Local[]] {
  const values = frame.locals(code.length, F64);
  const statements = code.map((instruction, k) => {
    if (instruction.op === "const") return set(values[k], f64.constant(instruction.value));
    if (instruction.op === "var") return set(values[k], read(instruction.name));
    const args = instruction.args.map((arg) => values[arg]);
    const inline = arithmetic[instruction.op]?.(...args);
    return set(values[k], inline ?? call(libraryIndex(instruction.op as LibraryOperator), ...args));
  });
  return [statements, results.map((position) => values[position])];
}

/** Its function `fill` takes the number of rows, and writes their results as 32-bit floats. */
function generate({ ofRow, mixed, rowNames, columnNames, columns }: GridParts): Uint8Array<ArrayBuffer> {
  const module = new ModuleBuilder();
  const fill = module.define(1, (frame, rows) => {
    const [at, entry] = frame.locals(2);
    return frame.for(0, i32.mul(rows, DOUBLE), DOUBLE, (row) => {
      const [outer, rowValues] = print(frame, ofRow, () => f64.load(row, ROWS));
      const [inner, [result]] = print(
        frame,
        mixed,
        (name) => rowValues[rowNames.indexOf(name)] ?? f64.load(entry, TABLE + columnNames.indexOf(name) * DOUBLE),
      );
      return [
        outer,
        set(entry, 0),
        frame.for(0, columns, 1, () => [
          inner,
          f32.store(at, f32.fromF64(result), RESULTS),
          advance(at, WORD),
          advance(entry, columnNames.length * DOUBLE),
        ]),
      ];
    });
  });
  module.export("fill", fill);
  return module.encode();
}

/** All grids share one memory, since each reserves gigabytes of addresses. None keeps anything in it between calls. */
let sharedHeap: Heap | undefined;

/** Gives nothing for a grid that is better left to JavaScript. The one that it gives rounds to 32 bits. */
export function wasmGrid(parts: GridParts): Grid | undefined {
  const { ofRow, mixed, table, columns } = parts;
  const fits = columns >= LEAST_COLUMNS && Math.max(columns, table.length) <= AREA && mixed.results.length === 1;
  if (!fits || !isPrintable(ofRow) || !isPrintable(mixed) || !inNode() || !hasWasm()) return undefined;
  sharedHeap ??= createHeap(RESULTS + AREA * DOUBLE);
  const heap = sharedHeap;
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(generate(parts)), importsOf(heap.memory));
  const fill = exports.fill as (rows: number) => void;
  const batch = Math.floor(AREA / columns);
  return (rows, out, offset, stride) => {
    heap.f64.set(table, TABLE / DOUBLE);
    for (let first = 0; first < rows.length; first += batch) {
      const own = rows.subarray(first, first + batch);
      heap.f64.set(own, ROWS / DOUBLE);
      fill(own.length);
      const copy = (row: number, count: number): void => {
        const start = RESULTS / WORD + row * columns;
        out.set(heap.f32.subarray(start, start + count * columns), offset + (first + row) * stride);
      };
      if (stride === columns) copy(0, own.length);
      else for (let row = 0; row < own.length; row++) copy(row, 1);
    }
  };
}

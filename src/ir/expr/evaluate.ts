/** Evaluates a program over many rows on the host, in 64 bits. */

import { elementName } from "./expr.ts";
import { scalarMath } from "./operators.ts";
import { printJavaScript } from "./print-javascript.ts";
import { type Program, programKey, variablesOf } from "./program.ts";

/** A variable's value in row `r` is `data[offset + r * stride]`. */
export interface Strided {
  readonly data: Float64Array;
  readonly offset: number;
  readonly stride: number;
}
export type Column = number | Float64Array | Strided;
export type Columns = Readonly<Record<string, Column>>;

type Loop = (math: typeof scalarMath, columns: Strided[], rows: number, out: Float64Array) => void;

const MOST_CACHED_LOOPS = 4096;
const loops = new Map<string, { names: readonly string[]; loop: Loop }>();

function compileLoop(program: Program): { names: readonly string[]; loop: Loop } {
  const names = variablesOf(program);
  const positions = new Map(names.map((name, k) => [name, k]));
  const { statements, results } = printJavaScript(program, (name) => `v${positions.get(name)}`);
  const source = [
    ...names.map((_, k) => `const { data: d${k}, offset: o${k}, stride: s${k} } = columns[${k}];`),
    "for (let row = 0, at = 0; row < rows; row++) {",
    ...names.map((_, k) => `const v${k} = d${k}[o${k} + row * s${k}];`),
    ...statements,
    ...results.map((result) => `out[at++] = ${result};`),
    "}",
  ];
  return { names, loop: new Function("math", "columns", "rows", "out", source.join("\n")) as Loop };
}

function strided(column: Column): Strided {
  if (typeof column !== "number")
    return column instanceof Float64Array ? { data: column, offset: 0, stride: 1 } : column;
  const data = new Float64Array(1);
  data[0] = column;
  return { data, offset: 0, stride: 0 };
}

/** Returns a matrix of rows × results, row by row. */
export function evaluate(
  program: Program,
  columns: Columns,
  rows: number,
  out: Float64Array = new Float64Array(rows * program.results.length),
): Float64Array {
  const key = programKey(program);
  let compiled = loops.get(key);
  if (!compiled) {
    if (loops.size >= MOST_CACHED_LOOPS) loops.clear();
    compiled = compileLoop(program);
    loops.set(key, compiled);
  }
  const bound = compiled.names.map((name) => strided(columns[name]));
  compiled.loop(scalarMath, bound, rows, out);
  return out;
}

/** The columns `x0`, `x1`, ... of a matrix of points, one point to a row. */
export function elementColumns(points: Float64Array, dimensions: number): Record<string, Column> {
  const columns: Record<string, Column> = {};
  for (let k = 0; k < dimensions; k++) columns[elementName(k)] = { data: points, offset: k, stride: dimensions };
  return columns;
}

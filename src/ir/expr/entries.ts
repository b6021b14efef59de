/** Evaluates a program at each entry of a matrix. What depends only on the row, or only on the column, is computed once. */

import { cached } from "../../support/collections.ts";
import type { Extent } from "../matrix.ts";
import { evaluate } from "./evaluate.ts";
import { inlineTrigonometry } from "./inline-trigonometry.ts";
import { scalarMath } from "./operators.ts";
import { printJavaScript } from "./print-javascript.ts";
import { hoister, linearise, type Program, treesOf, variablesOf } from "./program.ts";

/** The variables of a program over a matrix. Positions count the entries row by row. */
export interface EntryVariables {
  readonly ofRows: Readonly<Record<string, Float64Array>>;
  readonly ofColumns: Readonly<Record<string, Float64Array>>;
  readonly ofEntries: Readonly<Record<string, Float64Array | ((position: number) => number)>>;
}

type Loop = (
  math: typeof scalarMath,
  sources: unknown[],
  first: number,
  end: number,
  columns: number,
  out: Float64Array,
) => boolean;

/** Polynomials beat the engine's own sin and cos only once the loop is optimised. */
const ENTRIES_FOR_POLYNOMIALS = 2 ** 18;
const POLYNOMIAL_MATH = { ...scalarMath, ...inlineTrigonometry };
/** The engine optimises a loop better if it is called anew, so each call takes about this many entries. */
const ENTRIES_PER_CALL = 4096;

const MOST_CACHED_LOOPS = 256;
const loops = new Map<string, Loop>();

/** Writes the one result to `out`, which may also be a variable. Returns whether all the entries are finite. */
export function evaluateEntries(
  program: Program,
  { ofRows, ofColumns, ofEntries }: EntryVariables,
  { rows, columns }: Extent,
  out: Float64Array,
): boolean {
  const byRow = hoister((name) => Object.hasOwn(ofRows, name), "row");
  const byColumn = hoister((name) => Object.hasOwn(ofColumns, name), "column");
  const mixed = linearise(treesOf(program).map(byRow.hoist).map(byColumn.hoist));
  const names = variablesOf(mixed);
  const perRow: string[] = [];
  const perEntry: string[] = [];
  const sources = names.map((name, k) => {
    const ofRow = byRow.hoisted.get(name);
    const ofColumn = byColumn.hoisted.get(name);
    if (ofRow) {
      perRow.push(`const v${k} = s${k}[row];`);
      return ofRows[name] ?? evaluate(linearise([ofRow]), ofRows, rows);
    }
    if (ofColumn) {
      perEntry.push(`const v${k} = s${k}[column];`);
      return ofColumns[name] ?? evaluate(linearise([ofColumn]), ofColumns, columns);
    }
    perEntry.push(`const v${k} = s${k}${typeof ofEntries[name] === "function" ? "(at)" : "[at]"};`);
    return ofEntries[name];
  });
  const { statements, results } = printJavaScript(mixed, (name) => `v${names.indexOf(name)}`);
  const isLarge = rows * columns >= ENTRIES_FOR_POLYNOMIALS;
  const source = [
    // The comment keeps the loops for the two kinds of `math` apart, so that each can inline its own.
    `// ${isLarge}`,
    ...names.map((_, k) => `const s${k} = sources[${k}];`),
    "let finite = true;",
    "for (let row = first, at = first * columns; row < end; row++) {",
    ...perRow,
    "for (let column = 0; column < columns; column++, at++) {",
    ...perEntry,
    ...statements,
    `const entry = ${results[0]};`,
    "out[at] = entry;",
    "if (entry - entry !== 0) finite = false;",
    "}}",
    "return finite;",
  ].join("\n");
  if (loops.size >= MOST_CACHED_LOOPS) loops.clear();
  const loop = cached(
    loops,
    source,
    () => new Function("math", "sources", "first", "end", "columns", "out", source) as Loop,
  );
  const math = isLarge ? POLYNOMIAL_MATH : scalarMath;
  const step = Math.ceil(ENTRIES_PER_CALL / columns);
  let finite = true;
  for (let first = 0; first < rows; first += step)
    finite = loop(math, sources, first, Math.min(first + step, rows), columns, out) && finite;
  return finite;
}

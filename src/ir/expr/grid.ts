/** Evaluates a program over a grid. What depends only on the row, or only on the column, is computed once. */

import type { StreamKey } from "../../support/random-stream.ts";
import { evaluate } from "./evaluate.ts";
import { add, apply, type Expr, mul, neg, rewriter, sub } from "./expr.ts";
import { scalarMath } from "./operators.ts";
import { printJavaScript } from "./print-javascript.ts";
import { hoister, linearise, type Program, treesOf, variablesOf } from "./program.ts";

/** Writes the results for each value in `rows`, and each column in turn, from `out[offset + row * stride]` on. */
export type Grid = (rows: Float64Array, out: Float32Array | Float64Array, offset: number, stride: number) => void;

/** Expands sin(a ± b) and cos(a ± b) by the addition theorems, if a has one variable and b has the other. */
function separateAngles(exprs: readonly Expr[]): Expr[] {
  const only = (expr: Expr): string | undefined => {
    const names = variablesOf(linearise([expr]));
    return names.length === 1 ? names[0] : undefined;
  };
  return exprs.map(
    rewriter((expr) => {
      const angle = expr.op === "sin" || expr.op === "cos" ? expr.args[0] : undefined;
      if (angle?.op !== "add" && angle?.op !== "sub") return undefined;
      const a = angle.args[0];
      const b = angle.op === "add" ? angle.args[1] : neg(angle.args[1]);
      if (!only(a) || !only(b) || only(a) === only(b)) return undefined;
      const [[sinA, cosA], [sinB, cosB]] = [a, b].map((part) => [apply("sin", part), apply("cos", part)]);
      return expr.op === "sin" ? add(mul(sinA, cosB), mul(cosA, sinB)) : sub(mul(cosA, cosB), mul(sinA, sinB));
    }),
  );
}

/** A program split by what its parts depend on. `mixed` reads the results of `ofRow` and a column's entries of `table` by name. */
export interface GridParts {
  readonly ofRow: Program;
  readonly rowNames: readonly string[];
  /** Columns × `columnNames`. */
  readonly table: Float64Array;
  readonly columnNames: readonly string[];
  readonly columns: number;
  readonly mixed: Program;
}

export function splitGrid(program: Program, rowName: string, columnName: string, columns: Float64Array): GridParts {
  const ofRow = hoister((name) => name === rowName, "row");
  const ofColumn = hoister((name) => name === columnName, "column");
  const mixed = linearise(separateAngles(treesOf(program)).map(ofRow.hoist).map(ofColumn.hoist));
  const rowNames = [...ofRow.hoisted.keys()];
  const columnNames = [...ofColumn.hoisted.keys()];
  const table = evaluate(linearise([...ofColumn.hoisted.values()]), { [columnName]: columns }, columns.length);
  return {
    ofRow: linearise([...ofRow.hoisted.values()]),
    rowNames,
    table,
    columnNames,
    columns: columns.length,
    mixed,
  };
}

export function javaScriptGrid({ ofRow, rowNames, table, columnNames, columns, mixed }: GridParts): Grid {
  const outer = printJavaScript(ofRow, () => "rows[row]");
  const inner = printJavaScript(mixed, (name) =>
    rowNames.includes(name)
      ? `r${rowNames.indexOf(name)}`
      : `table[column * ${columnNames.length} + ${columnNames.indexOf(name)}]`,
  );
  const source = [
    "return (rows, out, offset, stride) => {",
    "for (let row = 0; row < rows.length; row++) {",
    ...outer.statements,
    ...outer.results.map((result, k) => `const r${k} = ${result};`),
    "let at = offset + row * stride;",
    columns === 1 ? "{ const column = 0;" : `for (let column = 0; column < ${columns}; column++) {`,
    ...inner.statements,
    ...inner.results.map((result) => `out[at++] = ${result};`),
    "}}}",
  ];
  return new Function("math", "table", source.join("\n"))(scalarMath, table);
}

/** An expression for each entry of a matrix, in its row `i` and its column `j`. */
export interface EntryFormula {
  readonly program: Program;
  /** The variables that are drawn anew for each entry. */
  readonly draws: readonly { readonly name: string; readonly gaussian: boolean; readonly key: StreamKey }[];
}

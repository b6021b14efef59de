/** Expands the inverse correlation matrix of recursive least squares (RLS) into a learned matrix and nodes. */

import { add, div, elementName, mul, neg, PRODUCT, sqrt, variable } from "../../../ir/expr/expr.ts";
import { asMatrix, range, routing, tableOf } from "../../../ir/matrix.ts";
import type { Port, Rule, Term } from "../../../ir/model/connection.ts";
import type { Node } from "../../../ir/model/model.ts";
import { portOf } from "../../../ir/model/ports.ts";
import { accumulated } from "../../../nef/accumulate.ts";
import { type Editor, identityTerm, type Owner, selectElements } from "../../editor.ts";

const x0 = variable(elementName(0));
const x1 = variable(elementName(1));
const ROWS = "rows";
const COLUMNS = "columns";
const WHEN = "when";

/** Adds the matrix P of `Learning.whitens`, which follows the Sherman-Morrison formula. Gives P r / (1 + r · P r). */
export function whiten(
  editor: Editor,
  owner: Owner,
  path: string,
  { rule, gate, rateSetting }: { readonly rule: Rule; readonly gate: Port; readonly rateSetting?: string },
  size: number,
  pre: readonly Term[],
): Term[] {
  const { states, step, value, first } = rule.whitens as NonNullable<Rule["whitens"]>;
  const extent = { rows: size, columns: size };
  const vector = (source: Port): Term[] => [identityTerm(source, size)];
  const node = (name: string, inputs: readonly (readonly Term[])[], code: Pick<Node, "function" | "inner">): Port =>
    editor.node(owner, `${path} ${name}`, size, inputs, code);

  const r = node("activity", [pre], {
    function: [value],
    inner: { parameters: rule.parameters, states, step: [{ assign: { pre: x0 } }, ...step] },
  });
  // An update stands for all the steps of its interval. Counting each sample n times is the same as starting P n times as large.
  const diagonal = (rule.every * first) / size;
  const q = editor.add({
    kind: "weights",
    path,
    label: `the weights of ${owner.label}`,
    place: owner.place,
    ...extent,
    matrix: asMatrix(tableOf(routing(range(size), range(size), diagonal), size, size)),
    activity: 1,
    rateSetting,
    learning: {
      ports: new Map([
        [ROWS, "rows"],
        [COLUMNS, "columns"],
        [WHEN, "one"],
      ]),
      limit: 2 ** 100,
      updates: [
        { over: "all", when: WHEN, assign: accumulated("w", neg(mul(variable(ROWS), variable(COLUMNS))), true) },
      ],
    },
  });
  editor.link(owner, vector(r), q);
  const zeros = new Array<number>(size).fill(0);
  const products = node("products", [vector(r), vector(q)], { function: PRODUCT });
  const power = editor.node(owner, `${path} power`, 1, [[{ source: products, matrix: routing(zeros, range(size)) }]]);
  const inputs = [vector(q), [selectElements(power, zeros)]];
  // Rows and columns take the same factor, so rounding leaves P symmetric.
  const root = node("root", inputs, { function: [div(x0, sqrt(add(1, x1)))] });
  for (const port of [ROWS, COLUMNS]) editor.link(owner, vector(root), portOf(path, port));
  editor.link(owner, [selectElements(gate, [1])], portOf(path, WHEN));
  return vector(node("gain", inputs, { function: [div(x0, add(1, x1))] }));
}

/** Turns a node's linear function, such as `2*x0 - x1`, into a matrix between two nodes that can be folded away. */

import { type Expr, foldTree } from "../../ir/expr/expr.ts";
import type { Port } from "../../ir/model/connection.ts";
import type { Model, Node } from "../../ir/model/model.ts";
import { portName } from "../../ir/model/ports.ts";
import { Editor } from "../editor.ts";

/** The weight of each element of x. */
type Weights = ReadonlyMap<number, number>;

function combine(a: Weights | undefined, scale: number, b: Weights | undefined = new Map(), otherScale = 0) {
  if (!a || !b || !Number.isFinite(scale)) return undefined;
  const sum = new Map([...a].map(([element, weight]) => [element, scale * weight]));
  for (const [element, weight] of b) sum.set(element, (sum.get(element) ?? 0) + otherScale * weight);
  return sum;
}

/** Makes a function that gives an expression's weights, or undefined unless it is linear in x with no constant term. */
const linearWeights = () =>
  foldTree<Weights | undefined>((expr, recur) => {
    if (expr.op === "const") return expr.value === 0 ? new Map() : undefined;
    if (expr.op === "var") return expr.name === "t" ? undefined : new Map([[Number(expr.name.slice(1)), 1]]);
    const [a, b] = expr.args;
    if (expr.op === "neg") return combine(recur(a), -1);
    if (expr.op === "add" || expr.op === "sub")
      return recur(b) && combine(recur(a), 1, recur(b), expr.op === "add" ? 1 : -1);
    if (expr.op === "mul" && a.op === "const") return combine(recur(b), a.value);
    if (expr.op === "mul" && b.op === "const") return combine(recur(a), b.value);
    return expr.op === "div" && b.op === "const" ? combine(recur(a), 1 / b.value) : undefined;
  });

function matrixOf({ length, dimensions }: Node, exprs: readonly Expr[]) {
  const outputs = exprs.map(linearWeights());
  if (!outputs.every((weights) => weights !== undefined)) return undefined;
  const matrix = { form: "sparse" as const, row: [] as number[], column: [] as number[], values: [] as number[] };
  for (let member = 0; member < length; member++) {
    for (const [output, weights] of outputs.entries()) {
      for (const [element, weight] of weights) {
        matrix.row.push(member * outputs.length + output);
        matrix.column.push(member * dimensions + element);
        matrix.values.push(weight);
      }
    }
  }
  return matrix;
}

export function lineariseNodes(model: Model): Model {
  const editor = new Editor(model);
  const moved = new Map<string, Port>();
  for (const node of model.objects.values()) {
    const matrix = node.kind === "node" && node.function && !node.inner && matrixOf(node, node.function);
    if (!matrix || !node.function) continue;
    const input = editor.add({ ...node, function: undefined });
    const dimensions = node.function.length;
    const output = editor.add({ ...node, path: `${node.path}#linear`, dimensions, function: undefined });
    editor.link(node, [{ source: input, matrix }], output);
    moved.set(portName(input), output);
  }
  return editor.doneRedirecting(moved);
}

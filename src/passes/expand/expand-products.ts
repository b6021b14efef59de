/** Splits a node such as `tanh(W @ x)` into connections that carry its matrices, and nodes for the code between them. */

import { type Expr, elementName } from "../../ir/expr/expr.ts";
import { type Instruction, linearise, type Program, programKey, treesOf, variablesOf } from "../../ir/expr/program.ts";
import { asMatrix, type Matrix, range, reindex, routing } from "../../ir/matrix.ts";
import type { Port } from "../../ir/model/connection.ts";
import type { Model, Node } from "../../ir/model/model.ts";
import { portName, portOf } from "../../ir/model/ports.ts";
import { cached } from "../../support/collections.ts";
import { Editor } from "../editor.ts";

/** Where a value is to be found. */
interface Element {
  readonly source: Port;
  readonly index: number;
}

/** Programs that differ only in their variables and constants. Each is a lane, and gives the listed outputs. */
type Group = { readonly program: Program; readonly outputs: readonly number[] }[];

const MOST_GROUPS = 16;
/** Lanes cannot share work, such as the norm in x / norm(x). They may take this many times the code that shares it. */
const MOST_REPETITION = 8;

const isElement = (name: string): boolean => name !== "t";

/** The program with its elements numbered in order of use. */
function renumbered({ code, results }: Program, constantAt: (position: number) => Instruction | undefined): Program {
  let used = 0;
  const rename = (step: Instruction, position: number): Instruction => {
    if (step.op === "const") return constantAt(position) ?? step;
    return step.op === "var" && isElement(step.name) ? { op: "var", name: elementName(used++) } : step;
  };
  return { code: code.map(rename), results };
}

const parameterAt = (position: number): Instruction => ({ op: "var", name: `c${position}` });

function groupsOf(exprs: readonly Expr[]): Group[] {
  const whole = linearise(exprs);
  const groups = new Map<string, Group>();
  let room = MOST_REPETITION * whole.code.length;
  for (const [output, expr] of exprs.entries()) {
    const program = linearise([expr]);
    // The host computes what depends on time alone, in 64 bits, so constants beside `t` must stay constants.
    const shape = renumbered(program, variablesOf(program).every(isElement) ? parameterAt : () => undefined);
    cached(groups, programKey(shape), () => []).push({ program, outputs: [output] });
    room -= program.code.length;
    if (room < 0 || groups.size > MOST_GROUPS) return [[{ program: whole, outputs: range(exprs.length) }]];
  }
  return [...groups.values()];
}

/** The code of a group's node. A constant that differs between lanes becomes a parameter. */
function codeOf(group: Group, members: number): Pick<Node, "function" | "inner"> {
  const parameters: Record<string, Float64Array> = {};
  const program = renumbered(group[0].program, (position) => {
    const values = group
      .map(({ program }) => program.code[position])
      .map((step) => (step.op === "const" ? step.value : 0));
    if (values.every((value) => Object.is(value, values[0]))) return undefined;
    parameters[`c${position}`] = new Float64Array(members * group.length).map((_, lane) => values[lane % group.length]);
    return parameterAt(position);
  });
  const inner = Object.keys(parameters).length > 0 ? { parameters, states: [], step: [] } : undefined;
  return { function: treesOf(program), inner };
}

/** Gives the port that has the node's outputs. */
function expand(editor: Editor, node: Node, exprs: readonly Expr[]): Port {
  const members = range(node.length);
  const plain = { ...node, function: undefined, products: undefined };
  /** Values per member, by the path of each added node. */
  const sizes = new Map<string, number>();
  const add = (size: number, rest: Partial<Node> = {}): Port => {
    const port = editor.add({ ...plain, path: `${node.path}#part${sizes.size}`, dimensions: size, ...rest });
    sizes.set(port.object, size);
    return port;
  };
  /** Links each member of `source` to the same member of `post`, which takes `size` values for each. */
  const link = (source: Port, matrix: Matrix, post: Port, size: number): void => {
    const width = sizes.get(source.object) as number;
    for (const member of members) {
      const [rows, columns] = [size, width].map((each) => range(each).map((k) => member * each + k));
      editor.link(node, [{ source, matrix: reindex(matrix, rows, columns) }], post);
    }
  };
  const gather = (elements: readonly Element[], post: Port): Port => {
    const bySource = new Map<Port, number[]>();
    for (const [row, { source }] of elements.entries()) cached(bySource, source, () => []).push(row);
    for (const [source, rows] of bySource) {
      const columns = rows.map((row) => elements[row].index);
      link(source, routing(rows, columns), post, elements.length);
    }
    return post;
  };
  const known = new Map<string, Element>();
  const declare = (source: Port): void => {
    for (const index of range(sizes.get(source.object) as number))
      known.set(elementName(known.size), { source, index });
  };
  const compute = (trees: readonly Expr[]): Port => {
    const results: Element[] = [];
    for (const group of groupsOf(trees)) {
      const inputs = group.flatMap(({ program }) => variablesOf(program).filter(isElement));
      const outputs = group.flatMap((lane) => lane.outputs);
      const shape = { dimensions: Math.max(1, inputs.length / group.length), length: node.length * group.length };
      const source = add(outputs.length, { ...shape, ...codeOf(group, node.length) });
      const elements = inputs.map((name) => known.get(name) as Element);
      gather(elements, source);
      for (const [index, output] of outputs.entries()) results[output] = { source, index };
    }
    return gather(results, add(trees.length));
  };

  declare(add(node.dimensions, { path: node.path }));
  for (const { matrix, argument } of node.products ?? []) {
    const product = add(matrix.rows);
    link(compute(argument), asMatrix(matrix), product, matrix.rows);
    declare(product);
  }
  return compute(exprs);
}

export function expandProducts(model: Model): Model {
  const nodes = [...model.objects.values()].filter((node): node is Node => node.kind === "node" && !!node.products);
  if (nodes.length === 0) return model;
  const editor = new Editor(model);
  const moved = nodes.map((node) => [portName(portOf(node.path)), expand(editor, node, node.function ?? [])] as const);
  return editor.doneRedirecting(new Map(moved));
}

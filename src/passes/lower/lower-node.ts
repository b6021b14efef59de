import { type Expr, elementName, substituter, variable } from "../../ir/expr/expr.ts";
import { exprsKey, linearise, variablesOf } from "../../ir/expr/program.ts";
import { range } from "../../ir/matrix.ts";
import { VALUE } from "../../ir/model/connection.ts";
import type { Node } from "../../ir/model/model.ts";
import { portOf } from "../../ir/model/ports.ts";
import { cached } from "../../support/collections.ts";
import { hoistTime, makeKernel } from "./kernel.ts";
import { type Wiring, wholeWire } from "./wiring.ts";

/** Whether output k is the same function of element k alone, for every k. Each element can then have a lane. */
function isElementwise(exprs: readonly Expr[], dimensions: number): boolean {
  if (exprs.length !== dimensions) return false;
  const first = exprsKey([exprs[0]]);
  return exprs.every((expr, k) => {
    const own = elementName(k);
    if (!variablesOf(linearise([expr])).every((name) => name === own || name === "t")) return false;
    return exprsKey([substituter({ [own]: variable(elementName(0)) })(expr)]) === first;
  });
}

function prepare(exprs: readonly Expr[], { dimensions, inner }: Node) {
  const elementwise = !inner && isElementwise(exprs, dimensions);
  const outputs = elementwise ? [exprs[0]] : exprs;
  const { steps, ofTime } = hoistTime([
    ...(inner?.step ?? []),
    { assign: Object.fromEntries(outputs.map((expr, k) => [`out${k}`, expr])) },
  ]);
  const kernel = makeKernel(steps, Object.keys(inner?.parameters ?? {}), true);
  return { kernel, ofTime, inputs: elementwise ? 1 : dimensions, outputs: outputs.length };
}

const prepared = new WeakMap<readonly Expr[], Map<number, ReturnType<typeof prepare>>>();

export function lowerNode(node: Node, wiring: Wiring): void {
  const { function: exprs, dimensions, length } = node;
  const output = wiring.output(portOf(node.path));
  if (node.module) {
    const { file, params } = node.module;
    const sums = [wiring.input(node, VALUE)];
    wiring.tasks.push({ kind: "host", label: node.label, file, params, sums, outputs: [output] });
    return;
  }
  if (!exprs) {
    wiring.tasks.push({ kind: "sum", sums: [wiring.input(node, VALUE, output)], outputs: [] });
    return;
  }
  const known = cached(prepared, exprs, () => new Map());
  const { kernel, ofTime, inputs, outputs } = cached(known, dimensions, () => prepare(exprs, node));
  const states = (node.inner?.states ?? []).map((name) => {
    const wire = wiring.wire(length, node.label);
    const first = node.inner?.initial?.[name];
    const setting = node.inner?.settings?.[name];
    if (!first && setting === undefined) return wholeWire(name, wire);
    return wholeWire(name, { ...wire, initial: new Array<number>(length).fill(first ?? 0), setting });
  });
  // A checkpoint keeps a setting only if a program has changed it.
  for (const { name, wire } of states.filter(({ wire }) => wire.setting === undefined))
    wiring.kept.push({ path: node.path, state: name, former: node.inner?.former?.[name], wire });
  const lanes = (length * dimensions) / inputs;
  const input = wiring.input(node, VALUE);
  const times = ofTime.map(([, expr]) => wiring.ofTime(expr, lanes));
  wiring.tasks.push({
    kind: "map",
    kernel,
    lanes,
    parameters: node.inner?.parameters ?? {},
    sums: [input, ...times],
    loads: [
      ...range(inputs).map((k) => ({ name: elementName(k), wire: input.wire, offset: k, stride: inputs })),
      ...ofTime.map(([name], k) => wholeWire(name, times[k].wire)),
      ...states,
    ],
    stores: [...range(outputs).map((k) => ({ name: `out${k}`, wire: output, offset: k, stride: outputs })), ...states],
    outputs: [output],
  });
}

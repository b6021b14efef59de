/** The model and the plan as text for people. */

import { total } from "../support/collections.ts";
import { brief, count, indent, listing } from "../support/diagnostics/format.ts";
import { printJavaScript } from "./expr/print-javascript.ts";
import { linearise, type Program } from "./expr/program.ts";
import type { Extent, Matrix } from "./matrix.ts";
import { VALUE } from "./model/connection.ts";
import type { Model, ModelObject, Origin } from "./model/model.ts";
import { portName } from "./model/ports.ts";
import { outputsPerMember } from "./plan/effects.ts";
import type { Binding, CodeBlock, Lanewise, Op, Plan } from "./plan/plan.ts";
import type { Signal } from "./signal.ts";

const plain = (text: string): string => text.replaceAll("math.", "").replace(/^const /, "");

function programText(program: Program): string {
  const { statements, results } = printJavaScript(program, (name) => name);
  const shown = listing(results.map(plain), 4);
  return statements.length === 0 ? shown : `${shown} where ${listing(statements.map(plain), 4)}`;
}

function signalText({ size, waveform, until }: Signal): string {
  const shape = waveform.kind === "expression" ? programText(waveform.program) : waveform.kind;
  return `[${size}] = ${shape}${until === undefined ? "" : `, until ${until} s`}`;
}

export const describeTarget = ({ function: exprs, table }: Origin): string =>
  exprs ? programText(linearise(exprs)) : table ? "table" : "given or fitted decoders";

function originText(origin: Origin): string {
  const { name, size, direct, solver } = origin;
  return `origin ${name === VALUE ? "(value)" : name} [${size}] = ${describeTarget(origin)} (${direct ? "direct" : origin.express ? "express" : solver.type})`;
}

function objectLines(object: ModelObject): string[] {
  switch (object.kind) {
    case "input":
      return [`input ${object.path} ${signalText(object.signal)}`];
    case "probe":
      return [`probe ${object.name} [${object.size}], every ${count(object.every, "step")}`];
    case "weights":
      return [
        `weights ${object.path} [${object.rows} x ${object.columns}], ${object.learning ? "learning" : object.matrix.form}`,
      ];
    case "node": {
      const body = object.module ? "module" : object.function && programText(linearise(object.function));
      return [`node ${object.path} [${object.length * object.dimensions}]${body === undefined ? "" : ` = ${body}`}`];
    }
    case "ensemble": {
      const { path, length, neurons, neuron, dimensions, mode, radius, origins } = object;
      const size = `${length > 1 ? `${length} x ` : ""}${count(neurons, `${neuron.type} neuron`)}`;
      const radii = listing([...new Set(radius)].map((value) => brief(value)));
      return [
        `ensemble ${path} [${dimensions}]: ${size}, ${mode}, radius ${radii}`,
        ...indent(origins.map(originText)),
      ];
    }
  }
}

const matrixText = ({ form, row, column }: Matrix): string =>
  form === "dense" ? `dense ${row.length} x ${column.length}` : `sparse ${row.length}`;

export function printModel(model: Model): string {
  const connections = model.connections.map(({ terms, post, synapse }) => {
    const sources = terms.map(({ source, matrix }) => `${portName(source)} (${matrixText(matrix)})`);
    return `${sources.join(" + ")} -> ${synapse ? `${synapse.label} -> ` : ""}${portName(post)}`;
  });
  const objects = [...model.objects.values()].flatMap(objectLines);
  return [
    `model ${model.header.name}: dt ${model.header.dt} s, seed ${model.header.seed}`,
    ...indent([...objects, ...connections]),
  ].join("\n");
}

function blockLines({ repeat, targets, program }: CodeBlock): string[] {
  const { statements, results } = printJavaScript(program, (name) => name);
  const lines = [...statements, ...targets.map((name, k) => `${name} <- ${results[k]}`)].map(plain);
  return repeat === 1 ? lines : [`repeat ${repeat}:`, ...indent(lines)];
}

const extents = (blocks: readonly Extent[]): string =>
  listing(blocks.map(({ rows, columns }) => `${rows} x ${columns}`));

function lanewiseLines({ parameters, loads, blocks, stores }: Lanewise): string[] {
  const bindings = (verb: string, list: readonly Binding[]): string[] =>
    list.length === 0 ? [] : [`${verb} ${listing(list.map(({ name, address }) => `${name} @${address}`))}`];
  return [
    ...parameters.map(({ name, value }) => `${name} = ${typeof value === "number" ? brief(value) : "per lane"}`),
    ...bindings("load", loads),
    ...blocks.flatMap(blockLines),
    ...bindings("store", stores),
  ];
}

/** One line that says what an operation is and how large. */
export function describeOp(op: Op): string {
  switch (op.kind) {
    case "input":
      return `input: ${count(op.size, "slot")} @${op.address}`;
    case "probe":
      return `probe: ${count(op.size, "slot")} ${op.table === undefined ? `@${op.address}` : `of table ${op.table}`}, every ${count(op.every, "step")}`;
    case "sparse":
      return `sparse product: ${count(op.targets.length, "row")}, ${count(op.weights.length, "entry", "entries")}`;
    case "diagonal": {
      const entries = total(op.runs, (run) => run.length * run.terms.length);
      return `diagonal product: ${count(op.runs.length, "run")}, ${count(entries, "entry", "entries")}`;
    }
    case "dense":
      return `dense product: ${extents(op.blocks)}`;
    case "matrix":
      return `product over active columns: ${extents(op.blocks)}`;
    case "scatter": {
      const entries = total(op.blocks, ({ weights }) => weights.length);
      return `sparse product over active columns: ${count(entries, "entry", "entries")}`;
    }
    case "update":
      return `update of ${op.over === "all" ? "all entries" : `active ${op.over}`}: ${extents(op.blocks)}`;
    case "host":
      return `host call: ${count(op.dimensions, "slot")} @${op.input} to ${op.outputs} @${op.output}`;
    case "delay":
      return `delay: ${count(op.lanes, "lane")} by ${count(op.steps, "step")}`;
    case "map":
      return `map: ${count(op.lanes, "lane")}`;
    case "population": {
      const neurons = total(op.members, (member) => member.neurons);
      const ends = `${op.dimensions} in @${op.input}, ${outputsPerMember(op)} out @${op.output}`;
      return `population: ${count(op.members.length, "member")}, ${count(neurons, "neuron")}, ${ends}`;
    }
  }
}

/** The code that an operation runs, if it has any of its own to show. */
function codeLines(op: Op): string[] {
  switch (op.kind) {
    case "map":
    case "population":
      return lanewiseLines(op);
    case "update":
      return blockLines(op.code);
    case "sparse":
    case "diagonal":
    case "dense":
    case "matrix":
    case "scatter":
    case "delay":
    case "host":
    case "input":
    case "probe":
      return [];
  }
}

export function printPlan(plan: Plan): string {
  const opLines = (op: Op): string[] => [describeOp(op), ...indent(codeLines(op))];
  return [
    `plan ${plan.header.name}: ${count(plan.slots, "slot")}, dt ${plan.header.dt} s`,
    ...indent(plan.signals.map(({ name, signal }) => `signal ${name ?? "(time)"} ${signalText(signal)}`)),
    ...plan.stages.flatMap((stage, k) => indent([`stage ${k}`, ...indent(stage.flatMap(opLines))])),
  ].join("\n");
}

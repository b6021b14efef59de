/** Prints a plan as plain JavaScript, to be read, and to be run in 64-bit floats. */

import { numberLiteral, printJavaScript } from "../../ir/expr/print-javascript.ts";
import { inputsPerMember, outputsPerMember, paddedLanes } from "../../ir/plan/effects.ts";
import type { CodeBlock, MatrixOp, UpdateOp } from "../../ir/plan/plan.ts";
import {
  ENCODED,
  LANE_GROUP,
  type MapOp,
  type Op,
  type Plan,
  type PopulationOp,
  type ProbeOp,
} from "../../ir/plan/plan.ts";
import { describeOp } from "../../ir/print.ts";
import { indent } from "../../support/diagnostics/format.ts";

const braces = (head: string, body: readonly string[]): string[] => [`${head} {`.trim(), ...indent(body), "}"];
const upTo = (counter: string, end: string | number, body: readonly string[]): string[] =>
  braces(`for (let ${counter} = 0; ${counter} < ${end}; ${counter}++)`, body);

/** An identifier that is no keyword and none of the printer's own. A user's name is never pasted as it is. */
const identifier = (name: string): string => `${name.replace(/^\d|\W/g, (other) => `$${other.charCodeAt(0)}$`)}_`;

function blockLines({ repeat, targets, program }: CodeBlock): string[] {
  const { statements, results } = printJavaScript(program, identifier);
  const body = [
    ...statements,
    ...results.map((result, k) => `const next${k} = ${result};`),
    ...targets.map((name, k) => `${identifier(name)} = next${k};`),
  ];
  return repeat === 1 ? braces("", body) : upTo("pass", Number(repeat), body);
}

/** Visits the entries of a block's table in the columns and rows that pass a test. `at` is the entry's place in its tile. */
function entryLoops(column: string, row: string, body: readonly string[]): string[] {
  const at = "const at = (row - (row % block.height)) * block.columns + column * block.height + (row % block.height);";
  return upTo(
    "column",
    "block.columns",
    braces(`if (${column})`, upTo("row", "block.rows", braces(`if (${row})`, [at, ...body]))),
  );
}

const eachBlock = (body: readonly string[]): string[] => braces("for (const block of op.blocks)", body);
const CLEAR_TARGET = "slot.fill(0, block.target, block.target + block.rows);";

function matrixLines(op: MatrixOp): string[] {
  const x = "slot[block.source + column]";
  const { statements, results } = printJavaScript(op.program, (name) => (name === "x" ? x : "memory[block.table][at]"));
  return eachBlock([
    CLEAR_TARGET,
    ...entryLoops(`${x} !== 0`, "true", [...statements, `slot[block.target + row] += ${results[0]};`]),
  ]);
}

function updateLines(op: UpdateOp): string[] {
  const { names, over, code } = op;
  const entry = (name: string): string => `memory[block.entries[${names.entries.indexOf(name)}]][at]`;
  const body = [
    ...names.entries.map((name) => `let ${identifier(name)} = ${entry(name)};`),
    ...names.ofRows.map((name, k) => `const ${identifier(name)} = slot[block.ofRows[${k}] + row];`),
    ...names.ofColumns.map((name, k) => `const ${identifier(name)} = slot[block.ofColumns[${k}] + column];`),
    ...blockLines(code),
    ...code.targets.map((name) => `${entry(name)} = ${identifier(name)};`),
  ];
  const gate = (side: string): string => (over === `${side}s` ? `slot[block.gate + ${side}] !== 0` : "true");
  return eachBlock(["if (slot[block.when] === 0) continue;", ...entryLoops(gate("column"), gate("row"), body)]);
}

/** One lane's work, given the variables that the caller has set. */
function laneLines(op: MapOp | PopulationOp, given: readonly (readonly [name: string, value: string])[]): string[] {
  const variables = new Map(given);
  for (const [k, { name, value }] of op.parameters.entries()) {
    variables.set(name, typeof value === "number" ? numberLiteral(value) : `op.parameters[${k}].value[lane]`);
  }
  for (const { name, address } of op.loads) variables.set(name, `slot[${address} + lane]`);
  for (const { targets } of op.blocks) for (const name of targets) if (!variables.has(name)) variables.set(name, "0");
  return [
    ...[...variables].map(([name, value]) => `let ${identifier(name)} = ${value};`),
    ...op.blocks.flatMap(blockLines),
    ...op.stores.map(({ name, address }) => `slot[${address} + lane] = ${identifier(name)};`),
  ];
}

function populationLines(op: PopulationOp): string[] {
  const dimensions = Number(op.dimensions);
  const outputs = Number(outputsPerMember(op));
  let end = 0;
  const decode = op.decodes.map(({ name, size }) => {
    end += Number(size);
    return `for (let k = ${end - size}; k < ${end}; k++) slot[output + k] += op.decoders[lane * ${outputs} + k] * ${identifier(name)};`;
  });
  const lane = [
    "let encoded = 0;",
    `for (let k = 0; k < ${dimensions}; k++) encoded += op.encoders[lane * ${dimensions} + k] * slot[input + k];`,
    ...laneLines(op, [
      [ENCODED, "encoded"],
      ...op.shared.map((name, k) => [name, `slot[input + ${dimensions + k}]`] as const),
      ...op.states.map(({ name }, k) => [name, `memory[${k}][lane]`] as const),
    ]),
    ...op.states.map(({ name }, k) => `memory[${k}][lane] = ${identifier(name)};`),
    ...decode,
  ];
  return [
    "let first = 0;",
    ...upTo("member", op.members.length, [
      `const input = ${op.input} + member * ${Number(inputsPerMember(op))};`,
      `const output = ${op.output} + member * ${outputs};`,
      "const { neurons } = op.members[member];",
      `for (let k = 0; k < ${outputs}; k++) slot[output + k] = 0;`,
      ...braces("for (let lane = first; lane < first + neurons; lane++)", lane),
      `first += Math.ceil(neurons / ${LANE_GROUP}) * ${LANE_GROUP};`,
    ]),
  ];
}

function probeLines({ address, size, every, accumulate }: ProbeOp): string[] {
  const value = `source[${address} + k]`;
  return [
    "const [recording, sums, source] = memory;",
    ...(accumulate ? upTo("k", size, [`sums[k] += ${value};`]) : []),
    `if (step % ${every} !== 0) return;`,
    `const row = (step / ${every} - Math.floor(after / ${every}) - 1) * ${paddedLanes(size)};`,
    ...upTo("k", size, [`recording[row + k] = ${accumulate ? "sums[k]" : value};`]),
    ...(accumulate ? ["sums.fill(0);"] : []),
  ];
}

function opLines(op: Op): string[] {
  switch (op.kind) {
    case "input":
      return upTo("k", op.size, [
        `slot[${op.address} + k] = memory[0][(step - after - 1) * ${paddedLanes(op.size)} + k];`,
      ]);
    case "host":
      return ["host(op, step);"];
    case "delay":
      return upTo("k", op.lanes, [
        `memory[0][(step % ${op.steps}) * ${op.lanes} + k] = slot[${op.input} + k];`,
        `slot[${op.output} + k] = memory[0][((step + 1) % ${op.steps}) * ${op.lanes} + k];`,
      ]);
    case "probe":
      return probeLines(op);
    case "matrix":
      return matrixLines(op);
    case "update":
      return updateLines(op);
    case "scatter":
      return eachBlock([
        CLEAR_TARGET,
        ...upTo("column", "block.columns", [
          "for (let k = block.starts[column]; k < block.starts[column + 1]; k++)",
          "  slot[block.target + block.row[k]] += block.weights[k] * slot[block.source + column];",
        ]),
      ]);
    case "map":
      return upTo("lane", Number(op.lanes), laneLines(op, []));
    case "population":
      return populationLines(op);
    case "sparse":
      return upTo("row", op.targets.length, [
        "let sum = 0;",
        "for (let k = op.starts[row]; k < op.starts[row + 1]; k++) sum += op.weights[k] * slot[op.sources[k]];",
        "slot[op.targets[row]] = sum;",
      ]);
    case "diagonal":
      return braces(
        "for (const { target, length, terms } of op.runs)",
        upTo("lane", "length", [
          "let sum = 0;",
          "for (const { source, stride, weights } of terms) sum += weights[lane] * slot[source + lane * stride];",
          "slot[target + lane] = sum;",
        ]),
      );
    case "dense":
      return braces(
        "for (const { target, source, rows, columns, weights } of op.blocks)",
        upTo("row", "rows", [
          "let sum = 0;",
          "for (let k = 0; k < columns; k++) sum += weights[row * columns + k] * slot[source + k];",
          "slot[target + row] = sum;",
        ]),
      );
  }
}

/** An array with a function for each operation, in the order of one step. `math` and `host` are free in it. */
export function printReference(plan: Plan): string {
  const functions = plan.stages.flat().flatMap((op) => {
    const lines = braces("(op, slot, memory, step, after) =>", opLines(op));
    return [`// ${describeOp(op).replace(/[^ -~]/g, "")}`, ...lines.slice(0, -1), "},"];
  });
  return ["[", ...indent(functions), "]"].join("\n");
}

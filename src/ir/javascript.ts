/** Prints programs as JavaScript. Only operators, numbers and names chosen by the caller reach the text. */

import type { Program } from "./program.ts";
import type { Operator } from "./scalar.ts";

type Printer = (a: string, b: string, c: string) => string;

/** Other operators print as calls into `math`, which is `scalarMath`. */
const inline: Partial<Record<Operator, Printer>> = {
  add: (a, b) => `(${a} + ${b})`,
  sub: (a, b) => `(${a} - ${b})`,
  mul: (a, b) => `(${a} * ${b})`,
  div: (a, b) => `(${a} / ${b})`,
  neg: (a) => `(-${a})`,
  lt: (a, b) => `(${a} < ${b} ? 1 : 0)`,
  le: (a, b) => `(${a} <= ${b} ? 1 : 0)`,
  eq: (a, b) => `(${a} === ${b} ? 1 : 0)`,
  ne: (a, b) => `(${a} !== ${b} ? 1 : 0)`,
  select: (c, a, b) => `(${c} !== 0 ? ${a} : ${b})`,
};

const LONGEST_INLINE = 80;

export const numberLiteral = (value: number): string => (value < 0 ? `(${Number(value)})` : `${Number(value)}`);

/** Statements that name the shared and the long subexpressions, and one expression per result. */
export function printJavaScript(
  program: Program,
  nameOf: (variable: string) => string,
): { statements: string[]; results: string[] } {
  const uses = new Int32Array(program.code.length);
  for (const position of program.results) uses[position]++;
  for (const instruction of program.code) if ("args" in instruction) for (const arg of instruction.args) uses[arg]++;

  const statements: string[] = [];
  const texts: string[] = [];
  program.code.forEach((instruction, position) => {
    if (!("args" in instruction)) {
      texts.push(instruction.op === "const" ? numberLiteral(instruction.value) : nameOf(instruction.name));
      return;
    }
    const args = instruction.args.map((arg) => texts[arg]);
    const text = inline[instruction.op]?.(args[0], args[1], args[2]) ?? `math.${instruction.op}(${args.join(", ")})`;
    const named = uses[position] > 1 || text.length > LONGEST_INLINE;
    if (named) statements.push(`const _${position} = ${text};`);
    texts.push(named ? `_${position}` : text);
  });
  return { statements, results: program.results.map((position) => texts[position]) };
}

/** Prints programs as JavaScript. Only operators, numbers and names chosen by the caller reach the text. */

import type { Operator } from "./operators.ts";
import { type Dialect, type PrintedProgram, type Printer, printProgram } from "./print-program.ts";
import type { Program } from "./program.ts";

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

export const numberLiteral = (value: number): string => (value < 0 ? `(${Number(value)})` : `${Number(value)}`);

const JAVASCRIPT: Dialect = {
  number: numberLiteral,
  apply: (op, args) => inline[op]?.(args[0], args[1], args[2]) ?? `math.${op}(${args.join(", ")})`,
  temporary: (position) => `_${position}`,
  declare: "const",
};

export const printJavaScript = (program: Program, nameOf: (variable: string) => string): PrintedProgram =>
  printProgram(program, nameOf, JAVASCRIPT);

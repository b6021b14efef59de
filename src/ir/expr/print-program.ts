/** Prints programs as statements of a language like C. */

import type { Operator } from "./operators.ts";
import type { Program } from "./program.ts";

export type Printer = (a: string, b: string, c: string) => string;

export interface Dialect {
  number(value: number): string;
  apply(op: Operator, args: readonly string[]): string;
  temporary(position: number): string;
  /** The keyword that declares a constant. */
  readonly declare: string;
}

/** Statements that name the shared and the long subexpressions, and one expression per result. */
export interface PrintedProgram {
  readonly statements: string[];
  readonly results: string[];
}

const LONGEST_INLINE = 80;

export function printProgram(program: Program, nameOf: (variable: string) => string, dialect: Dialect): PrintedProgram {
  const uses = new Int32Array(program.code.length);
  for (const position of program.results) uses[position]++;
  for (const instruction of program.code) if ("args" in instruction) for (const arg of instruction.args) uses[arg]++;
  const statements: string[] = [];
  const texts: string[] = [];
  program.code.forEach((instruction, position) => {
    if (!("args" in instruction)) {
      texts.push(instruction.op === "const" ? dialect.number(instruction.value) : nameOf(instruction.name));
      return;
    }
    const text = dialect.apply(
      instruction.op,
      instruction.args.map((arg) => texts[arg]),
    );
    const named = uses[position] > 1 || text.length > LONGEST_INLINE;
    if (named) statements.push(`${dialect.declare} ${dialect.temporary(position)} = ${text};`);
    texts.push(named ? dialect.temporary(position) : text);
  });
  return { statements, results: program.results.map((position) => texts[position]) };
}

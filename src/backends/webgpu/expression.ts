/** Prints programs as WGSL. Functions whose names start with `math_` are in `templates/math.hbs`. */

import type { Operator } from "../../ir/expr/operators.ts";
import { type Dialect, type PrintedProgram, type Printer, printProgram } from "../../ir/expr/print-program.ts";
import { type Instruction, type Program, variablesOf } from "../../ir/expr/program.ts";
import type { CodeBlock } from "../../ir/plan/plan.ts";
import { mapValues } from "../../support/collections.ts";
import { RunError } from "../../support/diagnostics/errors.ts";
import { indent } from "../../support/diagnostics/format.ts";
import { type LibraryOperator, libraryMath } from "../../support/wasm/library-math.ts";

const infix =
  (sign: string): Printer =>
  (a, b) =>
    `(${a} ${sign} ${b})`;
const test =
  (sign: string): Printer =>
  (a, b) =>
    `f32(${a} ${sign} ${b})`;
const call =
  (name: string): Printer =>
  (...args) =>
    `${name}(${args.filter(Boolean).join(", ")})`;
/** A value as a bool. `f32(a < b)` is unwrapped, instead of being compared with 0 again. */
const truth = (a: string): string => (a.startsWith("f32(") ? a.slice(3) : `(${a} != 0.0)`);

const operators: Record<Operator, Printer> = {
  ...(mapValues(libraryMath, (_, op) => call(`math_${op}`)) as Record<LibraryOperator, Printer>),
  random: call("math_random"),
  add: infix("+"),
  // A compiler that assumes finite values would make x - x zero, and that is how a state is watched.
  sub: (a, b) => (a === b ? `math_health(${a})` : `(${a} - ${b})`),
  mul: infix("*"),
  div: infix("/"),
  neg: (a) => `(-${a})`,
  abs: call("abs"),
  floor: call("floor"),
  ceil: call("ceil"),
  round: call("round"),
  sqrt: call("math_sqrt"),
  min: call("math_min"),
  max: call("math_max"),
  exp: call("math_exp"),
  log: call("math_log"),
  log1p: call("math_log1p"),
  tanh: call("math_tanh"),
  lt: test("<"),
  le: test("<="),
  eq: test("=="),
  ne: test("!="),
  and: (a, b) => `f32(${truth(a)} & ${truth(b)})`,
  or: (a, b) => `f32(${truth(a)} | ${truth(b)})`,
  select: (condition, a, b) => `select(${b}, ${a}, ${truth(condition)})`,
};

/** Built-in neurons guard their own arguments, so they can use the forms that ignore NaN. */
const unguarded: Partial<Record<Operator, Printer>> = { min: call("min"), max: call("max") };

/** A user's code may round or compare a quotient, so its division must give the same result as the CPU's. */
const guarded: Partial<Record<Operator, Printer>> = { div: call("math_div") };

const SUMS: readonly string[] = ["add", "sub"];
const ROUNDINGS: readonly string[] = ["floor", "ceil", "round"];

/** Whether a program has a sum such as (a + b) - a, which measures a rounding error that algebra would cancel. */
function measuresRounding({ code }: Program): boolean {
  const termsOf = (step: Instruction): readonly number[] => ("args" in step && SUMS.includes(step.op) ? step.args : []);
  return code.map(termsOf).some((terms) => terms.some((term, k) => termsOf(code[term]).includes(terms[1 - k])));
}

export function wgslNumber(value: number): string {
  const rounded = Math.fround(value);
  if (Number.isNaN(rounded)) return "math_nan()";
  const magnitude = Math.abs(rounded);
  const digits = [7, 8, 9]
    .map((count) => Number(magnitude.toPrecision(count)))
    .find((short) => Math.fround(short) === magnitude && short <= 3.4028234e38);
  const text = Number.isFinite(rounded) ? `${digits ?? magnitude}f` : "math_infinity()";
  return rounded < 0 ? `(-${text})` : text;
}

/** WGSL promises a function 8,192 bytes for its `var`s. This leaves room for a template's own. */
const MOST_VARIABLES = 2000;

/**
 * Prints the code of one kernel. Its variables are numbered, so that no user's name reaches a shader. Each value is a `let`,
 * which takes none of a function's memory, unless a loop changes it.
 */
export class WgslPrinter {
  private readonly names = new Map<string, string>();
  private declared = 0;
  private temporaries = 0;
  private variables = 0;

  constructor(private readonly strict: boolean) {}

  /** Shader compilers cancel, reorder and fuse arithmetic. Where each rounding matters, each result is hidden from them. */
  private dialectFor(program: Program): Dialect {
    const exact = measuresRounding(program) || (this.strict && program.code.some(({ op }) => ROUNDINGS.includes(op)));
    return {
      number: wgslNumber,
      apply: (op, [a, b, c]) => {
        const text = ((this.strict ? guarded : unguarded)[op] ?? operators[op])(a, b, c);
        return exact && (SUMS.includes(op) || op === "mul") ? `math_opaque(${text})` : text;
      },
      temporary: (position) => `t${this.temporaries + position}`,
      declare: "let",
    };
  }

  name(variable: string): string {
    return this.names.get(variable) as string;
  }

  /** Gives a variable a new value, under a new name that starts with `role`. */
  declare(variable: string, role: string, value: string, keyword: "let" | "var" = "let"): string {
    this.names.set(variable, `${role}_${this.declared++}`);
    return `${keyword} ${this.name(variable)} = ${value};`;
  }

  program(program: Program): PrintedProgram {
    const printed = printProgram(program, (variable) => this.name(variable), this.dialectFor(program));
    this.temporaries += program.code.length;
    return printed;
  }

  block({ repeat, targets, program }: CodeBlock): string[] {
    if (repeat > 1) return this.loop({ repeat, targets, program });
    const unset = variablesOf(program).filter((name) => !this.names.has(name));
    const zeros = unset.map((name) => this.declare(name, "value", "0f"));
    const { statements, results } = this.program(program);
    return [...zeros, ...statements, ...targets.map((target, k) => this.declare(target, "value", results[k]))];
  }

  private loop({ repeat, targets, program }: CodeBlock): string[] {
    this.variables += targets.length;
    if (this.variables > MOST_VARIABLES)
      throw new RunError(
        `a neuron has more than ${MOST_VARIABLES} states that change within a step, which is WGSL's limit`,
        "give its ensemble device: cpu, or use --backend cpu",
      );
    const firsts = targets.map((target) => this.declare(target, "turning", this.names.get(target) ?? "0f", "var"));
    const { statements, results } = this.program(program);
    const assignments = [
      ...results.map((result, k) => `let next${k} = ${result};`),
      ...targets.map((target, k) => `${this.name(target)} = next${k};`),
    ];
    const head = `for (var turn = 0; turn < ${Number(repeat)}; turn++) {`;
    return [...firsts, head, ...indent([...statements, ...assignments]), "}"];
  }
}

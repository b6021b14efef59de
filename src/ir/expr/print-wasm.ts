/** Prints programs as SIMD code that works on four lanes at once. */

import { mapValues } from "../../support/collections.ts";
import { invariant } from "../../support/diagnostics/problems.ts";
import { GOLDEN, MIXER } from "../../support/hash.ts";
import { type Code, call, f32, f32x4, f64, i32x4, type Local, set, V128, v128 } from "../../support/wasm/code.ts";
import { type LibraryOperator, libraryMath } from "../../support/wasm/library-math.ts";
import { type Locals, libraryIndex } from "../../support/wasm/module.ts";
import { exp, log, log1p, tanh } from "../../support/wasm/transcendental.ts";
import type { CodeBlock } from "../plan/plan.ts";
import type { Operator } from "./operators.ts";
import type { Program } from "./program.ts";

/** Four values. A boolean stays a mask of all ones or all zeros until it is used as a number. */
export interface Lanes {
  /** A local, or the code of a constant. */
  readonly local: Code;
  readonly mask?: boolean;
  readonly constant?: number;
  /** The arguments of the `select` that gave it. */
  readonly selected?: readonly Lanes[];
}

type Emit = (printer: SimdPrinter, ...args: Lanes[]) => Code;

const arithmetic =
  (instruction: (...operands: Code[]) => Code): Emit =>
  (printer, ...args) =>
    instruction(...args.map((arg) => printer.number(arg)));

const logic =
  (instruction: (...operands: Code[]) => Code): Emit =>
  (printer, a, b) =>
    instruction(printer.mask(a), printer.mask(b));

const expansion =
  (expand: (frame: Locals, x: Local, exact: boolean) => Code): Emit =>
  (printer, x) =>
    printer.frame.bind(printer.number(x), (local) => expand(printer.frame, local, printer.exact), V128);

const extreme =
  (exact: (...operands: Code[]) => Code, fast: (...operands: Code[]) => Code): Emit =>
  (printer, a, b) =>
    arithmetic(printer.exact ? exact : fast)(printer, a, b);

/** max(c ? k : x, k) takes two instructions, not four: a mask's bits are a NaN, which `pmax` passes over, as it does a NaN in x. */
const maximum: Emit = (printer, a, b) => {
  const [condition, k, x] = a.selected ?? [];
  if (printer.exact || b.constant === undefined || k?.constant !== b.constant)
    return extreme(f32x4.max, f32x4.pmax)(printer, a, b);
  return f32x4.pmax(b.local, v128.or(printer.number(x), printer.mask(condition)));
};

const laneByLane =
  (op: LibraryOperator): Emit =>
  (printer, ...args) => {
    const result = (lane: number): Code =>
      f32.fromF64(call(libraryIndex(op), ...args.map((arg) => f64.fromF32(f32x4.extract(lane, printer.number(arg))))));
    return [1, 2, 3].reduce((vector, lane) => f32x4.replace(lane, vector, result(lane)), f32x4.splat(result(0)));
  };

/** `scalarMath.random`, on four lanes. */
const random: Emit = (printer, ...args) => {
  const { frame } = printer;
  const word = (value: number) => frame.constant(i32x4.all(value));
  const x = frame.local(V128);
  const [key, otherKey, counter] = args.map((arg) => i32x4.fromF32x4(printer.number(arg)));
  const mix = MIXER.shifts.map((shift, k) => {
    const folded = v128.xor(x, i32x4.shiftRight(x, shift));
    return set(x, k < MIXER.multipliers.length ? i32x4.mul(folded, word(MIXER.multipliers[k])) : folded);
  });
  const centred = f32x4.add(f32x4.fromI32x4(i32x4.shiftRight(x, 9)), frame.constant(f32x4.all(0.5)));
  return [
    set(x, v128.xor(i32x4.mul(counter, word(GOLDEN)), key)),
    mix,
    set(x, i32x4.add(x, otherKey)),
    mix,
    f32x4.mul(centred, frame.constant(f32x4.all(2 ** -23))),
  ];
};

const operators: Record<Operator, Emit> = {
  random,
  ...(mapValues(libraryMath, (_, op) => laneByLane(op as LibraryOperator)) as Record<LibraryOperator, Emit>),
  add: arithmetic(f32x4.add),
  sub: arithmetic(f32x4.sub),
  mul: arithmetic(f32x4.mul),
  div: arithmetic(f32x4.div),
  neg: arithmetic(f32x4.neg),
  abs: arithmetic(f32x4.abs),
  sqrt: arithmetic(f32x4.sqrt),
  floor: arithmetic(f32x4.floor),
  ceil: arithmetic(f32x4.ceil),
  round: arithmetic(f32x4.nearest),
  min: extreme(f32x4.min, f32x4.pmin),
  max: maximum,
  exp: expansion(exp),
  log: expansion(log),
  log1p: expansion(log1p),
  tanh: expansion(tanh),
  lt: arithmetic(f32x4.lt),
  le: arithmetic(f32x4.le),
  eq: arithmetic(f32x4.eq),
  ne: arithmetic(f32x4.ne),
  and: logic(v128.and),
  or: logic(v128.or),
  select: (printer, condition, a, b) => {
    const mask = printer.mask(condition);
    if (b.constant === 0) return v128.and(printer.number(a), mask);
    if (a.constant === 0) return v128.andNot(printer.number(b), mask);
    return v128.select(printer.number(a), printer.number(b), mask);
  },
};

const givesMask: ReadonlySet<Operator> = new Set(["lt", "le", "eq", "ne", "and", "or"]);

/** A function may have only so many locals. A longer program than this reuses its own, and keeps no constant in one. */
const LONG_PROGRAM = 4096;

/** For each instruction, the position of the last one that reads it. Results are read after all. */
function lastUses({ code, results }: Program): Int32Array {
  const last = new Int32Array(code.length);
  for (const [position, instruction] of code.entries())
    if ("args" in instruction) for (const arg of instruction.args) last[arg] = position;
  for (const position of results) last[position] = code.length;
  return last;
}

/** Writes straight-line code into one function, and keeps track of which local holds each variable. */
export class SimdPrinter {
  private readonly variables = new Map<string, Lanes>();

  /**
   * @param exact Whether `min`, `max` and `log` must treat NaN and arguments out of range as `scalarMath` does.
   *   Users' functions need that. Built-in neurons guard their own arguments, and take the faster forms.
   */
  constructor(
    readonly frame: Locals,
    readonly exact: boolean,
  ) {}

  private constant(value: number): Lanes {
    return { local: this.frame.constant(f32x4.all(value)), constant: value };
  }

  number(lanes: Lanes): Code {
    return lanes.mask ? v128.and(lanes.local, this.constant(1).local) : lanes.local;
  }

  mask(lanes: Lanes): Code {
    return lanes.mask ? lanes.local : f32x4.ne(lanes.local, this.constant(0).local);
  }

  get(name: string): Lanes {
    const lanes = this.variables.get(name);
    invariant(lanes, `the variable ${name} is not bound`);
    return lanes;
  }

  /** The variable's value, as floats. */
  read(name: string): Code {
    return this.number(this.get(name));
  }

  /** Gives a variable a value, which is either code or a constant. */
  bind(name: string, value: Code | number): Code {
    if (typeof value === "number") {
      this.variables.set(name, this.constant(value));
      return [];
    }
    const local = this.frame.local(V128);
    this.variables.set(name, { local });
    return set(local, value);
  }

  program({ code, results }: Program): { code: Code; results: Lanes[] } {
    const values: Lanes[] = [];
    const statements: Code[] = [];
    const last = code.length > LONG_PROGRAM ? lastUses({ code, results }) : undefined;
    const own: Local[] = [];
    const free: Local[] = [];
    for (const [position, instruction] of code.entries()) {
      if (instruction.op === "const") {
        const { value } = instruction;
        values.push(last ? { local: f32x4.all(value), constant: value } : this.constant(value));
      } else if (instruction.op === "var") values.push(this.get(instruction.name));
      else {
        const local = free.pop() ?? this.frame.local(V128);
        own[position] = local;
        if (last)
          for (const arg of new Set(instruction.args)) if (own[arg] && last[arg] === position) free.push(own[arg]);
        const args = instruction.args.map((arg) => values[arg]);
        statements.push(set(local, operators[instruction.op](this, ...args)));
        values.push({
          local,
          mask: givesMask.has(instruction.op),
          selected: instruction.op === "select" && !last ? args : undefined,
        });
      }
    }
    return { code: statements, results: results.map((position) => values[position]) };
  }

  block({ repeat, targets, program }: CodeBlock): Code {
    if (repeat === 1) {
      const { code, results } = this.program(program);
      for (const [k, name] of targets.entries()) this.variables.set(name, results[k]);
      return code;
    }
    // A loop carries each target in a local of its own. The stack holds the new values, so that all change at once.
    const entry = targets.map((name) => this.bind(name, this.variables.has(name) ? this.read(name) : f32x4.all(0)));
    const { code, results } = this.program(program);
    const assign = targets.map((name) => set(this.get(name).local as Local, [])).reverse();
    return [entry, this.frame.for(0, repeat, 1, () => [code, results.map((lanes) => this.number(lanes)), assign])];
  }
}

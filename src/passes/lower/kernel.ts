import { evaluate } from "../../ir/expr/evaluate.ts";
import type { Expr } from "../../ir/expr/expr.ts";
import { hoister, linearise, type Program, programKey, variablesOf } from "../../ir/expr/program.ts";
import { isOfHost, timeSeparator } from "../../ir/expr/separate-time.ts";
import type { Assignments, PerLane } from "../../ir/model/neuron.ts";
import type { CodeBlock, Lanewise } from "../../ir/plan/plan.ts";
import { mapValues } from "../../support/collections.ts";

/** The code of a lanewise operation. What depends only on parameters is hoisted into `derived`, for the host. */
export interface Kernel {
  /** Equal for kernels with the same code, whatever their parameters' values. */
  readonly key: string;
  readonly blocks: readonly CodeBlock[];
  readonly strict: boolean;
  readonly derived: readonly { readonly name: string; readonly program: Program }[];
}

export function makeKernel(steps: readonly Assignments[], parameters: readonly string[], strict: boolean): Kernel {
  const known = new Set(parameters);
  const { hoist, hoisted } = hoister((name) => known.has(name), "k");
  const blocks = steps
    .map(({ repeat = 1, assign }) => ({
      repeat,
      targets: Object.keys(assign),
      program: linearise(Object.values(assign).map(hoist)),
    }))
    .filter(({ targets }) => targets.length > 0);
  const derived = [...hoisted].map(([name, expr]) => ({ name, program: linearise([expr]) }));
  const key = [
    strict,
    ...blocks.map(({ repeat, targets, program }) => `${repeat} ${targets} ${programKey(program)}`),
    ...derived.map(({ program }) => programKey(program)),
  ].join("\n");
  return { key, blocks, strict, derived };
}

/** Time is too coarse in 32 bits, so the host computes whatever depends on it and the trial alone. */
export function hoistTime(steps: readonly Assignments[]): {
  steps: Assignments[];
  ofTime: [name: string, expr: Expr][];
} {
  const { hoist, hoisted } = hoister(isOfHost, "t");
  const separate = timeSeparator();
  return {
    steps: steps.map(({ repeat, assign }) => ({ repeat, assign: mapValues(assign, (expr) => hoist(separate(expr))) })),
    ofTime: [...hoisted],
  };
}

/** The lanes of one piece: it has `count`, and takes `padded` lanes of the operation. */
interface ParameterRun {
  readonly count: number;
  readonly padded: number;
}

/** A parameter for all lanes, as one number if they agree. Padding repeats the last lane, so that it stays finite. */
function gather<Run extends ParameterRun>(runs: readonly Run[], lanes: number, read: (run: Run) => PerLane): PerLane {
  const first = read(runs[0]);
  if (typeof first === "number" && runs.every((run) => read(run) === first)) return first;
  const all = new Float64Array(lanes);
  let start = 0;
  for (const run of runs) {
    const value = read(run);
    if (typeof value === "number") all.fill(value, start, start + run.padded);
    else all.fill(value[run.count - 1], start + run.count, start + run.padded).set(value, start);
    start += run.padded;
  }
  return all;
}

export function deriveParameters<Run extends ParameterRun>(
  kernel: Kernel,
  runs: readonly Run[],
  lanes: number,
  read: (run: Run, parameter: string) => PerLane,
): Lanewise["parameters"] {
  const columns: Record<string, PerLane> = {};
  return kernel.derived.map(({ name, program }) => {
    const used = variablesOf(program);
    for (const parameter of used) columns[parameter] ??= gather(runs, lanes, (run) => read(run, parameter));
    const uniform = used.every((parameter) => typeof columns[parameter] === "number");
    const [first] = program.code;
    if (program.code.length === 1 && first.op === "var") return { name, value: columns[first.name] };
    return { name, value: uniform ? evaluate(program, columns, 1)[0] : evaluate(program, columns, lanes) };
  });
}

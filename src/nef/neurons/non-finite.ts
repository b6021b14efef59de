/** Finds out where a neuron's equations break down, by stepping one neuron on the host. */

import { evaluate } from "../../ir/expr/evaluate.ts";
import { linearise } from "../../ir/expr/program.ts";
import type { Dynamics } from "../../ir/model/neuron.ts";

interface Breakdown {
  /** The state's name as users know it. */
  readonly state: string;
  /** True if its derivative is NaN while every state is finite. Otherwise the state has overflowed 32 bits. */
  readonly undefinedSlope: boolean;
}

/** @param first The current, the parameters and the initial states. */
export function findBreakdown(
  { step, derivatives = {}, observables }: Dynamics,
  first: Readonly<Record<string, number>>,
  steps: number,
): Breakdown | undefined {
  const names = Object.keys(derivatives);
  const slopes = linearise(Object.values(derivatives));
  const states = linearise(names.map((name) => observables[name]));
  const blocks = step.map(({ repeat = 1, assign }) => ({
    repeat,
    targets: Object.keys(assign),
    program: linearise(Object.values(assign)),
  }));
  let values = first;
  for (let count = 0; count < steps && names.length > 0; count++) {
    for (const { repeat, targets, program } of blocks) {
      for (let turn = 0; turn < repeat; turn++) {
        const before = values;
        const results = evaluate(program, before, 1);
        values = { ...before, ...Object.fromEntries(targets.map((name, k) => [name, Math.fround(results[k])])) };
        const broken = evaluate(states, values, 1).findIndex((value) => !Number.isFinite(value));
        if (broken < 0) continue;
        const cause = evaluate(slopes, before, 1).findIndex(Number.isNaN);
        return { state: names[cause < 0 ? broken : cause], undefinedSlope: cause >= 0 };
      }
    }
  }
  return undefined;
}

import { ensembleLabel, stateLabel } from "../ir/model/names.ts";
import { isCarry, USER_PREFIX } from "../ir/model/neuron.ts";
import { paddedLanes } from "../ir/plan/effects.ts";
import type { Plan } from "../ir/plan/plan.ts";
import type { Engine } from "./engine.ts";

/** The names of the user-written states that are not finite, in the ensemble that has a slot with this label. */
export async function brokenStates(plan: Plan, engine: Engine, label: string): Promise<string[]> {
  const names = new Set<string>();
  for (const op of plan.stages.flat()) {
    if (op.kind !== "population") continue;
    for (const [index, { name }] of op.states.entries()) {
      // A state of short-term plasticity is called ORIGIN.STATE.
      if (isCarry(name) || !(name.startsWith(USER_PREFIX) || name.includes("."))) continue;
      const values = await engine.read({ kind: "state", op, index });
      let start = 0;
      for (const { path, neurons } of op.members) {
        const isBlamed = label === ensembleLabel(path) || label === stateLabel(ensembleLabel(path));
        const own = isBlamed ? values.subarray(start, start + neurons) : [];
        if (own.some((value) => !Number.isFinite(Math.fround(value))))
          names.add(name.startsWith(USER_PREFIX) ? name.slice(USER_PREFIX.length) : name);
        start += paddedLanes(neurons);
      }
    }
  }
  return [...names];
}

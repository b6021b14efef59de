import type { DelayOp, Plan, PopulationOp, ProbeOp } from "../../ir/plan/plan.ts";
import { tiledSize, toTiles } from "../../ir/plan/tiles.ts";
import { initialState } from "../initial-state.ts";

/** What lasts from step to step, in one form for every backend. */

export type StateStore =
  | { readonly kind: "slots"; readonly address: number; readonly size: number }
  /** In tiles. */
  | { readonly kind: "table"; readonly index: number }
  /** One state of a population, by its index; the ring of a delay, as steps × lanes; or the sums of a probe. */
  | { readonly kind: "state"; readonly op: PopulationOp | DelayOp | ProbeOp; readonly index: number };

export function storeSize(plan: Plan, store: StateStore): number {
  if (store.kind === "slots") return store.size;
  if (store.kind === "table") return tiledSize(plan.tables[store.index]);
  const { op } = store;
  return op.kind === "probe" ? op.size : op.lanes * (op.kind === "delay" ? op.steps : 1);
}

/** Every store of a plan, with its values before the first step. */
export function* firstValues(plan: Plan, trial: number): Generator<[StateStore, Float64Array]> {
  const slots = new Float64Array(plan.slots);
  for (const [k, slot] of plan.initial.slots.entries()) slots[slot] = plan.initial.values[k];
  yield [{ kind: "slots", address: 0, size: plan.slots }, slots];
  for (const [index, table] of plan.tables.entries())
    yield [{ kind: "table", index }, toTiles(table, table.values, new Float64Array(tiledSize(table)))];
  for (const op of plan.stages.flat()) {
    if (op.kind === "population")
      for (const [index, state] of op.states.entries())
        yield [{ kind: "state", op, index }, initialState(op, state, trial)];
    if (op.kind === "probe" && op.accumulate) yield [{ kind: "state", op, index: 0 }, new Float64Array(op.size)];
    if (op.kind === "delay")
      yield [
        { kind: "state", op, index: 0 },
        new Float64Array(op.steps * op.lanes).map((_, at) => slots[op.output + (at % op.lanes)]),
      ];
  }
}

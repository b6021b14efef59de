import type { DelayOp, Op, Plan, PopulationOp, ProbeOp } from "../../ir/plan/plan.ts";
import { tiledSize, toTiles } from "../../ir/plan/tiles.ts";
import { initialState } from "../initial-state.ts";

/** The operations with state outside the slots and tables. `snapshot.ts` must give each such state a key. */
export type StatefulOp = PopulationOp | DelayOp | ProbeOp;

/** An array of values that last from step to step, in the same form on every backend. */
export type StateStore =
  | { readonly kind: "slots"; readonly address: number; readonly size: number }
  /** Its values are in tiles; see `tiles.ts`. */
  | { readonly kind: "table"; readonly index: number }
  /** One state of a population, by its index; the ring of a delay, as steps × lanes; or the sums of a probe. */
  | { readonly kind: "state"; readonly op: StatefulOp; readonly index: number };

export function storeSize(plan: Plan, store: StateStore): number {
  if (store.kind === "slots") return store.size;
  if (store.kind === "table") return tiledSize(plan.tables[store.index]);
  switch (store.op.kind) {
    case "population":
      return store.op.lanes;
    case "delay":
      return store.op.lanes * store.op.steps;
    case "probe":
      return store.op.size;
  }
}

/** An operation's own stores, with their values before the first step. */
function firstStates(op: Op, slots: Float64Array, trial: number): [StateStore, Float64Array][] {
  switch (op.kind) {
    case "population":
      return op.states.map((state, index) => [{ kind: "state", op, index }, initialState(op, state, trial)]);
    case "delay": {
      const ring = new Float64Array(op.steps * op.lanes).map((_, at) => slots[op.output + (at % op.lanes)]);
      return [[{ kind: "state", op, index: 0 }, ring]];
    }
    case "probe":
      return op.accumulate ? [[{ kind: "state", op, index: 0 }, new Float64Array(op.size)]] : [];
    case "map":
    case "sparse":
    case "diagonal":
    case "dense":
    case "matrix":
    case "scatter":
    case "update":
    case "host":
    case "input":
      return [];
  }
}

/** Every store of a plan, with its values before the first step. */
export function* firstValues(plan: Plan, trial: number): Generator<[StateStore, Float64Array]> {
  const slots = new Float64Array(plan.slots);
  for (const [k, slot] of plan.initial.slots.entries()) slots[slot] = plan.initial.values[k];
  yield [{ kind: "slots", address: 0, size: plan.slots }, slots];
  for (const [index, table] of plan.tables.entries())
    yield [{ kind: "table", index }, toTiles(table, table.values, new Float64Array(tiledSize(table)))];
  for (const op of plan.stages.flat()) yield* firstStates(op, slots, trial);
}

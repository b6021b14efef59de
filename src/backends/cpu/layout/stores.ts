import { paddedLanes } from "../../../ir/plan/effects.ts";
import { LANE_GROUP, type Op } from "../../../ir/plan/plan.ts";
import type { StateStore } from "../../../runtime/checkpoint/stores.ts";
import { invariant } from "../../../support/diagnostics/problems.ts";
import { WORD } from "../../../support/wasm/code.ts";
import { slotAddress } from "./image.ts";
import type { CpuLayout, Placed } from "./layout.ts";

/** Gives, for a store, the word of the memory that holds each of its values. */
export function storeLocator({ segments, tables }: CpuLayout): (store: StateStore) => (position: number) => number {
  const places = new Map(
    segments.flatMap(({ placed }) => placed.flatMap((each): [Op, Placed][] => ("op" in each ? [[each.op, each]] : []))),
  );
  const from = (address: number) => (position: number) => address / WORD + position;
  return (store) => {
    if (store.kind !== "state") return from(store.kind === "slots" ? slotAddress(store.address) : tables[store.index]);
    const placed = places.get(store.op);
    if (placed?.kind === "probe") return from(placed.sums);
    if (placed?.kind === "delay") {
      const {
        ring,
        op: { lanes },
      } = placed;
      return (position) => ring / WORD + Math.floor(position / lanes) * paddedLanes(lanes) + (position % lanes);
    }
    invariant(placed?.kind === "population", "an operation has no state");
    const { states, op } = placed;
    return (lane) =>
      states / WORD + (lane - (lane % LANE_GROUP)) * op.states.length + store.index * LANE_GROUP + (lane % LANE_GROUP);
  };
}

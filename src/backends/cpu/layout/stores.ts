import { paddedLanes } from "../../../ir/plan/effects.ts";
import { LANE_GROUP, type Op } from "../../../ir/plan/plan.ts";
import type { StatefulOp, StateStore } from "../../../runtime/checkpoint/stores.ts";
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
    const placed = places.get(store.op) as Extract<Placed, { op: StatefulOp }>;
    switch (placed.kind) {
      case "probe":
        return from(placed.sums);
      case "delay": {
        const { lanes } = placed.op;
        return (at) => placed.ring / WORD + Math.floor(at / lanes) * paddedLanes(lanes) + (at % lanes);
      }
      case "population": {
        const first = placed.states / WORD + store.index * LANE_GROUP;
        return (lane) => first + (lane - (lane % LANE_GROUP)) * placed.op.states.length + (lane % LANE_GROUP);
      }
    }
  };
}

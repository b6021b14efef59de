/** Splits a plan among the host and the devices, and finds what must cross between them, and when. */

import { range } from "../../ir/matrix.ts";
import { forEachRead, forEachWrite, tablesOf } from "../../ir/plan/effects.ts";
import { HOST, type Op, type Plan } from "../../ir/plan/plan.ts";
import { invariant } from "../../support/diagnostics/problems.ts";

/** All partitions keep the plan's addresses and stages. */
export interface Partition {
  readonly plan: Plan;
  /** For each exchange, the slots that leave, and those that arrive. */
  readonly sent: readonly Int32Array[];
  readonly received: readonly Int32Array[];
}

export interface Split {
  readonly host: Partition;
  readonly devices: readonly Partition[];
  /** The stages before which values cross, in rising order. */
  readonly exchanges: readonly number[];
}

const NO_TABLE = { name: "", rows: 1, columns: 1, values: new Float64Array(1) };

/** @param tables The device of each table, by its index. */
function deviceOf(op: Op, tables: ReadonlyMap<number, number>): number {
  switch (op.kind) {
    case "host":
      return HOST;
    case "probe":
      return (op.table === undefined ? op.device : tables.get(op.table)) ?? 0;
    case "map":
    case "population":
    case "sparse":
    case "diagonal":
    case "dense":
    case "matrix":
    case "scatter":
    case "update":
    case "delay":
    case "input":
      return op.device ?? 0;
  }
}

export function splitPlan(plan: Plan): Split {
  const tables = new Map<number, number>();
  for (const op of plan.stages.flat()) for (const table of tablesOf(op).flat()) tables.set(table, op.device ?? 0);
  const everywhere = [HOST, ...range(plan.adapters?.length ?? 1)];

  // Every device takes the inputs for itself, so they never cross.
  const computed = plan.stages.map((ops) => ops.filter(({ kind }) => kind !== "input"));
  const writer = new Int32Array(plan.slots);
  const written = new Int32Array(plan.slots).fill(-1);
  for (const [stage, ops] of computed.entries()) {
    for (const op of ops) {
      forEachWrite(op, (address, size) => {
        writer.fill(deviceOf(op, tables), address, address + size);
        written.fill(stage, address, address + size);
      });
    }
  }

  // Exchanges are as few and as late as possible: one is added only for a value written since the last.
  const exchanges: number[] = [];
  const lists = () => new Map(everywhere.map((device) => [device, [] as Set<number>[]]));
  const sent = lists();
  const received = lists();
  const known = new Map(everywhere.map((device) => [device, new Set<number>()]));
  const cross = (slot: number, device: number, stage: number): void => {
    if (written[slot] < 0 || writer[slot] === device || known.get(device)?.has(slot)) return;
    invariant(written[slot] < stage, "a synapse lies apart from its target");
    if (written[slot] >= (exchanges.at(-1) ?? 0)) {
      exchanges.push(stage);
      for (const list of [...sent.values(), ...received.values()]) list.push(new Set());
    }
    known.get(device)?.add(slot);
    sent.get(writer[slot])?.at(-1)?.add(slot);
    received.get(device)?.at(-1)?.add(slot);
  };
  for (const [stage, ops] of computed.entries()) {
    for (const op of ops) {
      forEachRead(op, (address, size) => {
        for (let slot = address; slot < address + size; slot++) cross(slot, deviceOf(op, tables), stage);
      });
    }
  }

  const [host, ...devices] = everywhere.map((device): Partition => {
    const [leaving, arriving] = [sent, received].map((all) =>
      (all.get(device) ?? []).map((slots) => Int32Array.from(slots).sort()),
    );
    const stages = plan.stages.map((ops) => ops.filter((op) => op.kind === "input" || deviceOf(op, tables) === device));
    return {
      plan: { ...plan, stages, tables: plan.tables.map((table, k) => (tables.get(k) === device ? table : NO_TABLE)) },
      sent: leaving,
      received: arriving,
    };
  });
  return { host, devices, exchanges };
}

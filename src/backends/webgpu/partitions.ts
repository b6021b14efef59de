import { range } from "../../ir/matrix.ts";
import { forEachRead, forEachWrite } from "../../ir/plan/effects.ts";
import { HOST, type Op, type Plan } from "../../ir/plan/plan.ts";
import { invariant } from "../../support/diagnostics/problems.ts";

/** Splits a plan among the host and the devices, and finds what must cross between them, and when. */

/** All shares keep the plan's addresses and stages. */
export interface Share {
  readonly plan: Plan;
  /** For each exchange, the cells that leave, and those that arrive. */
  readonly sent: readonly Int32Array[];
  readonly received: readonly Int32Array[];
}

export interface Split {
  readonly host: Share;
  readonly devices: readonly Share[];
  /** The stages before which values cross, in rising order. */
  readonly exchanges: readonly number[];
}

const NO_TABLE = { name: "", rows: 1, columns: 1, values: new Float64Array(1) };

function tableSites(plan: Plan): Map<number, number> {
  const sites = new Map<number, number>();
  for (const op of plan.stages.flat()) {
    if (op.kind === "matrix") for (const { table } of op.blocks) sites.set(table, op.site ?? 0);
    if (op.kind === "update")
      for (const table of op.blocks.flatMap(({ entries }) => entries)) sites.set(table, op.site ?? 0);
  }
  return sites;
}

export function splitPlan(plan: Plan): Split {
  const tables = tableSites(plan);
  const siteOf = (op: Op): number =>
    op.kind === "host" ? HOST : ((op.kind === "probe" && op.table !== undefined ? tables.get(op.table) : op.site) ?? 0);
  const sites = [HOST, ...range(plan.adapters?.length ?? 1)];

  // Every site takes the inputs for itself, so they never cross.
  const computed = plan.stages.map((ops) => ops.filter(({ kind }) => kind !== "input"));
  const writer = new Int32Array(plan.cells);
  const written = new Int32Array(plan.cells).fill(-1);
  for (const [stage, ops] of computed.entries()) {
    for (const op of ops) {
      forEachWrite(op, (address, size) => {
        writer.fill(siteOf(op), address, address + size);
        written.fill(stage, address, address + size);
      });
    }
  }

  // An exchange is put off until a value is needed that no earlier one could have carried.
  const exchanges: number[] = [];
  const lists = () => new Map(sites.map((site) => [site, [] as Set<number>[]]));
  const sent = lists();
  const received = lists();
  const known = new Map(sites.map((site) => [site, new Set<number>()]));
  const cross = (cell: number, site: number, stage: number): void => {
    if (written[cell] < 0 || writer[cell] === site || known.get(site)?.has(cell)) return;
    invariant(written[cell] < stage, "a synapse lies apart from its target");
    if (written[cell] >= (exchanges.at(-1) ?? 0)) {
      exchanges.push(stage);
      for (const list of [...sent.values(), ...received.values()]) list.push(new Set());
    }
    known.get(site)?.add(cell);
    sent.get(writer[cell])?.at(-1)?.add(cell);
    received.get(site)?.at(-1)?.add(cell);
  };
  for (const [stage, ops] of computed.entries()) {
    for (const op of ops) {
      forEachRead(op, (address, size) => {
        for (let cell = address; cell < address + size; cell++) cross(cell, siteOf(op), stage);
      });
    }
  }

  const [host, ...devices] = sites.map((site): Share => {
    const [leaving, arriving] = [sent, received].map((all) =>
      (all.get(site) ?? []).map((cells) => Int32Array.from(cells).sort()),
    );
    const stages = plan.stages.map((ops) => ops.filter((op) => op.kind === "input" || siteOf(op) === site));
    return {
      plan: { ...plan, stages, tables: plan.tables.map((table, k) => (tables.get(k) === site ? table : NO_TABLE)) },
      sent: leaving,
      received: arriving,
    };
  });
  return { host, devices, exchanges };
}

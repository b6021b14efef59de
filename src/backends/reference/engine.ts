import { hostCallsOf, inputWidth, paddedLanes } from "../../ir/effects.ts";
import { panelledSize, toPanels } from "../../ir/panels.ts";
import type { Op, Plan } from "../../ir/plan.ts";
import { scalarMath } from "../../ir/scalar.ts";
import { blockSteps, type Engine, recordingLength } from "../../runtime/engine.ts";
import { initialState } from "../../runtime/initial-state.ts";
import { printReference } from "./print.ts";

type Step = (op: Op, cell: Float64Array, memory: Float64Array[], step: number, after: number) => void;

export function startReference(plan: Plan): Engine {
  const calls = new Map<Op, number>(hostCallsOf(plan).map((op, k) => [op, k]));
  const host = (op: Op, step: number): void => engine.host(calls.get(op) as number, step);
  const functions = new Function("math", "host", `return ${printReference(plan)};`)(scalarMath, host) as Step[];
  const [ops, block] = [plan.stages.flat(), blockSteps(plan)];
  const cells = new Float64Array(plan.cells);
  const inputs = new Float64Array(block * paddedLanes(inputWidth(plan)));
  const tables = plan.tables.map((table) => new Float64Array(panelledSize(table)));
  const memories = ops.map((op): Float64Array[] => {
    if (op.kind === "probe")
      return [
        new Float64Array(recordingLength(op, block)),
        new Float64Array(op.size),
        op.table === undefined ? cells : tables[op.table],
      ];
    return op.kind === "input" ? [inputs] : tables;
  });
  // Probes are 32-bit on every backend, so a value beyond that range counts as infinite here too.
  const allFinite = (): boolean => plan.owners.every((owner, k) => owner < 0 || Number.isFinite(Math.fround(cells[k])));
  const engine: Engine = {
    threads: 1,
    host() {},
    inputs,
    recordings: ops.flatMap((op, k) => (op.kind === "probe" ? [memories[k][0]] : [])),
    cells: () => cells,
    async advance(after, steps) {
      for (let done = 0; done < steps; done++) {
        for (let k = 0; k < ops.length; k++) functions[k](ops[k], cells, memories[k], after + done + 1, after);
        if (!allFinite()) return done;
      }
      return steps;
    },
    write: (store, values) =>
      store.kind === "cells" ? cells.set(values, store.address) : tables[store.index].set(values),
    reset(trial) {
      cells.fill(0);
      for (const [k, table] of plan.tables.entries()) toPanels(table, table.values, tables[k]);
      for (const [k, cell] of plan.initial.cells.entries()) cells[cell] = plan.initial.values[k];
      ops.forEach((op, k) => {
        if (op.kind === "population") memories[k] = op.states.map((state) => initialState(op, state, trial));
        if (op.kind === "probe") memories[k][1].fill(0);
        if (op.kind === "delay")
          memories[k] = [new Float64Array(op.steps * op.lanes).map((_, at) => cells[op.output + (at % op.lanes)])];
      });
    },
    close() {},
  };
  return engine;
}

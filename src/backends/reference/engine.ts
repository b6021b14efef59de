/** The reference backend, which is the CPU JavaScript backend: it runs the code of `print.ts` in 64-bit floats. */

import { scalarMath } from "../../ir/expr/operators.ts";
import { hostCallsOf, inputWidth, paddedLanes } from "../../ir/plan/effects.ts";
import type { Op, Plan } from "../../ir/plan/plan.ts";
import { tiledSize } from "../../ir/plan/tiles.ts";
import { describeOp } from "../../ir/print.ts";
import { firstValues, type StateStore } from "../../runtime/checkpoint/stores.ts";
import { blockSteps, type Engine, recordingLength } from "../../runtime/engine.ts";
import type { Profile } from "../../runtime/profile.ts";
import { printReference } from "./print.ts";

type Step = (op: Op, slot: Float64Array, memory: Float64Array[], step: number, after: number) => void;

export function startReference(plan: Plan, profile?: Profile): Engine {
  const calls = new Map<Op, number>(hostCallsOf(plan).map((op, k) => [op, k]));
  const host = (op: Op, step: number): void => engine.host(calls.get(op) as number, step);
  const functions = new Function("math", "host", `return ${printReference(plan)};`)(scalarMath, host) as Step[];
  const ops = plan.stages.flat();
  const block = blockSteps(plan);
  const slots = new Float64Array(plan.slots);
  const inputs = new Float64Array(block * paddedLanes(inputWidth(plan)));
  const tables = plan.tables.map((table) => new Float64Array(tiledSize(table)));
  /** The arrays that an operation's function gets as `memory`. */
  const memoryOf = (op: Op): Float64Array[] => {
    switch (op.kind) {
      case "probe": {
        const source = op.table === undefined ? slots : tables[op.table];
        return [new Float64Array(recordingLength(op, block)), new Float64Array(op.size), source];
      }
      case "population":
        return op.states.map(() => new Float64Array(op.lanes));
      case "delay":
        return [new Float64Array(op.steps * op.lanes)];
      case "input":
        return [inputs];
      case "matrix":
      case "update":
        return tables;
      case "map":
      case "sparse":
      case "diagonal":
      case "dense":
      case "scatter":
      case "host":
        return [];
    }
  };
  const memories = ops.map(memoryOf);
  const labels = profile ? ops.map(describeOp) : [];
  const positions = new Map(ops.map((op, k) => [op, k]));
  const arrayOf = (store: StateStore): Float64Array => {
    if (store.kind === "slots") return slots.subarray(store.address, store.address + store.size);
    if (store.kind === "table") return tables[store.index];
    return memories[positions.get(store.op) as number][store.op.kind === "probe" ? 1 : store.index];
  };
  // Probes are 32-bit on every backend, so a value beyond that range counts as infinite here too.
  const allFinite = (): boolean => plan.owners.every((owner, k) => owner < 0 || Number.isFinite(Math.fround(slots[k])));
  const engine: Engine = {
    threads: 1,
    block,
    host() {},
    inputs,
    recordings: ops.flatMap((op, k) => (op.kind === "probe" ? [memories[k][0]] : [])),
    slots: () => slots,
    async advance(after, steps) {
      for (let done = 0; done < steps; done++) {
        for (let k = 0; k < ops.length; k++) {
          const started = profile ? performance.now() : 0;
          functions[k](ops[k], slots, memories[k], after + done + 1, after);
          profile?.add("kernel", labels[k], (performance.now() - started) / 1000);
        }
        if (!allFinite()) return done;
      }
      return steps;
    },
    read: async (store) => arrayOf(store).slice(),
    write: (store, values) => arrayOf(store).set(values),
    reset(trial) {
      for (const [store, values] of firstValues(plan, trial)) engine.write(store, values);
    },
    close() {},
  };
  return engine;
}

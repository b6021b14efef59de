/**
 * NetworkArray fusion: the members of an array, and any other ensembles with the same code, run as one operation.
 * Nengo 1.4's NetworkArray is an ensemble with a `length` here. Synapses, nodes and probes are fused in the same way.
 */

import { programKey } from "../../ir/expr/program.ts";
import { stripHeight } from "../../ir/plan/tiles.ts";
import { cached, groupBy } from "../../support/collections.ts";
import type { Kernel } from "./kernel.ts";
import { decodesOf } from "./population-op.ts";
import type { Piece, Schedule, Task } from "./task-graph.ts";

/** Joins the pieces of each stage that run the same code, whatever their sizes and wherever they were declared. */
export function fuse(schedule: Schedule): Schedule {
  // A kernel's key is long, so the fusion keys hold a number in its place.
  const numbers = new Map<string, number>();
  const numberOf = ({ key }: Kernel): number => cached(numbers, key, () => numbers.size);
  /** Equal for tasks that can be fused. A task that is never fused is its own key. */
  const keyOf = (task: Task): string | Task => {
    switch (task.kind) {
      case "population":
        return `population ${numberOf(task.kernel)} ${task.shared.length} ${task.dimensions} ${decodesOf(task).map(({ name, size }) => `${name} ${size}`)}`;
      case "map":
        return `map ${numberOf(task.kernel)} ${task.loads.length}`;
      case "matrix":
        return `matrix ${stripHeight(task.table.rows)} ${task.activity} ${programKey(task.program)}`;
      case "scatter":
        return `scatter ${task.activity}`;
      case "update":
        return `update ${stripHeight(task.entries[0].rows)} ${task.over} ${JSON.stringify(task.names)} ${task.code.targets} ${programKey(task.code.program)}`;
      case "delay":
        return `delay ${task.steps}`;
      case "probe":
        return `probe ${task.every} ${task.accumulate}`;
      case "signal":
      case "sum":
        return task.kind;
      case "host":
      case "table probe":
        return task;
    }
  };
  const keyOnDevice = (task: Task): string | Task => {
    const key = keyOf(task);
    return task.device && typeof key === "string" ? `${task.device} ${key}` : key;
  };
  // The members of an array come one after the other, and have one key.
  let last: { task: Task; key: string | Task } | undefined;
  const keyOfPiece = ({ task }: Piece): string | Task => {
    if (last?.task !== task) last = { task, key: keyOnDevice(task) };
    return last.key;
  };
  const stages = schedule.stages.map((groups) => [...groupBy(groups.flat(), keyOfPiece).values()]);
  return { ...schedule, stages };
}

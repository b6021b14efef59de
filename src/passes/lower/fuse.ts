import { programKey } from "../../ir/expr/program.ts";
import { stripHeight } from "../../ir/plan/tiles.ts";
import { cached, groupBy } from "../../support/collections.ts";
import { decodesOf } from "./population-op.ts";
import type { Schedule, Task } from "./task-graph.ts";

/** Joins the pieces of each stage that run the same code, whatever their sizes and wherever they were declared. */
export function fuse(schedule: Schedule): Schedule {
  const kernelNumbers = new Map<string, number>();
  const kindOf = (task: Task): string | Task => {
    if (task.kind === "host" || task.kind === "table probe") return task;
    if (task.kind === "scatter") return `scatter ${task.activity}`;
    if (task.kind === "matrix")
      return `matrix ${stripHeight(task.table.rows)} ${task.activity} ${programKey(task.program)}`;
    if (task.kind === "update")
      return `update ${stripHeight(task.entries[0].rows)} ${task.over} ${JSON.stringify(task.names)} ${task.code.targets} ${programKey(task.code.program)}`;
    if (task.kind === "probe") return `probe ${task.every} ${task.accumulate}`;
    if (task.kind === "delay") return `delay ${task.steps}`;
    if (task.kind === "signal" || task.kind === "sum") return task.kind;
    const kernel = cached(kernelNumbers, task.kernel.key, () => kernelNumbers.size);
    if (task.kind === "map") return `map ${kernel} ${task.loads.length}`;
    return `population ${kernel} ${task.shared.length} ${task.dimensions} ${decodesOf(task).map(({ name, size }) => `${name} ${size}`)}`;
  };
  const kindOnDevice = (task: Task): string | Task => {
    const kind = kindOf(task);
    return task.device && typeof kind === "string" ? `${task.device} ${kind}` : kind;
  };
  const stages = schedule.stages.map((groups) => [
    ...groupBy(groups.flat(), ({ task }) => kindOnDevice(task)).values(),
  ]);
  return { ...schedule, stages };
}

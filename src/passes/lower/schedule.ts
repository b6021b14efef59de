import { range } from "../../ir/matrix.ts";
import { groupBy } from "../../support/collections.ts";
import { invariant } from "../../support/diagnostics/problems.ts";
import type { Piece, Schedule, Task, TaskGraph } from "./task-graph.ts";

function piecesOf(tasks: readonly Task[]): Piece[][] {
  const groups: Piece[][] = [];
  for (const task of tasks) {
    const members = task.kind === "population" ? task.members.length : 1;
    for (let member = 0; member < members; member++) groups.push([{ task, member }]);
  }
  return groups;
}

/** Puts each task in the earliest stage at which its inputs are ready. The host's signals come first. */
export function schedule(graph: TaskGraph): Schedule {
  const early = graph.tasks.filter((task) => task.kind !== "signal" && !task.late);
  const producers = new Int32Array(graph.elements + 1).fill(-1);
  early.forEach((task, k) => {
    for (const wire of task.outputs) if (wire.size > 0) producers[wire.first] = k;
    for (const { wire } of task.sums) if (wire.size > 0) producers[wire.first] = k;
  });
  const waiting = new Int32Array(early.length);
  const dependants = early.map((): number[] => []);
  early.forEach((task, k) => {
    for (const { terms } of task.sums) {
      for (const { wire } of terms) {
        if (wire.size === 0 || producers[wire.first] < 0) continue;
        dependants[producers[wire.first]].push(k);
        waiting[k]++;
      }
    }
  });

  const stages: Task[][] = [graph.tasks.filter((task) => task.kind === "signal")];
  let ready = range(early.length).filter((k) => waiting[k] === 0);
  while (ready.length > 0) {
    stages.push(ready.map((k) => early[k]));
    ready = ready.flatMap((k) => dependants[k].filter((next) => --waiting[next] === 0)).sort((a, b) => a - b);
  }
  invariant(
    waiting.every((count) => count === 0),
    "a cycle with no synapse reached the scheduler",
  );
  const phases = groupBy(
    graph.tasks.filter((task) => task.late),
    ({ phase = 0 }) => phase,
  );
  for (const [, tasks] of [...phases].sort(([a], [b]) => a - b)) stages.push(tasks);
  return { ...graph, stages: stages.map(piecesOf) };
}

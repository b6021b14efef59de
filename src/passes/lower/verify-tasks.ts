/** Verifies the two forms between the model and the plan: the task graph and the schedule. */

import { cached } from "../../support/collections.ts";
import { invariant } from "../../support/diagnostics/problems.ts";
import type { Schedule, Task, TaskGraph, Wire } from "./task-graph.ts";

/** The task that sets each wire. Throws if a wire has two. */
function writersOf({ tasks, elements }: TaskGraph): Map<Wire, Task> {
  const writers = new Map<Wire, Task>();
  for (const task of tasks) {
    for (const wire of [...task.outputs, ...task.sums.map((sum) => sum.wire)]) {
      invariant(wire.first >= 0 && wire.first + wire.size <= elements, "a wire is out of range");
      invariant((writers.get(wire) ?? task) === task, "a wire has two writers");
      writers.set(wire, task);
    }
  }
  return writers;
}

/** Throws unless each wire that is read has one writer, and each matrix fits its two wires. */
export function verifyTasks(graph: TaskGraph): void {
  const writers = writersOf(graph);
  const fits = (indices: readonly number[], { size }: Wire): boolean => indices.every((k) => k >= 0 && k < size);
  for (const sum of graph.tasks.flatMap(({ sums }) => sums)) {
    for (const { wire, matrix } of sum.terms) {
      invariant(writers.has(wire), "a wire is read but never set");
      invariant(fits(matrix.row, sum.wire) && fits(matrix.column, wire), "a matrix does not fit its wires");
    }
  }
}

/** Throws unless each task and each member runs once, and after the tasks that it reads in the same step. */
export function verifySchedule(schedule: Schedule): void {
  const stageOf = new Map<Task, number>();
  const members = new Map<Task, number[]>();
  for (const [stage, groups] of schedule.stages.entries()) {
    for (const group of groups) {
      for (const { task, member } of group) {
        const first = group[0].task;
        invariant(task.kind === first.kind && task.device === first.device, "a group mixes kinds or devices");
        invariant((stageOf.get(task) ?? stage) === stage, "a task runs in two stages");
        stageOf.set(task, stage);
        cached(members, task, () => []).push(member);
      }
    }
  }
  const writers = writersOf(schedule);
  for (const task of schedule.tasks) {
    const run = members.get(task) ?? [];
    const count = task.kind === "population" ? task.members.length : 1;
    invariant(run.length === count && new Set(run).size === count, "a task does not run exactly once");
    for (const { wire } of task.sums.flatMap(({ terms }) => terms)) {
      const writer = writers.get(wire);
      // What a late task wrote is read in the next step.
      if (!writer || writer.late || wire.size === 0) continue;
      invariant((stageOf.get(writer) ?? 0) < (stageOf.get(task) ?? 0), "a task runs before one that it reads");
    }
  }
}

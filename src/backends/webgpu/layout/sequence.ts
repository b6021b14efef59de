/** Decides which dispatches of a step can be joined to the one before, since each costs the host and the GPU time. */

import { forEachRead, forEachWrite } from "../../../ir/plan/effects.ts";
import type { Plan } from "../../../ir/plan/plan.ts";
import type { BindGroup, Dispatch } from "./jobs.ts";
import type { GpuLimits } from "./memory.ts";

/** The most jobs of a stage that one workgroup takes in turn. That is 1,024 neurons. */
const SERIAL_JOBS = 4;

/** Jobs as the host launches them. The launch before a step's first is the last of the step before. */
export interface Launch extends Dispatch {
  /** The position of its bind group. */
  readonly group: number;
  /** Whether one workgroup does its jobs in turn. */
  readonly serial: boolean;
  /** Whether it shares the dispatch before it: serial jobs follow in the same workgroup, and others run beside it. */
  readonly joins: boolean;
}

/** Whether a step begins with a stage of inputs alone, which the last stage of the step before does not read. */
function inputsCanLead({ stages }: Plan): boolean {
  const used = stages.filter((ops) => ops.length > 0);
  if (used.length < 2 || used[0].some(({ kind }) => kind !== "input")) return false;
  let independent = true;
  for (const input of used[0])
    forEachWrite(input, (start, count) => {
      for (const op of used[used.length - 1])
        forEachRead(op, (address, size) => {
          independent &&= address + size <= start || start + count <= address;
        });
    });
  return independent;
}

/** @param separate Joins nothing, so that each dispatch can be timed. */
export function launchesOf(plan: Plan, groups: readonly BindGroup[], limits: GpuLimits, separate: boolean): Launch[] {
  const all = groups.flatMap(({ dispatches }, group) => dispatches.map((dispatch) => ({ ...dispatch, group })));
  const at = (k: number) => all[(k + all.length) % all.length];
  const mayJoin = (k: number): boolean => !separate && at(k - 1).group === at(k).group;
  const follows = (k: number): boolean =>
    mayJoin(k) && at(k - 1).jobs.length <= SERIAL_JOBS && at(k).jobs.length <= SERIAL_JOBS;
  const isSerial = (k: number): boolean => follows(k) || follows(k + 1);
  const leads = (): boolean =>
    mayJoin(0) &&
    !isSerial(-1) &&
    !isSerial(0) &&
    at(-1).jobs.length + at(0).jobs.length <= limits.workgroups &&
    inputsCanLead(plan);
  return all.map((dispatch, k) => ({ ...dispatch, serial: isSerial(k), joins: follows(k) || (k === 0 && leads()) }));
}

/** For each job of a step, whether its workgroup goes on to the next job. */
export const continuing = (launches: readonly Launch[]): boolean[] =>
  launches.flatMap(({ jobs, serial }, k) =>
    jobs.map((_, job) => serial && (job + 1 < jobs.length || launches[(k + 1) % launches.length].joins)),
  );

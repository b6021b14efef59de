/** Verifies the IR at whichever level a pass has left it. */

import { verifyModel } from "../ir/model/verify.ts";
import { verifyPlan } from "../ir/plan/verify.ts";
import { verifySchedule, verifyTasks } from "./lower/verify-tasks.ts";
import type { Ir } from "./statistics.ts";

export function verifyAfter(pass: string, ir: Ir): void {
  try {
    if ("objects" in ir) verifyModel(ir);
    else if ("slots" in ir) verifyPlan(ir);
    else if ("stages" in ir) verifySchedule(ir);
    else verifyTasks(ir);
  } catch (error) {
    throw new Error(`${(error as Error).message}, after the pass ${pass}`, { cause: error });
  }
}

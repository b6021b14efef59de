/** What several passes need to know about an origin before its decoders are solved. */

import { exprsKey } from "../../ir/expr/program.ts";
import type { Ensemble, Origin } from "../../ir/model/model.ts";
import { reject, within } from "../../support/diagnostics/problems.ts";

export const needsSolving = ({ mode }: Ensemble, { direct, decoders, fit, express }: Origin): boolean =>
  mode !== "direct" && !direct && !decoders && !fit && typeof express !== "object";

/** A key that is equal for origins that can share a factorisation. */
export function solverKey({ solver, noise, sign }: Origin): string {
  if (solver.type === "least_squares") return `${noise} ${sign}`;
  const options =
    solver.type === "svd" ? [solver.singularValues, solver.cost && exprsKey(solver.cost)] : Object.values(solver);
  return `${solver.type} ${noise} ${sign} ${options}`;
}

/** A key that is equal for origins of an ensemble that approximate the same function or table. */
export const targetKey = ({ function: exprs, table }: Origin): string =>
  table ? `${table.columns}: ${table.values}` : exprsKey(exprs ?? []);

export function rejectSilence({ label, place, tuning, points }: Ensemble): never {
  const where = typeof points === "number" ? "within its radius" : "at its eval_points";
  const message = `all the neurons of ${label} are silent ${where}`;
  if (tuning.kind === "rates")
    reject(within(place, "intercept"), message, "lower its intercept, so that they fire there");
  return reject(
    within(place, "bias"),
    message,
    "raise its bias or its gain, so that bias + gain passes the threshold current",
  );
}

/** Solves decoders in 64 bits from a table of activities, with the solver that the origin asks for. */

import type { Table } from "../../ir/matrix.ts";
import type { Origin } from "../../ir/model/model.ts";
import { solveByDescent } from "../../numerics/solvers/gradient-descent.ts";
import { solveWithSign } from "../../numerics/solvers/non-negative.ts";
import { solveExactly } from "../../numerics/solvers/svd.ts";
import { reject } from "../../support/diagnostics/problems.ts";

/** Everything that `solveFromActivities` reads from an origin, for cache keys. */
export const solverInputs = ({ solver, noise, sign }: Origin): unknown => [solver, noise, sign];

/** A rough time on one core: for the rates, and for the Gram matrix or the rounds of a descent. */
export const nanosecondsInDoubles = ({ solver }: Origin, neurons: number, points: number): number =>
  neurons * points * (30 + (solver.type === "gradient_descent" ? solver.maxIterations : Math.min(neurons, points)));

/** Runs an origin's solver in 64 bits. Gives outputs × neurons, or nothing if no neuron is active. */
export async function solveFromActivities(
  origin: Origin,
  activities: Table,
  targets: Table,
  cost?: Float64Array,
): Promise<Float64Array | undefined> {
  const { solver, noise, sign, place } = origin;
  if (activities.values.every((rate) => rate === 0)) return undefined;
  if (solver.type === "gradient_descent") {
    const bounds = {
      min: sign === 1 ? Math.max(solver.min, 0) : solver.min,
      max: sign === -1 ? Math.min(solver.max, 0) : solver.max,
    };
    return solveByDescent(activities, targets, { ...solver, ...bounds });
  }
  const singularValues = solver.type === "svd" ? solver.singularValues : undefined;
  if (!sign) return solveExactly({ activities, targets, noise, cost, singularValues });
  const decoders = solveWithSign({ activities, targets, noise }, sign);
  return (
    decoders ??
    reject(place, "no decoders of one sign could be found, since the system is nearly singular", "raise decoder_noise")
  );
}

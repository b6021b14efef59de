/**
 * Reports what drawn neurons and evaluation points show without a solve: a function that is not finite, such as
 * `sqrt(x)` at x < 0, or an ensemble that never fires. It also runs the checks in `check-resolution.ts`.
 */

import type { Expr } from "../../ir/expr/expr.ts";
import { linearise } from "../../ir/expr/program.ts";
import { VALUE } from "../../ir/model/connection.ts";
import type { Ensemble, Member, Model, Origin } from "../../ir/model/model.ts";
import { mapEnsembles, portsRead } from "../../ir/model/ports.ts";
import { delivering, neuronsNeeded, specialProjections } from "../../ir/model/projection.ts";
import { activitiesAt, functionAt, topRates } from "../../nef/decoding/responses.ts";
import { evaluationPoints } from "../../nef/decoding/sampling.ts";
import { brief, listing } from "../../support/diagnostics/format.ts";
import { type Place, reject, within } from "../../support/diagnostics/problems.ts";
import type { Context } from "../pass.ts";
import { needsSolving, rejectSilence } from "../solve/origins.ts";
import { checkCounts, checkResolution } from "./check-resolution.ts";

/** Operators that are finite wherever their arguments are. */
const FINITE_OPERATORS = new Set(
  "var add sub mul neg abs min max sin cos tanh atan floor ceil round lt le eq ne and or select".split(" "),
);

const alwaysFinite = (exprs: readonly Expr[]): boolean =>
  linearise(exprs).code.every((step) =>
    step.op === "const" ? Number.isFinite(step.value) : FINITE_OPERATORS.has(step.op),
  );

function requireAtPoints(
  ensemble: Ensemble,
  exprs: readonly Expr[],
  holds: (value: number) => boolean,
  complain: (value: number, point: string) => never,
): void {
  const { dimensions, radius } = ensemble;
  for (const member of ensemble.members) {
    const points = evaluationPoints(ensemble, member);
    const values = functionAt(ensemble, exprs, points);
    const bad = values.findIndex((value) => !holds(value));
    if (bad < 0) continue;
    const start = Math.floor(bad / exprs.length) * dimensions;
    complain(values[bad], `x = [${listing(radius.map((r, k) => brief(r * points[start + k], 4)))}]`);
  }
}

function checkOrigin(ensemble: Ensemble, { function: exprs, solver, place }: Origin): void {
  const complain = (what: string, at: Place, hint: string) => (value: number, point: string) =>
    reject(at, `${what} at the evaluation points of ${ensemble.label}: it gives ${brief(value)} at ${point}`, hint);
  if (exprs && !alwaysFinite(exprs)) {
    const hint = "guard its argument, as in sqrt(max(x, 0)), or give eval_points where it is defined";
    const finite = (value: number): boolean => Number.isFinite(Math.fround(value));
    requireAtPoints(ensemble, exprs, finite, complain("the function is not finite", place, hint));
  }
  if (solver.type === "svd" && solver.cost) {
    const hint = "the cost weighs each point, so keep it above 0, as in 1 + x0^2";
    const positive = (value: number): boolean => value > 0 && Number.isFinite(value);
    const at = within(ensemble.place, "solver");
    requireAtPoints(ensemble, solver.cost, positive, complain("the cost is not positive", at, hint));
  }
}

/** Whether no neuron responds at the given points, or anywhere within the radius. */
function isSilent(ensemble: Ensemble, member: Member): boolean {
  const { points, tuning } = ensemble;
  const none = (rates: Float64Array): boolean => rates.every((rate) => rate === 0);
  if (typeof points !== "number") {
    const { rows, columns } = points;
    const values = evaluationPoints(ensemble, member);
    for (let m = 0; m < rows; m++) {
      if (!none(activitiesAt(ensemble, member, values.subarray(m * columns, (m + 1) * columns)).values)) return false;
    }
    return true;
  }
  return tuning.kind !== "rates" && none(topRates(ensemble, member));
}

/**
 * The frontend leaves points and tables that `entries` gives uncomputed, so that `check-size` can refuse a huge one
 * first. Copying computes them, which rejects those that are not finite, and leaves plain data.
 */
function withTablesMade(ensemble: Ensemble): Ensemble {
  const { points, origins } = ensemble;
  if (typeof points === "number" && !origins.some(({ table }) => table)) return ensemble;
  return {
    ...ensemble,
    points: typeof points === "number" ? points : { ...points },
    origins: origins.map((origin) => (origin.table ? { ...origin, table: { ...origin.table } } : origin)),
  };
}

export function checkEnsembles(model: Model, { problems }: Context): Model {
  const read = portsRead(model.connections);
  const reached = [
    ...delivering(model.connections.filter(({ post }) => post.port !== VALUE)).map(({ post }) => post),
    ...specialProjections(model).flatMap(neuronsNeeded),
  ];
  const driven = new Set(reached.flatMap(({ object, port }) => (port === VALUE ? [] : [object])));
  // After an error, connections may be missing from the model.
  const isComplete = !problems.failed;
  const checked = mapEnsembles(model, (written) => {
    const ensemble = problems.attempt(() => withTablesMade(written));
    if (!ensemble) return written;
    checkResolution(ensemble, model.header.dt, problems);
    const toSolve = ensemble.origins.filter((origin) => needsSolving(ensemble, origin));
    for (const origin of toSolve) problems.attempt(() => checkOrigin(ensemble, origin));
    // Silent neurons may be probed or driven. They are an error if they are decoded, or if nothing uses them at all.
    const ports = read.get(ensemble.path);
    const mustFire = ports ? toSolve.some(({ name }) => ports.has(name)) : isComplete && !driven.has(ensemble.path);
    if (mustFire && ensemble.members.some((member) => isSilent(ensemble, member))) {
      problems.attempt(() => rejectSilence(ensemble));
    }
    return ensemble;
  });
  checkCounts(checked, problems);
  return checked;
}

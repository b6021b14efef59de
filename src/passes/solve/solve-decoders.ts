/**
 * Solves the decoders of every origin that has none, with one factorisation for all that a member decodes. Least
 * squares normally runs in WASM (`numerics/solvers/ridge`). For decoder solving via SVD, see `numerics/solvers/svd.ts`.
 */

import { sideBySide } from "../../ir/matrix.ts";
import type { Ensemble, Member, Model, Origin } from "../../ir/model/model.ts";
import { ensemblesOf, mapEnsembles } from "../../ir/model/ports.ts";
import {
  activitiesAt,
  applyScale,
  curveIn32Bits,
  functionAt,
  originFor,
  targetsAt,
} from "../../nef/decoding/responses.ts";
import { evaluationPoints, pointCount } from "../../nef/decoding/sampling.ts";
import { nanoseconds, quickMethod } from "../../numerics/solvers/ridge/method.ts";
import { hasEnoughNoise, type RidgeProblem } from "../../numerics/solvers/ridge/problem.ts";
import { solveRidge } from "../../numerics/solvers/ridge/solve.ts";
import { groupBy, total } from "../../support/collections.ts";
import { hasWasm } from "../../support/wasm/memory.ts";
import type { Context } from "../pass.ts";
import { needsSolving, rejectSilence, solverKey, targetKey } from "./origins.ts";
import { nanosecondsInDoubles, solveFromActivities, solverInputs } from "./solve-activities.ts";
import { type SolveBatch, solveAllCached } from "./solve-cache.ts";

/** A linear system with one factorisation: a member, a solver, and all the targets to solve for. */
interface System {
  readonly ensemble: Ensemble;
  readonly member: Member;
  readonly solver: string;
  origins: readonly Origin[];
  /** The key of each origin's target. */
  targets: readonly string[];
}

const outputsOf = ({ origins }: System): number => total(origins, ({ size }) => size);

function sample({ ensemble, member, origins }: System): { points: Float64Array; targets: Float64Array[] } {
  const points = evaluationPoints(ensemble, member);
  return { points, targets: origins.map((origin) => targetsAt(ensemble, origin, points)) };
}

function ridgeProblem(system: System): RidgeProblem {
  const { ensemble, member, origins } = system;
  return {
    neurons: ensemble.neurons,
    dimensions: ensemble.dimensions,
    points: pointCount(ensemble),
    outputs: outputsOf(system),
    member,
    ...curveIn32Bits(ensemble.neuron.curve),
    noise: origins[0].noise,
    sample: () => sample(system),
  };
}

function solveInDoubles(system: System): Promise<Float64Array | undefined> {
  const { ensemble, member, origins } = system;
  const { solver } = origins[0];
  const { points, targets } = sample(system);
  const activities = activitiesAt(ensemble, member, points);
  const cost = solver.type === "svd" ? solver.cost && functionAt(ensemble, solver.cost, points) : undefined;
  return solveFromActivities(origins[0], activities, sideBySide(activities.rows, targets), cost);
}

const suitsSimd = ({ ensemble, origins: [{ solver, noise, sign }] }: System): boolean =>
  hasWasm() && solver.type === "least_squares" && !sign && hasEnoughNoise(noise, ensemble.neurons);

/** Outputs × neurons for each system, or an empty array if its neurons are silent. */
async function solveSystems(systems: readonly System[], threads: number): Promise<Float64Array[]> {
  const fast = systems.filter(suitsSimd);
  const results = await solveRidge(fast.map(ridgeProblem), threads);
  const found = new Map(fast.map((system, k) => [system, results[k]]));
  const decoders: Float64Array[] = [];
  for (const system of systems) {
    const result = found.get(system);
    decoders.push(result instanceof Float64Array ? result : ((await solveInDoubles(system)) ?? new Float64Array(0)));
  }
  return decoders;
}

/** Everything that a system's decoders depend on, for the cache key. The member's random key determines the points. */
function inputsOf(system: System): unknown {
  const { neurons, dimensions, radius, points, neuron } = system.ensemble;
  const origins = system.origins.map((origin) => [origin.function, origin.table, solverInputs(origin)]);
  return [neurons, dimensions, radius, points, neuron.curve.rate, system.member, suitsSimd(system), origins];
}

function costOf(system: System): number {
  const { neurons, dimensions } = system.ensemble;
  const points = pointCount(system.ensemble);
  if (!suitsSimd(system)) return nanosecondsInDoubles(system.origins[0], neurons, points);
  const problem = { neurons, dimensions, points, outputs: outputsOf(system), noise: system.origins[0].noise };
  return nanoseconds(problem, quickMethod(problem));
}

/** An edit to a spec changes all the members of an ensemble or none, so they share an entry of the cache. */
function byEnsemble(systems: readonly System[]): SolveBatch<System>[] {
  const groups = groupBy(systems, ({ ensemble }) => ensemble);
  return [...groups.values()].map((jobs) => ({ jobs, nanoseconds: total(jobs, costOf) }));
}

export async function solveDecoders(model: Model, context: Context): Promise<Model> {
  const systems: System[] = [];
  const byMember = new Map<Member, readonly System[]>();
  const assignSystems = (ensemble: Ensemble, origin: Origin) => {
    const solver = solverKey(origin);
    const common = origin.table?.members ? undefined : targetKey(origin);
    return ensemble.members.map((member, m) => {
      const target = originFor(origin, m);
      const own = byMember.get(member) ?? [];
      let system = own.find((each) => each.solver === solver);
      if (!system) {
        system = { ensemble, member, solver, origins: [], targets: [] };
        systems.push(system);
        // Unlike `push`, `concat` leaves no spare room, which adds up over very many members.
        byMember.set(member, own.concat(system));
      }
      const key = common ?? targetKey(target);
      if (!system.targets.includes(key)) {
        system.origins = system.origins.concat(target);
        system.targets = system.targets.concat(key);
      }
      const start = total(system.origins.slice(0, system.targets.indexOf(key)), ({ size }) => size);
      return { system, start };
    });
  };
  const assigned = new Map(
    ensemblesOf(model).map((ensemble) => [
      ensemble,
      ensemble.origins.map((origin) => (needsSolving(ensemble, origin) ? assignSystems(ensemble, origin) : undefined)),
    ]),
  );

  const solved = await solveAllCached(
    context,
    byEnsemble(systems),
    (jobs) => ["decoders", jobs.map(inputsOf)],
    (jobs) => solveSystems(jobs, context.threads),
  );
  const decodersOf = (system: System) => solved.get(system) as Float64Array;
  const isSilent = (system: System): boolean => decodersOf(system).length === 0;
  for (const { ensemble } of context.silenceAllowed ? [] : systems.filter(isSilent))
    context.problems.attempt(() => rejectSilence(ensemble));

  return mapEnsembles(model, (ensemble) => ({
    ...ensemble,
    origins: ensemble.origins.map((origin, k) => {
      const { neurons } = ensemble;
      const { size } = origin;
      const decoders = assigned
        .get(ensemble)
        ?.[k]?.map(({ system, start }) =>
          isSilent(system)
            ? new Float64Array(size * neurons)
            : decodersOf(system).subarray(start * neurons, (start + size) * neurons),
        );
      return applyScale(decoders ? { ...origin, decoders } : origin);
    }),
  }));
}

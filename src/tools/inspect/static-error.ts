import { VALUE } from "../../ir/model/connection.ts";
import type { Ensemble, Origin } from "../../ir/model/model.ts";
import { describeTarget } from "../../ir/print.ts";
import { activitiesAt, decode, originFor, targetsAt } from "../../nef/decoding/responses.ts";
import { evaluationPoints, killedOf } from "../../nef/decoding/sampling.ts";
import { ballPoints } from "../../numerics/sampling/sphere.ts";
import { invariant } from "../../support/diagnostics/problems.ts";
import { subKey } from "../../support/random-stream.ts";
import { Tally } from "./tally.ts";

const POINTS_AT_ONCE = 256;
/** `inspect`, `report` and lock files all use this many points, so that their errors agree. */
export const STATIC_ERROR_SAMPLES = 500;

/** Whether an origin has decoders of rates, and a function or a table to compare them with. */
export const hasStaticError = ({ decoders, source, function: target, table }: Origin): boolean =>
  Boolean(decoders && !source && (target ?? table));

/** The function that an origin decodes, as text. */
export const functionOf = (origin: Origin): string => (origin.name === VALUE ? "x" : describeTarget(origin));

/**
 * The error of an origin's decoders on steady rates, which leaves out spike noise and the neurons of `kill`.
 * It is taken at fresh points, except for a table, which is known only at its own.
 * @param index Which outputs count, numbered across all members.
 */
export function staticError(ensemble: Ensemble, origin: Origin, samples: number, index?: readonly number[]): Tally {
  const tally = new Tally();
  const chosen = index && new Set(index);
  const { dimensions } = ensemble;
  ensemble.members.forEach((member, m) => {
    invariant(origin.decoders, "an origin was not solved");
    const points = origin.table
      ? evaluationPoints(ensemble, member)
      : ballPoints(subKey(member.key, "test points"), dimensions, samples);
    const killed = ensemble.kill && killedOf(ensemble, ensemble.kill.which, m);
    const decoders = origin.decoders[m].map((value, at) => (killed?.[at % ensemble.neurons] ? 0 : value));
    const targets = targetsAt(ensemble, originFor(origin, m), points);
    for (let first = 0; first * dimensions < points.length; first += POINTS_AT_ONCE) {
      const some = points.subarray(first * dimensions, (first + POINTS_AT_ONCE) * dimensions);
      const decoded = decode(activitiesAt(ensemble, member, some), decoders);
      for (let k = 0; k < decoded.length; k++) {
        if (!chosen || chosen.has(m * origin.size + (k % origin.size)))
          tally.add(decoded[k] - targets[first * origin.size + k], targets[first * origin.size + k]);
      }
    }
  });
  return tally;
}

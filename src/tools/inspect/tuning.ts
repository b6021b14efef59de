/** Says in words what `tuning: auto` chose for an ensemble, and why. */

import { boundsOf } from "../../ir/distribution.ts";
import type { AutoTuning, Choice, Ensemble } from "../../ir/model/model.ts";
import { pointCount } from "../../nef/decoding/sampling.ts";
import { brief, count, listing } from "../../support/diagnostics/format.ts";

export interface TuningChoice {
  readonly key: "encoders" | "intercept" | "eval_points" | "decoder_noise";
  readonly chosen: string;
  readonly reason: string;
}

type Entry = Omit<TuningChoice, "key">;

function encodersOf({ encoders, dimensions, neurons }: Ensemble, { general, bent, tangled }: Choice): Entry {
  if (general || encoders.kind !== "cycle") return { chosen: "uniform on the sphere", reason: general ?? "" };
  const { values } = encoders.tables[0];
  if (dimensions === 1) {
    const positive = values.filter((value) => value > 0).length;
    return {
      chosen: `${positive} of +1, and ${neurons - positive} of -1`,
      reason: "each side gets the neurons that its part of the function needs",
    };
  }
  if (tangled > 0)
    return { chosen: `mostly within ${count(tangled, "dimension")}`, reason: "its functions bend only in those" };
  if (bent > 0)
    return {
      chosen: `along ${count(bent, "direction")}, and any that complete the space`,
      reason: "its functions bend along those",
    };
  return {
    chosen: `along ${count(dimensions, "direction")} at right angles`,
    reason: "only linear functions are decoded",
  };
}

function interceptsOf({ tuning, dimensions }: Ensemble, { general }: Choice): Entry | undefined {
  if (tuning.kind !== "rates") return undefined;
  const [low, high] = boundsOf(tuning.intercept).map((bound) => brief(bound, 2));
  const sorted = tuning.intercept.kind === "cycle" ? tuning.intercept.values.toSorted((a, b) => a - b) : undefined;
  const middle = sorted && [0.25, 0.75].map((share) => brief(sorted[Math.floor(share * sorted.length)], 2));
  const spread = `each neuron fires on an evenly spread share of the ball of ${count(dimensions, "dimension")}`;
  return {
    chosen: `${low} to ${high}${middle ? `, with half from ${middle[0]} to ${middle[1]}` : ""}`,
    reason: general ? (sorted ? spread : general) : "they are densest where the decoders are largest",
  };
}

function noiseOf({ noise, isFloored, noisy, taus, loop }: Choice, { neuron }: Ensemble): Entry {
  if (noise === undefined) return { chosen: "0.1, as in standard", reason: noisy ?? "" };
  if (isFloored) return { chosen: brief(noise, 2), reason: "less would make the solve for so many neurons slow" };
  const ways = new Set(
    taus.map((way) => (way.length > 0 ? `${way.map((tau) => brief(tau, 3)).join(" then ")} s` : "no synapse")),
  );
  const passes =
    neuron.spike.output === "spikes" ? `its spikes pass ${listing([...ways])}` : "its neurons have no spikes";
  return { chosen: brief(noise, 2), reason: loop ? `${passes}, and a loop adds up its errors` : passes };
}

export function tuningChoices(
  ensemble: Ensemble,
  { choice, encoders, intercept, points, keptNoise }: AutoTuning,
): TuningChoice[] {
  if (!choice) return [];
  const tails = {
    chosen: `${pointCount(ensemble)}, a tenth of them along those directions`,
    reason: "hardly any point of the ball lies far along one",
  };
  const plain = { chosen: `${pointCount(ensemble)} in the ball`, reason: "more would add only time" };
  const entries = {
    encoders: encoders && encodersOf(ensemble, choice),
    intercept: intercept && interceptsOf(ensemble, choice),
    eval_points: points && (typeof ensemble.points === "number" ? plain : tails),
    decoder_noise: keptNoise !== "all" && noiseOf(choice, ensemble),
  };
  return Object.entries(entries).flatMap(([key, entry]) =>
    entry ? [{ key: key as TuningChoice["key"], ...entry }] : [],
  );
}

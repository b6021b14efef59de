import { extremes, violation } from "../ir/distribution.ts";
import { range } from "../ir/matrix.ts";
import type { Ensemble, Member, Model } from "../ir/model.ts";
import { mapEnsembles } from "../ir/ports.ts";
import { reject, within } from "../ir/problems.ts";
import { brief } from "../ir/words.ts";
import { type Drawn, drawMember } from "../nef/sampling.ts";
import type { Context } from "./pass.ts";

/** The frontend has checked every bounded distribution. This catches the tails of Gaussians. */
function checkDraws({ place, neuron, label }: Ensemble, { member, rates }: Drawn): Member {
  const hint = "use a bounded distribution, such as [low, high], or a smaller sd";
  for (const [name, { limits, distribution }] of Object.entries(neuron.parameters)) {
    const values = member.parameters[name];
    if (distribution.kind !== "gaussian" || typeof values === "number") continue;
    for (const value of extremes(values)) {
      const rule = violation(value, limits);
      if (rule)
        reject(
          within(within(place, "neuron"), name),
          `${name} must be ${rule}, but ${label} drew ${brief(value)}`,
          hint,
        );
    }
  }
  for (let n = 0; rates && n < rates.intercept.length; n++) {
    const [intercept, rate, ceiling] = [rates.intercept[n], rates.maxRate[n], rates.ceiling[n]];
    if (intercept >= 1)
      reject(within(place, "intercept"), `intercept must be below 1, but ${label} drew ${brief(intercept)}`, hint);
    if (rate > 0 && rate < ceiling) continue;
    const message = `max_rate must be between 0 and ${brief(ceiling)} Hz, but ${label} drew ${brief(rate)} Hz`;
    reject(within(place, "max_rate"), message, hint);
  }
  return member;
}

export function drawNeurons(model: Model, { problems }: Context): Model {
  return mapEnsembles(model, (ensemble) => {
    if (ensemble.mode === "direct") return ensemble;
    const draw = (index: number): Member => checkDraws(ensemble, drawMember(ensemble, index));
    return { ...ensemble, members: problems.attempt(() => range(ensemble.length).map(draw)) ?? [] };
  });
}

/** Makes identical members, as from `fixed_seed` or `seed`, one object, so that they are solved once. */

import { exprsKey } from "../../ir/expr/program.ts";
import { distributionsOf, membersOf } from "../../ir/model/members.ts";
import type { Ensemble, Member, Model } from "../../ir/model/model.ts";
import { ensemblesOf, mapEnsembles } from "../../ir/model/ports.ts";
import { cached, sameOr } from "../../support/collections.ts";

/** Everything that determines a member's activities at its evaluation points. */
function fingerprint({ neuron, points, radius }: Ensemble, member: Member): string {
  const { key, encoders, gain, bias, parameters } = member;
  const where = typeof points === "number" ? points : (member.points ?? points.values);
  return [key, exprsKey(neuron.curve.rate), where, radius, encoders, gain, bias, ...Object.values(parameters)].join(
    ";",
  );
}

const hasPerMemberValues = (ensemble: Ensemble): boolean =>
  (ensemble.encoders.kind !== "sphere" && ensemble.encoders.tables.length > 1) ||
  ensemble.members[0]?.points !== undefined ||
  distributionsOf(ensemble).some(membersOf);

export function shareNeurons(model: Model): Model {
  // Most members have a random stream to themselves, and need no closer look.
  const uses = new Map<number, number>();
  for (const { members } of ensemblesOf(model)) {
    for (const { key } of members) uses.set(key[0], (uses.get(key[0]) ?? 0) + 1);
  }
  const firsts = new Map<string, Member>();
  return mapEnsembles(model, (ensemble) => {
    const share = (member: Member): Member =>
      uses.get(member.key[0]) === 1 ? member : cached(firsts, fingerprint(ensemble, member), () => member);
    // Members that draw from one random stream differ only if the spec gives each its own values.
    const alike = ensemble.identical && !hasPerMemberValues(ensemble);
    const first = alike && ensemble.members.length > 0 ? share(ensemble.members[0]) : undefined;
    const members = sameOr(
      ensemble.members,
      ensemble.members.map((member) => first ?? share(member)),
    );
    return members === ensemble.members ? ensemble : { ...ensemble, members };
  });
}

/** Adds probes of each population's input slots, for the warning that an ensemble is driven beyond its radius. */

import type { Ensemble, Model } from "../../ir/model/model.ts";
import { inputsPerMember, recordersOf } from "../../ir/plan/effects.ts";
import type { Op, Plan, RangeWatch } from "../../ir/plan/plan.ts";
import { total } from "../../support/collections.ts";

/** Steps between samples: enough to cost almost nothing, and prime, so as not to alias a periodic input. */
const EVERY = 17;

function watchOf(ensemble: Ensemble, places: RangeWatch["members"]): RangeWatch {
  const { path, radius, dimensions, points, members, headroom = 1 } = ensemble;
  let held = 1;
  if (typeof points !== "number")
    for (let at = 0; at < points.values.length; at += dimensions)
      held = Math.max(held, norm(points.values.subarray(at, at + dimensions)));
  // Driving an ensemble away from all its encoders only silences it, which is how thresholds are made.
  const side = dimensions === 1 ? members[0].encoders[0] : undefined;
  const oneSided = side && members.every(({ encoders }) => encoders.every((encoder) => encoder === side));
  const reach = Math.max(held, headroom);
  return { path, radius, reach, ...(held < reach && { held }), side: oneSided ? side : undefined, members: places };
}

const norm = (vector: Float64Array): number => Math.sqrt(total(vector, (value) => value * value));

export function watchRanges(plan: Plan, model: Model): Plan {
  const first = recordersOf(plan).length;
  const added = [] as Op[];
  const places = new Map<Ensemble, [number, number][]>();
  for (const op of plan.stages.flat().filter((each) => each.kind === "population")) {
    const width = inputsPerMember(op);
    let isWatched = false;
    op.members.forEach(({ path }, k) => {
      const ensemble = model.objects.get(path) as Ensemble;
      if (ensemble.saturates || ensemble.origins.length === 0) return;
      const place: [number, number] = [first + added.length, k * width];
      const known = places.get(ensemble);
      if (known) known.push(place);
      else places.set(ensemble, [place]);
      isWatched = true;
    });
    if (!isWatched) continue;
    const size = op.members.length * width;
    added.push({ kind: "probe", address: op.input, size, every: EVERY, accumulate: false, device: op.device });
  }
  if (added.length === 0) return plan;
  // Every population has its input by the last stage.
  return {
    ...plan,
    stages: [...plan.stages.slice(0, -1), [...(plan.stages.at(-1) ?? []), ...added]],
    watches: Array.from(places, (entry) => watchOf(...entry)),
  };
}

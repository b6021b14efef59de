/**
 * Takes an origin out of express mode, with a warning, if its neurons are killed, noisy, driven directly or learn their
 * encoders. An express origin sees only its ensemble's input, so it would miss those effects.
 */

import { NEURONS } from "../../ir/model/connection.ts";
import type { Ensemble, Model, Origin } from "../../ir/model/model.ts";
import { mapEnsembles } from "../../ir/model/ports.ts";
import { drivenDirectly } from "../../ir/model/projection.ts";
import { withLearnedEncoders } from "../analysis.ts";
import type { Context } from "../pass.ts";

export function limitExpress(model: Model, { problems }: Context): Model {
  const driven = drivenDirectly(model.connections);
  const learning = withLearnedEncoders(model);
  const unseenBy = ({ path, kill, noise }: Ensemble, { express }: Origin): string | undefined => {
    if (!express) return undefined;
    if (kill) return "kill";
    if (driven.has(path)) return `the connections to ${path}.${NEURONS}`;
    // An error model that the user gives already stands for noise and learned encoders.
    if (express !== "fitted") return undefined;
    if (noise) return "current noise";
    return learning.has(path) ? "encoders that learn" : undefined;
  };
  return mapEnsembles(model, (ensemble) => {
    if (!ensemble.origins.some((origin) => unseenBy(ensemble, origin))) return ensemble;
    const origins = ensemble.origins.map((origin) => {
      const unseen = unseenBy(ensemble, origin);
      if (!unseen) return origin;
      problems.warn(
        origin.place,
        `express mode cannot follow ${unseen}, so this origin of ${ensemble.label} is decoded from its neurons`,
        "take the origin out of express mode",
      );
      return { ...origin, express: undefined, demoted: true };
    });
    return { ...ensemble, origins };
  });
}

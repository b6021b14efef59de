/** Replaces direct ensembles and origins by nodes, which compute their functions exactly, with no neurons. */

import { VALUE } from "../../ir/model/connection.ts";
import type { Model } from "../../ir/model/model.ts";
import { exactCode, replaceOrigins } from "./replace-origins.ts";

export const expandDirect = (model: Model): Model =>
  replaceOrigins(model, (ensemble, origin) => {
    if (ensemble.mode !== "direct" && !origin.direct) return undefined;
    return origin.name === VALUE ? {} : (exactCode(ensemble, origin) ?? {});
  });

/** Replaces direct ensembles and origins by nodes, which compute their functions exactly, with no neurons. */

import { VALUE } from "../../ir/model/connection.ts";
import type { Ensemble, Model } from "../../ir/model/model.ts";
import { ensemblesOf } from "../../ir/model/ports.ts";
import { exactCode, replaceOrigins } from "./replace-origins.ts";

export function expandDirect(model: Model): Model {
  const hasDirect = ({ mode, origins }: Ensemble): boolean => mode === "direct" || origins.some(({ direct }) => direct);
  if (!ensemblesOf(model).some(hasDirect)) return model;
  return replaceOrigins(model, (ensemble, origin) => {
    if (ensemble.mode !== "direct" && !origin.direct) return undefined;
    if (origin.name === VALUE) return {};
    const { separated } = origin;
    if (!separated || separated.of !== origin.function) return exactCode(ensemble, origin) ?? {};
    return { ...exactCode(ensemble, { ...origin, function: separated.function }), products: separated.products };
  });
}

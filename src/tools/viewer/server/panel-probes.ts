/** Puts the probes of the open panels in place of a model's own. */

import { routing } from "../../../ir/matrix.ts";
import { INPUT, type Port, VALUE } from "../../../ir/model/connection.ts";
import type { Model } from "../../../ir/model/model.ts";
import { portName, portOf } from "../../../ir/model/ports.ts";
import { MOST_STEPS } from "../../../ir/signal.ts";
import { replaceProbes } from "../../../passes/probing.ts";
import type { Tap } from "./plots.ts";

/**
 * The ports that must be computed though no panel reads them, so that a panel opened later finds the true state.
 * The sources of the spec's probes are among them, since they decide which ensembles the ideal computes exactly.
 */
function keptPorts({ objects, connections }: Model, forIdeal: boolean): Port[] {
  const whole = [...objects.values()].flatMap((object) => {
    if (object.kind === "input" || object.kind === "probe") return [];
    if (object.kind !== "ensemble") return [portOf(object.path, VALUE)];
    const stateful = object.origins.filter(
      ({ plasticity, outputNoise, express }) =>
        !forIdeal && (plasticity || outputNoise || express || object.mode === "express"),
    );
    return [INPUT, ...stateful.map(({ name }) => name)].map((port) => portOf(object.path, port));
  });
  const probed = connections.flatMap(({ post, terms }) => {
    const probe = objects.get(post.object);
    return probe?.kind === "probe" && !probe.noIdeal ? terms.map(({ source }) => source) : [];
  });
  return [...new Map([...whole, ...probed].map((port) => [portName(port), port])).values()];
}

export function withPanelProbes(model: Model, taps: readonly Tap[], forIdeal = false): Model {
  const label = "a panel";
  // One element of each goes to a probe that never samples.
  const terms = keptPorts(model, forIdeal).map((source, k) => ({ source, matrix: routing([k], [0]) }));
  return replaceProbes(model, [
    { name: "#kept", label, size: Math.max(1, terms.length), every: MOST_STEPS, terms },
    ...taps.map((tap) => ({ ...tap, label })),
  ]);
}

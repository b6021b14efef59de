import { groupBy } from "../ir/collections.ts";
import { type Ensemble, type Model, NEURONS, type Port } from "../ir/model.ts";
import { mapEnsembles, outputSize, portName, statePorts } from "../ir/ports.ts";
import type { Problems } from "../ir/problems.ts";

/**
 * The model under `--mode direct`: every function is exact. An ensemble whose neurons carry a signal runs in rate
 * mode instead. One whose neurons are only probed keeps them for the probe, and still computes exactly.
 */
export function idealise(model: Model): Model {
  const uses = model.connections.flatMap(({ terms, post, observes }) => [
    ...terms.map(({ source }) => ({ port: source, observes })),
    { port: post, observes },
  ]);
  const usesOf = groupBy(uses, ({ port }) => port.object);
  return mapEnsembles(model, (ensemble): Ensemble => {
    if (ensemble.mode === "direct") return ensemble;
    const own = usesOf.get(ensemble.path) ?? [];
    const isState = ({ port }: Port): boolean => statePorts(ensemble).includes(port);
    const inexact = ({ port }: Port): boolean =>
      ensemble.origins.some((origin) => origin.name === port && !origin.function && !origin.direct);
    if (own.some(({ port, observes }) => inexact(port) || (isState(port) && !observes)))
      return { ...ensemble, mode: "rate" };
    if (!own.some(({ port }) => isState(port))) return { ...ensemble, mode: "direct" };
    return {
      ...ensemble,
      origins: ensemble.origins.map((origin) => ({ ...origin, direct: Boolean(origin.function) })),
    };
  });
}

/** Reports the probes of states that went with the spikes of an ensemble that now runs in rate mode. */
export function reportLostStates(ideal: Model, problems: Problems): Model {
  for (const { terms, place } of ideal.connections) {
    for (const { source } of terms) {
      const object = ideal.objects.get(source.object);
      if (!object || outputSize(object, source.port) !== undefined) continue;
      const message = `${portName(source)} does not exist under --mode direct, where ${object.label} runs in rate mode`;
      problems.error(place, message, `read ${source.object}.${NEURONS} instead, or leave out --mode direct`);
    }
  }
  return ideal;
}

/** What it takes to run a changed copy of a model. */

import type { Build } from "../../api/build.ts";
import { generated } from "../../backends/generate.ts";
import type { StartOptions } from "../../backends/options.ts";
import { startPlan } from "../../backends/start.ts";
import type { Connection, Port, Term } from "../../ir/model/connection.ts";
import type { Ensemble, Model } from "../../ir/model/model.ts";
import { ensemblesOf, outputSize, portOf, portsRead, statePorts } from "../../ir/model/ports.ts";
import { interneuronsOf, projectionsOf, steeringPorts } from "../../ir/model/projection.ts";
import { idealise } from "../../passes/expand/modes.ts";
import { keepProbes } from "../../passes/probing.ts";
import { dropUnread } from "../../passes/solve/drop-unread.ts";
import type { Simulator } from "../../runtime/simulator.ts";

export const withProbes = (model: Model, names: ReadonlySet<string>): Model =>
  keepProbes(model, ({ name }) => names.has(name));

/** The objects and origins that the model's probes depend on, be it only through a learning rule. */
export function needed(model: Model): Model {
  const links = [...projectionsOf(model).values()].flatMap((projection) => {
    const { label, place, source, post, matrix, path } = projection;
    const link = (from: Port, to: Port): Connection => ({ label, place, terms: [{ source: from, matrix }], post: to });
    const probes = [...model.objects.values()].filter(
      (object) => object.kind === "probe" && object.wanted?.path === path,
    );
    const added = projection.dale ? [portOf(interneuronsOf(projection))] : [];
    return [
      ...[source, ...added, ...steeringPorts(projection)].map((from) => link(from, post)),
      ...probes.map((probe) => link(post, portOf(probe.path))),
    ];
  });
  return dropUnread({ ...model, connections: [...model.connections, ...links] });
}

/** Their paths. */
export const upstream = (model: Model): Set<string> => new Set(needed(model).objects.keys());

/** The model less the connections from states that its ensembles no longer have. */
function withoutLostStates(model: Model): Model {
  const exists = ({ source }: Term): boolean => {
    const object = model.objects.get(source.object);
    return object !== undefined && outputSize(object, source.port) !== undefined;
  };
  return { ...model, connections: model.connections.filter(({ terms }) => terms.every(exists)) };
}

/** The ideal model, with only the named probes. Others may read states that it lacks. */
export const idealModel = (model: Model, probes: ReadonlySet<string>): Model =>
  withoutLostStates(idealise(withProbes(model, probes)));

/** Runs `use` on a simulator of a changed model. */
export async function experiment<T>(
  build: Build,
  model: Model,
  options: StartOptions,
  use: (simulator: Simulator) => Promise<T>,
): Promise<T> {
  const plan = await build.plan(withoutLostStates(model));
  const simulator = await startPlan(plan, options, generated);
  try {
    return await use(simulator);
  } finally {
    await simulator.close();
  }
}

/** Whether an ensemble of the ideal model still computes with its neurons. */
export const keepsNeurons = ({ mode, origins }: Ensemble): boolean =>
  mode !== "direct" && origins.some(({ direct, size }) => !direct && size > 0);

/** The ensembles whose own neurons the ideal of these probes depends on, so that it has their errors too. */
export function sharedWithIdeal(model: Model, probes: ReadonlySet<string>): string[] {
  if (probes.size === 0) return [];
  const ideal = idealModel(model, probes);
  const live = needed(ideal);
  const read = portsRead(live.connections);
  const isRead = (ensemble: Ensemble): boolean =>
    ensemble.mode !== "direct" && statePorts(ensemble).some((port) => read.get(ensemble.path)?.has(port));
  return ensemblesOf(ideal)
    .filter((ensemble) => live.objects.has(ensemble.path) && (keepsNeurons(ensemble) || isRead(ensemble)))
    .map(({ path }) => path);
}

/** Whether an ensemble of the ideal model follows a gate. */
export const isGated = ({ origins }: Ensemble): boolean => origins.some(({ gated }) => gated);

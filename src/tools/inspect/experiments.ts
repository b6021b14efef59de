/** Makes and runs changed copies of a model, such as its ideal. */

import type { Build } from "../../api/build.ts";
import { generated } from "../../backends/generate.ts";
import type { StartOptions } from "../../backends/options.ts";
import { startPlan } from "../../backends/start.ts";
import { constant } from "../../ir/expr/expr.ts";
import type { Connection, Port, Term } from "../../ir/model/connection.ts";
import type { Ensemble, Model, Origin } from "../../ir/model/model.ts";
import { ensemblesOf, outputSize, portOf, portsRead, statePorts } from "../../ir/model/ports.ts";
import { interneuronsOf, projectionsOf, steeringPorts } from "../../ir/model/projection.ts";
import { idealise } from "../../passes/expand/modes.ts";
import { keepProbes } from "../../passes/probing.ts";
import { dropUnread } from "../../passes/solve/drop-unread.ts";
import type { Simulator } from "../../runtime/simulator.ts";
import { total } from "../../support/collections.ts";

export const withProbes = (model: Model, names: ReadonlySet<string>): Model =>
  keepProbes(model, ({ name }) => names.has(name));

/** The model with only the objects and origins that its probes depend on, also through learning rules. */
export function needed(model: Model): Model {
  const links = [...projectionsOf(model).values()].flatMap((projection) => {
    const { label, place, source, post, matrix, path } = projection;
    const link = (from: Port, to: Port): Connection => ({ label, place, terms: [{ source: from, matrix }], post: to });
    const probes = [...model.objects.values()].filter(
      (object) => object.kind === "probe" && object.recordedMatrix?.path === path,
    );
    const added = projection.dale ? [portOf(interneuronsOf(projection))] : [];
    return [
      ...[source, ...added, ...steeringPorts(projection)].map((from) => link(from, post)),
      ...probes.map((probe) => link(post, portOf(probe.path))),
    ];
  });
  return dropUnread({ ...model, connections: [...model.connections, ...links] });
}

/** The paths of the objects that the model's probes depend on. */
export const upstream = (model: Model): Set<string> => new Set(needed(model).objects.keys());

/** Drops the connections from neuron states that the model's ensembles no longer have. */
function withoutLostStates(model: Model): Model {
  const exists = ({ source }: Term): boolean => {
    const object = model.objects.get(source.object);
    return object !== undefined && outputSize(object, source.port) !== undefined;
  };
  return { ...model, connections: model.connections.filter(({ terms }) => terms.every(exists)) };
}

/** The ideal model, with only the named probes. Other probes may read neuron states, which the ideal lacks. */
export const idealModel = (model: Model, probes: ReadonlySet<string>): Model =>
  withoutLostStates(idealise(withProbes(model, probes)));

export const startModel = async (build: Build, model: Model, options: StartOptions): Promise<Simulator> =>
  startPlan(await build.plan(model), options, generated);

/** The number of steps in which a simulator's probes record about `values` values. */
export const stepsForValues = ({ probes }: Simulator, values: number): number =>
  Math.ceil(values / total(probes, ({ dimensions, every }) => dimensions / every));

/** Runs `use` on a simulator of a changed model. */
export async function experiment<T>(
  build: Build,
  model: Model,
  options: StartOptions,
  use: (simulator: Simulator) => Promise<T>,
): Promise<T> {
  const simulator = await startModel(build, withoutLostStates(model), options);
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

export const withEnsemble = (model: Model, ensemble: Ensemble): Model => ({
  ...model,
  objects: new Map(model.objects).set(ensemble.path, ensemble),
});

/** The ensemble with steady rates in place of spikes, and no noise. */
export function withSteadyRates(real: Ensemble, ideal: Ensemble): Ensemble {
  if (keepsNeurons(ideal)) {
    const plastic = (origin: Origin): Origin => ({
      ...origin,
      plasticity: real.origins.find(({ name }) => name === origin.name)?.plasticity,
    });
    return { ...ideal, kill: real.kill, origins: ideal.origins.filter(({ size }) => size > 0).map(plastic) };
  }
  const origins = real.origins.map((origin): Origin => {
    const { express, source, direct } = origin;
    return {
      ...origin,
      outputNoise: undefined,
      express: typeof express === "object" ? { ...express, sd: express.sd.map(() => constant(0)) } : undefined,
      // Rate neurons lack the states that such an origin decodes.
      ...(source !== undefined && !direct && { direct: true, fit: undefined }),
    };
  });
  return { ...real, mode: "rate", noise: undefined, origins };
}

/** Rewrites a model for `--mode direct` and `--mode express`, before the pipeline runs. */

import { type Matrix, reindex, toSparse } from "../../ir/matrix.ts";
import { NEURONS, type Port, SPIKES } from "../../ir/model/connection.ts";
import type { Ensemble, Model, Origin } from "../../ir/model/model.ts";
import { mapEnsembles, outputSize, plasticityPorts, portName, statePorts } from "../../ir/model/ports.ts";
import {
  biasOf,
  delivering,
  interneuronsOf,
  neuronsNeeded,
  type Projection,
  projectionsOf,
  steeringPorts,
} from "../../ir/model/projection.ts";
import { groupBy } from "../../support/collections.ts";
import type { Problems } from "../../support/diagnostics/problems.ts";
import { memberRows } from "../analysis.ts";

type Use = Port & { readonly observes?: boolean; readonly forWeights?: boolean; readonly receives?: boolean };

/** Which of an ensemble's ports are used, and whether only for a probe. */
function usesOf({ connections, objects }: Model): (ensemble: Ensemble) => Use[] {
  const probed = new Set([...objects.values()].map((object) => object.kind === "probe" && object.recordedMatrix?.path));
  const uses: Use[] = [
    ...delivering(connections).flatMap(({ terms, post, observes }) => [
      ...terms.map(({ source }) => ({ ...source, observes })),
      { ...post, observes, receives: true },
    ]),
    ...[...projectionsOf({ connections }).values()].flatMap((projection) => [
      ...steeringPorts(projection),
      ...neuronsNeeded(projection).map((port) => ({ ...port, forWeights: true })),
      ...(probed.has(projection.path)
        ? [projection.source, projection.post].map(({ object }) => ({ object, port: NEURONS, observes: true }))
        : []),
    ]),
  ];
  const byObject = groupBy(uses, ({ object }) => object);
  return ({ path }) => byObject.get(path) ?? [];
}

const carriesSignal = (ensemble: Ensemble, uses: readonly Use[]): boolean =>
  uses.some(({ port, observes }) => !observes && statePorts(ensemble).includes(port));

/** Whether all the neurons of each member receive the same from a connection onto them, as it is written. */
export function drivesEvenly(
  { matrix, rows, initial = {}, synapses = [] }: Projection,
  { neurons }: Ensemble,
): boolean {
  if (synapses.length > 1) return false;
  const firsts = Object.values(initial).map(
    (values): Matrix => ({ form: "dense", row: rows, column: [0], values: Float64Array.from(values) }),
  );
  return [toSparse(reindex(matrix, rows)), ...firsts].every((each) => memberRows(each, neurons));
}

/** A connection onto neurons acts as a gate if it drives them evenly and cannot change during a run. */
const isGate = (projection: Projection, ensemble: Ensemble): boolean =>
  !projection.rules && !projection.loaded && !projection.mutable && drivesEvenly(projection, ensemble);

/** Keeps short-term plasticity running where its states are read, as origins with no outputs. */
const plasticStates = ({ origins, length }: Ensemble, isUsed: (port: string) => boolean): Origin[] =>
  origins
    .filter((origin) => plasticityPorts(origin).some(isUsed))
    .map(({ name, place, solver, noise, plasticity }) => ({
      name: `${name}#stp`,
      place,
      solver,
      noise,
      plasticity,
      size: 0,
      decoders: new Array(length).fill(new Float64Array(0)),
    }));

/**
 * The model under `--mode direct`: every function is exact, and there is no noise, `kill`, `stp`, `dale` or `weights`.
 * An ensemble whose neurons carry a signal other than a gate runs in rate mode instead. One whose neurons are only
 * probed keeps them for the probe, and still computes exactly.
 */
export function idealise(written: Model): Model {
  const connections = written.connections.map((each) => {
    const { declared } = each;
    if (!declared?.weights && !declared?.dale) return each;
    return { ...each, declared: { ...declared, weights: undefined, dale: undefined } };
  });
  const model = { ...written, connections };
  const used = usesOf(model);
  const drives = groupBy(
    [...projectionsOf(model).values()].filter(({ post, modulatory }) => post.port === NEURONS && !modulatory),
    ({ post }) => post.object,
  );
  return mapEnsembles(model, (real): Ensemble => {
    const origins = real.origins.map((origin) => ({
      ...origin,
      outputNoise: undefined,
      express: undefined,
      plasticity: undefined,
    }));
    const ensemble = { ...real, origins, noise: undefined, kill: undefined };
    if (ensemble.mode === "direct") return ensemble;
    const gated = drives.get(real.path)?.every((drive) => isGate(drive, real)) ?? false;
    const uses = used(real).filter(({ receives, port }) => !(gated && receives && port === NEURONS));
    const isUsed = (port: string): boolean => uses.some((use) => use.port === port);
    const plastic = plasticStates(real, isUsed);
    const read = origins.filter(({ name }) => isUsed(name));
    const inexact =
      real.mode !== "express" && read.some((origin) => !origin.direct && (origin.fit ?? !origin.function));
    if (inexact || carriesSignal(real, uses)) {
      // A state such as the voltage exists only while the neurons spike.
      const needsSpikes = (port?: string): boolean =>
        port !== undefined &&
        Object.hasOwn(ensemble.neuron.spike.observables, port) &&
        !Object.hasOwn(ensemble.neuron.rate.observables, port);
      if (
        read.some(({ source }) => needsSpikes(source)) ||
        uses.some(({ port, observes, forWeights }) => (forWeights ? port === SPIKES : !observes && needsSpikes(port)))
      )
        return { ...ensemble, origins: [...origins, ...plastic] };
      const kept = origins.filter(({ source }) => !needsSpikes(source));
      return { ...ensemble, mode: "rate", origins: [...kept, ...plastic] };
    }
    const exact = origins
      .filter((origin) => origin.function ?? isUsed(origin.name))
      .map((origin) => ({
        ...origin,
        fit: undefined,
        direct: true,
        ...(gated && !origin.direct && { gated }),
      }));
    if (!statePorts(real).some(isUsed)) return { ...ensemble, mode: "direct", origins: exact };
    return { ...ensemble, origins: [...exact, ...plastic] };
  });
}

/**
 * The model under `--mode express`. Ensembles whose neurons carry a signal, are noisy or are killed stay as they are,
 * and so do origins that are more than a plain function.
 */
export function expressAll(model: Model): Model {
  const used = usesOf(model);
  return mapEnsembles(model, (ensemble) => {
    if (ensemble.mode === "direct" || ensemble.kill || ensemble.noise || carriesSignal(ensemble, used(ensemble)))
      return ensemble;
    const plain = (origin: Origin): boolean =>
      Boolean(origin.function) && !(origin.direct || origin.fit || origin.source || origin.plasticity);
    return {
      ...ensemble,
      origins: ensemble.origins.map((origin) =>
        plain(origin) ? { ...origin, express: origin.express ?? "fitted" } : origin,
      ),
    };
  });
}

/** Reports the probes of what the ideal model has lost: the parts of `dale`, and the states of spiking neurons. */
export function reportLostStates(ideal: Model, problems: Problems): Model {
  const added = new Set([...projectionsOf(ideal).values()].flatMap((each) => [interneuronsOf(each), biasOf(each)]));
  for (const { terms, place } of ideal.connections) {
    for (const { source } of terms) {
      if (added.has(source.object))
        problems.error(
          place,
          `${source.object} does not exist under --mode direct, which drops dale`,
          "leave out --mode direct",
        );
      const object = ideal.objects.get(source.object);
      if (!object || outputSize(object, source.port) !== undefined) continue;
      const message = `${portName(source)} does not exist under --mode direct, where ${object.label} runs in rate mode`;
      problems.error(place, message, `read ${source.object}.${NEURONS} instead, or leave out --mode direct`);
    }
  }
  return ideal;
}

/** Derives what each object with `dynamics` computes: an ensemble's feedback and transforms, and a node's step. */

import { add, elementName, identityFunction, substituter, variable } from "../../../ir/expr/expr.ts";
import { forEachEntry, range, tableOf } from "../../../ir/matrix.ts";
import { type Connection, VALUE } from "../../../ir/model/connection.ts";
import { derivativeOwner, FEEDBACK, inputName, type NodeDynamics } from "../../../ir/model/dynamical-system.ts";
import type { Member, Model, ModelObject, Node, Origin } from "../../../ir/model/model.ts";
import { carryOf } from "../../../ir/model/neuron.ts";
import { dynamicsOf } from "../../../ir/model/ports.ts";
import { isSpecial } from "../../../ir/model/projection.ts";
import { accumulated } from "../../../nef/accumulate.ts";
import { activitiesAlong, functionAt, topRates } from "../../../nef/decoding/responses.ts";
import { evaluationPoints } from "../../../nef/decoding/sampling.ts";
import { changeOver, linearLoop, nonlinearLoop } from "../../../nef/dynamics.ts";
import { cached, total } from "../../../support/collections.ts";
import { brief } from "../../../support/diagnostics/format.ts";
import { LIMITS } from "../../../support/diagnostics/limits.ts";
import type { Context } from "../../pass.ts";
import { blockDiagonal, type DynamicEnsemble, dynamicEnsembles, type Mapping, mapLoops } from "./loop.ts";
import { warnIfStiff } from "./stiffness.ts";

const stateName = (index: number): string => `state${index}`;

/** The node keeps the states, and its function reads them once they have moved. */
function integrating(node: Node, { derivative, inputs, initial }: NodeDynamics, dt: number): Node {
  const states = range(derivative.length);
  const driven = derivative.map((slope, k) => add(slope, variable(inputName(inputs + k))));
  const rename = substituter({
    ...Object.fromEntries(states.map((k) => [elementName(k), variable(stateName(k))])),
    ...Object.fromEntries(range(node.dimensions).map((k) => [inputName(k), variable(elementName(k))])),
  });
  const moves = changeOver(driven, dt).map((change, k) => accumulated(stateName(k), rename(change), true));
  return {
    ...node,
    function: node.function?.map(rename),
    inner: {
      parameters: {},
      states: states.map(stateName).flatMap((name) => [name, carryOf(name)]),
      initial: Object.fromEntries(states.map((k) => [stateName(k), initial[k]])),
      step: [{ assign: Object.assign({}, ...moves) }],
    },
  };
}

/** Whether a connection adds a fixed multiple of a linear ensemble's own value to its derivative, with no delay. */
function couples(
  { terms, synapse, declared }: Connection,
  { path, dynamics, length, dimensions }: DynamicEnsemble,
): boolean {
  if (!dynamics.linear || synapse || !declared || isSpecial(declared) || length * dimensions > LIMITS.states)
    return false;
  return terms.some(({ source }) => source.object === path && (source.port === VALUE || source.port === FEEDBACK));
}

/** Moves such connections into A, which makes the whole system exact, even across the members of an array. */
function absorbCouplings(model: Model, ensembles: readonly DynamicEnsemble[]): Model {
  const byPath = new Map<string | undefined, DynamicEnsemble>(ensembles.map((each) => [each.path, each]));
  const matrices = new Map<DynamicEnsemble, number[][]>();
  const connections = model.connections.map((connection): Connection => {
    const ensemble = byPath.get(derivativeOwner(connection.post.object));
    if (!ensemble || !couples(connection, ensemble)) return connection;
    const size = ensemble.length * ensemble.dimensions;
    const A = cached(matrices, ensemble, () => {
      const { values } = tableOf(blockDiagonal(ensemble.dynamics.linear ?? [], size), size, size);
      return range(size).map((row) => [...values.subarray(row * size, (row + 1) * size)]);
    });
    const [{ source, matrix }] = connection.terms;
    forEachEntry(matrix, (row, column, value) => {
      A[row][column] += value;
    });
    // It stays in the model for tools and probes, as one that delivers nothing.
    return {
      ...connection,
      terms: [],
      declared: connection.declared && { ...connection.declared, source, modulatory: true },
    };
  });
  const objects = new Map(model.objects);
  for (const [ensemble, linear] of matrices)
    objects.set(ensemble.path, { ...ensemble, dynamics: { ...ensemble.dynamics, linear } });
  return { ...model, objects, connections };
}

/** The origin that the loop reads. */
export const feedbackOf = ({ origins }: DynamicEnsemble): Origin | undefined =>
  origins.find(({ name }) => name === FEEDBACK) ?? origins.find(({ name }) => name === VALUE);

/** The typical |dx/dt| / |x|, in radians per second. For an oscillator that is its frequency. */
function speedOf(ensemble: DynamicEnsemble, member: Member): number {
  const { linear, derivative } = ensemble.dynamics;
  const squares = (values: Iterable<number>): number =>
    total(values, (value) => (Number.isFinite(value) ? value * value : 0));
  if (linear) return Math.sqrt(squares(linear.flat()) / linear.length);
  const points = evaluationPoints(ensemble, member);
  const [slopes, values] = [derivative, identityFunction(ensemble.dimensions)].map((exprs) =>
    squares(functionAt(ensemble, exprs, points)),
  );
  return values > 0 ? Math.sqrt(slopes / values) : 0;
}

/** How far the loop's decoded value runs ahead of the neurons' input, in seconds. */
function leadOf(ensemble: DynamicEnsemble): number {
  const origin = feedbackOf(ensemble);
  const { lead } = dynamicsOf(ensemble);
  const [member] = ensemble.members;
  if (!lead || !member || ensemble.mode !== "spike" || origin?.direct || origin?.express) return 0;
  const meanRate = total(topRates(ensemble, member), (rate) => rate) / ensemble.neurons;
  // A neuron that starts from silence is late. Evenly spread intercepts have half of them start within half the radius.
  const [before, after] = [-0.5, 0.5].map((x) => activitiesAlong(ensemble, member, x).rates);
  const crowding = (2 * total(after.keys(), (n) => +(before[n] === 0 && after[n] > 0))) / ensemble.neurons;
  // The correction is of first order, so it must stay well below the synapse's time constant.
  return Math.min(
    lead.share / (meanRate + lead.falloff * Math.max(1, crowding) ** 3 * speedOf(ensemble, member)),
    ensemble.dynamics.tau / 10,
  );
}

/** The mapping for the ensemble's present mode. */
export function discreteMapping(ensemble: DynamicEnsemble, dt: number): Mapping {
  const { linear, derivative, tau } = ensemble.dynamics;
  const loop = { dt, tau, lead: leadOf(ensemble) };
  return linear ? linearLoop(linear, loop) : nonlinearLoop(derivative, loop);
}

export function expandDynamics(model: Model, { problems }: Context): Model {
  const { dt } = model.header;
  let objects: Map<string, ModelObject> | undefined;
  for (const node of model.objects.values()) {
    if (node.kind !== "node" || !node.dynamics) continue;
    warnIfStiff(node.dynamics, dt, problems);
    objects ??= new Map(model.objects);
    objects.set(node.path, integrating(node, node.dynamics, dt));
  }
  const withNodes = objects ? { ...model, objects } : model;
  const ensembles = dynamicEnsembles(model);
  if (ensembles.length === 0) return withNodes;
  return mapLoops(absorbCouplings(withNodes, ensembles), (ensemble) => {
    const mapping = discreteMapping(ensemble, dt);
    if (mapping.feedback.flat().some((entry) => typeof entry === "number" && !Number.isFinite(Math.fround(entry))))
      problems.error(
        ensemble.dynamics.place,
        `the value of ${ensemble.label} would overflow within one step of ${brief(dt)} s`,
        "check the sign and the units of the derivative, which is per second",
      );
    return mapping;
  });
}

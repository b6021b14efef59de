import { distributionFor } from "../../ir/model/members.ts";
import type { PerLane } from "../../ir/model/neuron.ts";
import { paddedLanes } from "../../ir/plan/effects.ts";
import type { PopulationOp } from "../../ir/plan/plan.ts";
import { total } from "../../support/collections.ts";
import { deriveParameters } from "./kernel.ts";
import type { Slots } from "./slots.ts";
import type { Piece, PopulationTask } from "./task-graph.ts";

type Pieces = readonly Piece<PopulationTask>[];

/** Merges neighbouring origins that decode the same variable, so that more ensembles can be fused. */
export function decodesOf({ origins }: PopulationTask): PopulationOp["decodes"] {
  const decodes: { name: string; size: number }[] = [];
  for (const { name, size } of origins) {
    if (decodes.at(-1)?.name === name) decodes[decodes.length - 1].size += size;
    else decodes.push({ name, size });
  }
  return decodes;
}

/** Writes gain · encoder / radius for one dimension, to every `stride`th element from `at` on. */
function writeEncoders(
  to: Float64Array,
  at: number,
  stride: number,
  gain: Float64Array,
  unit: Float64Array,
  k: number,
  radius: readonly number[],
): void {
  const size = radius.length;
  const scale = radius[k];
  for (let n = 0; n < gain.length; n++) to[at + n * stride] = (gain[n] * unit[n * size + k]) / scale;
}

/** Writes `count` values from `start` on, times `scale`, to every `stride`th element from `at` on. */
function writeScaled(
  to: Float64Array,
  at: number,
  stride: number,
  from: Float64Array,
  start: number,
  count: number,
  scale: number,
): void {
  for (let n = 0; n < count; n++) to[at + n * stride] = scale * from[start + n];
}

function weights(pieces: Pieces, lanes: number, dimensions: number, outputs: number) {
  const encoders = new Float64Array(lanes * dimensions);
  const decoders = new Float64Array(lanes * outputs);
  let lane = 0;
  for (const { task, member } of pieces) {
    const { neurons } = task;
    const { gain } = task.members[member];
    let at = lane * dimensions;
    for (const { radius, encoders: all } of task.inlets) {
      for (let k = 0; k < radius.length; k++) writeEncoders(encoders, at++, dimensions, gain, all[member], k, radius);
    }
    at = lane * outputs;
    for (const { decoders: all, size, scale } of task.origins) {
      for (let k = 0; k < size; k++) writeScaled(decoders, at++, outputs, all[member], k * neurons, neurons, scale);
    }
    lane += paddedLanes(neurons);
  }
  return { encoders, decoders };
}

function placeInputs(pieces: Pieces, slots: Slots): number {
  const { dimensions, shared } = pieces[0].task;
  const address = slots.reserve(pieces.length * (dimensions + shared.length));
  let at = address;
  for (const { task, member } of pieces) {
    for (const { wire, radius } of task.inlets) {
      slots.assign(at, wire, member * radius.length, radius.length);
      at += radius.length;
    }
    for (const { wire } of task.shared) slots.assign(at++, wire, member, 1);
  }
  return address;
}

function placeOutputs(pieces: Pieces, slots: Slots, outputs: number): number {
  const address = slots.reserve(pieces.length * outputs);
  let at = address;
  for (const { task, member } of pieces) {
    for (const { wire, size } of task.origins) {
      slots.assign(at, wire, member * size, size);
      at += size;
    }
  }
  return address;
}

const parameterOf = ({ task, member }: Piece<PopulationTask>, name: string): PerLane =>
  name === "bias" || name === "gain"
    ? task.members[member][name]
    : (task.members[member].parameters[name] ?? task.extraParameters[member][name]);

export function populationOp(pieces: Pieces, slots: Slots): PopulationOp {
  const [{ task: first }] = pieces;
  const { kernel, dimensions } = first;
  const decodes = decodesOf(first);
  const outputs = total(decodes, ({ size }) => size);
  const lanes = total(pieces, ({ task }) => paddedLanes(task.neurons));
  const runs = pieces.map(({ task, member }) => {
    const { neurons } = task;
    return { task, member, from: member * neurons, count: neurons, padded: paddedLanes(neurons) };
  });
  return {
    kind: "population",
    lanes,
    members: pieces.map(({ task, member }) => ({
      neurons: task.neurons,
      key: task.members[member].key,
      path: task.path,
    })),
    dimensions,
    shared: first.shared.map(({ name }) => name),
    input: placeInputs(pieces, slots),
    loads: slots.bind(runs, "loads", lanes),
    stores: slots.bind(runs, "stores", lanes),
    output: placeOutputs(pieces, slots, outputs),
    decodes,
    ...weights(pieces, lanes, dimensions, outputs),
    parameters: deriveParameters(kernel, runs, lanes, parameterOf),
    states: Object.keys(first.states).map((name) => ({
      name,
      initial: pieces.map(({ task, member }) => distributionFor(task.states[name], member)),
      shift: first.shifts?.[name],
    })),
    blocks: kernel.blocks,
    strict: kernel.strict,
  };
}

/**
 * Models inhibition of a whole ensemble under `--mode direct`. Each origin marked `gated`, whose neurons all receive
 * the same drive u, is replaced by nodes that compute
 *   y = r(x, u) + w (f(x) - r(x, 0)),   w = min(1, a(x, u) / a(x, 0)),
 * where a reference population decodes r and has the mean rate a. So y = f(x) with no drive, and 0 once all are silent.
 */

import { add, clamp, div, elementName, gt, mul, select, sub, variable } from "../../ir/expr/expr.ts";
import { range } from "../../ir/matrix.ts";
import { EACH_NEURON, INPUT, NEURONS, type Port } from "../../ir/model/connection.ts";
import type { Ensemble, Model } from "../../ir/model/model.ts";
import { ensemblesOf, isGated, portName, portOf, portsRead, redirectSources } from "../../ir/model/ports.ts";
import { MEAN_RATE, referencePopulation } from "../../nef/decoding/reference-population.ts";
import { Rejection } from "../../support/diagnostics/problems.ts";
import { Editor, identityTerm, selectElements, stridedSlice } from "../editor.ts";
import type { Context } from "../pass.ts";
import { drawEnsembles } from "../validate/draw-members.ts";

/** Where no neuron fires even with no drive, a drive below this, in units of the radius, closes the gate. */
const LEAST_INHIBITION = -1e-3;

const [x0, x1, x2, x3] = range(4).map((k) => variable(elementName(k)));
/** w, from a(x, u), a(x, 0) and u. */
const OPENNESS = [select(gt(x1, 0), clamp(div(x0, x1), 0, 1), gt(x2, LEAST_INHIBITION))];
/** y, from f(x), r(x, u), r(x, 0) and w. It is grouped so that r cancels exactly when u = 0. */
const GATED = [add(mul(x3, x0), sub(x1, mul(x3, x2)))];

const driveOf = (path: string): string => `${path}#drive`;

/** Adds the reference population twice, with and without the drive. Returns the port that replaces each origin. */
function addGate(editor: Editor, ensemble: Ensemble, reference: Ensemble): [string, Port][] {
  const { path, label, place, neurons, length, dimensions } = ensemble;
  const drives = editor.add({ kind: "node", path: driveOf(path), label, place, dimensions: neurons, length });
  const drive = [selectElements(drives, stridedSlice(0, length, neurons))];

  const encoders = new Array<Float64Array>(length).fill(new Float64Array(reference.neurons).fill(1));
  const inlets = [{ name: EACH_NEURON, size: 1, encoders }];
  const driven = editor.add({ ...reference, path: `${path}#driven`, inlets }).object;
  const free = editor.add({ ...reference, path: `${path}#free` }).object;
  editor.link(ensemble, drive, portOf(driven, EACH_NEURON));
  for (const each of [driven, free])
    editor.link(ensemble, [identityTerm(portOf(path, INPUT), length * dimensions)], portOf(each));

  const rates = [driven, free].map((each) => [identityTerm(portOf(each, MEAN_RATE), length)]);
  const openness = editor.node(ensemble, `${path}#openness`, length, [...rates, drive], { function: OPENNESS });
  return reference.origins
    .filter(({ name }) => name !== MEAN_RATE)
    .map(({ name, size }) => {
      const port = portName(portOf(path, name));
      const lanes = length * size;
      const values = [path, driven, free].map((each) => [identityTerm(portOf(each, name), lanes)]);
      const owners = range(lanes).map((lane) => Math.floor(lane / size));
      const inputs = [...values, [selectElements(openness, owners)]];
      return [port, editor.node(ensemble, `${port}#gated`, lanes, inputs, { function: GATED })];
    });
}

export async function expandGates(model: Model, context: Context): Promise<Model> {
  const gates = ensemblesOf(model).filter(isGated);
  if (gates.length === 0) return model;
  const read = portsRead(model.connections);
  const references = new Map(
    gates.flatMap((ensemble) => {
      const origins = ensemble.origins.filter(({ gated, name }) => gated && read.get(ensemble.path)?.has(name));
      return origins.length > 0 ? [[ensemble.path, referencePopulation(ensemble, origins)]] : [];
    }),
  );
  const drawn = await drawEnsembles([...references.values()], model, context);
  if (context.problems.failed) throw new Rejection();
  const editor = new Editor({ ...model, connections: [] });
  const moved = new Map(drawn.flatMap((reference) => addGate(editor, editor.ensemble(reference.path), reference)));
  const connections = redirectSources(model.connections, (port) => moved.get(portName(port))).flatMap((connection) => {
    const { object, port } = connection.post;
    if (port !== NEURONS || !references.has(object)) return [connection];
    const drive = { ...connection, post: portOf(driveOf(object)) };
    // Neurons that are probed still need their drive.
    return editor.ensemble(object).mode === "direct" ? [drive] : [connection, { ...drive, path: undefined }];
  });
  return { ...editor.done(), connections: [...connections, ...editor.connections] };
}

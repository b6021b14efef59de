/** Maps each loop anew for its final mode, since the ideal model and experiments change modes after validation. */

import { add, elementName, mul, sub, substituter, variable } from "../../../ir/expr/expr.ts";
import { identity, range } from "../../../ir/matrix.ts";
import { INPUT, type Port, riseOf } from "../../../ir/model/connection.ts";
import { derivativePath, inputName } from "../../../ir/model/dynamical-system.ts";
import type { Model } from "../../../ir/model/model.ts";
import { mapEnsembles, portOf } from "../../../ir/model/ports.ts";
import { changeOver } from "../../../nef/dynamics.ts";
import { Editor, selectElements, stridedSlice } from "../../editor.ts";
import { discreteMapping, feedbackOf } from "./expand-dynamics.ts";
import { type DynamicEnsemble, dynamicEnsembles, mapLoops } from "./loop.ts";

/**
 * Neurons decode a function of x alone, so an input u enters their loop to first order. With no neurons, a node can
 * give all that u adds to the step: (c(x, u) - c(x, 0)) / a.
 */
function addExactInput(editor: Editor, ensemble: DynamicEnsemble): Port {
  const { path, length, dimensions, dynamics } = ensemble;
  const { dt } = editor.model.header;
  const free = changeOver(dynamics.derivative, dt);
  const driven = changeOver(
    dynamics.derivative.map((slope, k) => add(slope, variable(inputName(k)))),
    dt,
  );
  const rename = substituter(
    Object.fromEntries(range(dimensions).map((k) => [inputName(k), variable(elementName(dimensions + k))])),
  );
  const inputs = [portOf(path, INPUT), portOf(derivativePath(path))].flatMap((port) =>
    range(dimensions).map((k) => [selectElements(port, stridedSlice(k, length, dimensions))]),
  );
  const exprs = driven.map((change, k) => mul(sub(rename(change), free[k]), 1 / riseOf(dynamics.tau, dt)));
  return editor.node(ensemble, `${path}#driven step`, length, inputs, { function: exprs });
}

export function settleDynamics(model: Model): Model {
  const ensembles = dynamicEnsembles(model);
  if (ensembles.length === 0) return model;
  const editor = new Editor(mapLoops(model, (ensemble) => discreteMapping(ensemble, model.header.dt)));
  const driven = new Set(model.connections.map(({ post }) => post.object));
  for (const ensemble of ensembles) {
    const { path, dynamics, mode, length, dimensions } = ensemble;
    if (dynamics.linear || !driven.has(derivativePath(path)) || !(mode === "direct" || feedbackOf(ensemble)?.direct))
      continue;
    const at = editor.connections.findIndex(({ terms }) => terms[0]?.source.object === derivativePath(path));
    const terms = [{ source: addExactInput(editor, ensemble), matrix: identity(length * dimensions) }];
    editor.connections[at] = { ...editor.connections[at], terms };
  }
  return mapEnsembles(editor.done(), (ensemble) =>
    ensemble.dynamics ? { ...ensemble, dynamics: undefined } : ensemble,
  );
}

/** Declares the wiring of objects with `dynamics`: a node for what is added to dx/dt, and an ensemble's recurrent connection. */

import { add, elementName, variable } from "../../../ir/expr/expr.ts";
import { atOrigin } from "../../../ir/expr/slopes.ts";
import { range, routing } from "../../../ir/matrix.ts";
import { derivativePath, FEEDBACK } from "../../../ir/model/dynamical-system.ts";
import type { Ensemble, ModelObject, Node } from "../../../ir/model/model.ts";
import { portOf } from "../../../ir/model/ports.ts";
import { Cursor, Layers } from "../../cursor.ts";
import type * as Spec from "../../generated/spec.ts";
import type { ReadContext } from "../context.ts";
import { IMPLEMENTATION, type Network } from "../networks/networks.ts";
import type { ConnectionReader } from "./connections.ts";

export type Dynamic = (Ensemble | Node) & { readonly dynamics: NonNullable<(Ensemble | Node)["dynamics"]> };

export const isDynamic = (object: ModelObject): object is Dynamic =>
  (object.kind === "ensemble" || object.kind === "node") && object.dynamics !== undefined;

/** It also adds the constant of a linear ensemble, whose loop is only a transform. */
export function derivativeNode({ path, label, length, dynamics }: Dynamic): Node {
  const { place, derivative } = dynamics;
  const constants = "tau" in dynamics && dynamics.linear ? atOrigin(derivative) : [];
  const shifts = constants.some((each) => each.op !== "const" || each.value !== 0);
  return {
    kind: "node",
    path: derivativePath(path),
    label: `the derivative of ${label}`,
    place,
    dimensions: derivative.length,
    length,
    function: shifts ? constants.map((each, k) => add(variable(elementName(k)), each)) : undefined,
  };
}

/** The network's defaults say how neurons implement the recurrent connection, as they would if it were written out. */
export function readLoop(object: Dynamic, network: Network, reader: ConnectionReader, context: ReadContext): void {
  const { path, label, dynamics, length } = object;
  const { place } = dynamics;
  const columns = range(length * dynamics.derivative.length);
  const first = "inputs" in dynamics ? dynamics.inputs : 0;
  const terms = [
    {
      source: portOf(derivativePath(path)),
      matrix: routing(
        columns.map((k) => first + k),
        columns,
      ),
    },
  ];
  const synapse = "tau" in dynamics ? reader.synapses.read(undefined, dynamics.tau) : undefined;
  reader.connections.push({ label: `the derivative of ${label}`, place, terms, post: portOf(path), synapse });
  if (!("tau" in dynamics)) return;
  const { names, body, defaults } = network;
  const post = path.slice(names.prefix.length);
  const hasOrigin = object.kind === "ensemble" && object.origins.some(({ name }) => name === FEEDBACK);
  const written: Spec.Connection = { pre: hasOrigin ? `${post}.${FEEDBACK}` : post, post, synapse: dynamics.tau };
  const layers = defaults.connection.map((layer) => layer.only(IMPLEMENTATION.connection));
  const ensemble = body.need("ensembles").need(post);
  reader.readConnection(
    new Layers(new Cursor(written, body.scope, ensemble, "dynamics"), layers),
    names,
    context,
    undefined,
  );
}

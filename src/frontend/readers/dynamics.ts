/** Reads the `dynamics` of an ensemble or a node. */

import { type Expr, variable } from "../../ir/expr/expr.ts";
import { linearise, variablesOf } from "../../ir/expr/program.ts";
import { range } from "../../ir/matrix.ts";
import { VALUE } from "../../ir/model/connection.ts";
import { DERIVATIVE, FEEDBACK, inputName, type NodeDynamics } from "../../ir/model/dynamical-system.ts";
import type { Ensemble } from "../../ir/model/model.ts";
import { unnamedPath } from "../../ir/model/names.ts";
import { portName, portOf } from "../../ir/model/ports.ts";
import { systemMatrix } from "../../nef/dynamics.ts";
import { count } from "../../support/diagnostics/format.ts";
import { LIMITS } from "../../support/diagnostics/limits.ts";
import type { Cursor } from "../cursor.ts";
import { environmentOf } from "../expression/semantic-analysis.ts";
import type * as Spec from "../generated/spec.ts";
import { readSize, requireAtMost } from "./sizes.ts";
import { numberOr, readExpression, readNumbers } from "./values.ts";

const DEFAULT_TAU = 0.1;

type Written = Cursor<Spec.Dynamics>;

/** A single constant stands for every dimension. */
function readDerivative(cursor: Written, dimensions: number, variables: [string, Expr[]][], owner: string): Expr[] {
  requireAtMost(cursor, dimensions, LIMITS.states, "state", "split the system over several objects");
  cursor.requireKnownKeys();
  const given = (cursor.isMap ? cursor.need("derivative", "give dx/dt") : cursor) as Cursor<Spec.Scalars>;
  const environment = { variables: new Map([...(environmentOf([], dimensions).variables ?? []), ...variables]) };
  const exprs = given.items().flatMap((item) => readExpression(item, environment));
  const infinite = exprs.find((expr) => expr.op === "const" && !Number.isFinite(expr.value));
  if (infinite) given.reject("the derivative is not finite", "check for a division by zero");
  if (exprs.length === dimensions) return exprs;
  if (exprs.length === 1 && exprs[0].op === "const" && !given.isList) return range(dimensions).map(() => exprs[0]);
  return given.reject(
    `the derivative has ${count(exprs.length, "element")}, but ${owner} has ${count(dimensions, "dimension")}`,
    "give one for each dimension, or change dimensions",
  );
}

const reads = (exprs: readonly Expr[], isWanted: (name: string) => boolean): boolean =>
  variablesOf(linearise(exprs)).some(isWanted);

/**
 * A linear system feeds back the ensemble's value, and any other the origin `feedback`. The spec may declare that origin, to
 * say how it is solved, and then a linear system reads it too.
 */
export function withDynamics(ensemble: Ensemble, cursor: Written, declared: Cursor<Spec.Origin> | undefined): Ensemble {
  const { dimensions, length, path, label, origins } = ensemble;
  const { place } = cursor;
  cursor
    .get("initial")
    ?.reject(
      '"initial" is only for a node, since neurons start near 0',
      `connect a short input to ${path}.${DERIVATIVE}`,
      "key",
    );
  declared?.forbid(
    ["function", "decoders", "fit", "scale", "source"],
    `cannot go with "dynamics", which gives the origin ${FEEDBACK} its function`,
  );
  const derivative = readDerivative(
    cursor,
    dimensions,
    [["t", [variable("t")]]],
    length > 1 ? `each member of ${label}` : label,
  );
  if (reads(derivative, (name) => name === "t"))
    cursor.reject(
      "neurons know nothing of the time, so an ensemble's derivative cannot use t",
      `put that part in an input, and connect it to ${path}.${DERIVATIVE}`,
    );
  const tau = numberOr(cursor.get("synapse"), DEFAULT_TAU, { above: 0 });
  const linear = systemMatrix(derivative);
  const source = portOf(path, linear && !declared ? VALUE : FEEDBACK);
  return {
    ...ensemble,
    origins: linear || declared ? origins : [...origins, { ...origins[0], name: FEEDBACK, place }],
    dynamics: { place, derivative, tau, linear, loop: unnamedPath(`${portName(source)} -> ${path}`, 0) },
  };
}

export function readNodeDynamics(node: Cursor<Spec.Node>, dimensions: number, label: string): NodeDynamics {
  const cursor = node.need("dynamics");
  cursor.forbid(["synapse"], "is only for an ensemble: a node integrates with no synapse");
  const given = node.get("inputs");
  const size = given ? readSize(given, LIMITS.functionDimensions, "input", 0) : dimensions;
  const u = range(size).map((k): [string, Expr[]] => [inputName(k), [variable(inputName(k))]]);
  const whole: [string, Expr[]][] = size > 0 ? [["u", u.flatMap(([, element]) => element)]] : [];
  const derivative = readDerivative(cursor, dimensions, [["t", [variable("t")]], ...whole, ...u], label);
  const isDriven = reads(derivative, (name) => name.startsWith("u"));
  if (!isDriven && size > 0)
    given?.reject(
      '"inputs" has no effect, since the derivative does not use u',
      "use u0, u1, ... there, or remove it",
      "key",
    );
  const first = cursor.get("initial");
  const initial = first ? readNumbers(first) : [0];
  if (initial.length !== dimensions && (first?.isList || initial.length > 1))
    first?.reject(
      `initial has ${count(initial.length, "number")}, but ${label} has ${count(dimensions, "dimension")}`,
      "give one number, or one for each dimension",
    );
  return {
    place: cursor.place,
    derivative,
    inputs: isDriven ? size : 0,
    initial: range(dimensions).map((k) => initial[k % initial.length]),
  };
}

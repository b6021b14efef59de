/** Reads origins: the functions that are decoded from an ensemble. */

import { range } from "../../../ir/matrix.ts";
import { CURRENT, INPUT, NEURONS, VALUE } from "../../../ir/model/connection.ts";
import { tableFor } from "../../../ir/model/members.ts";
import type { Ensemble, Origin } from "../../../ir/model/model.ts";
import { dynamicsOf } from "../../../ir/model/ports.ts";
import { count } from "../../../support/diagnostics/format.ts";
import { suggest } from "../../../support/diagnostics/suggest.ts";
import { subKey } from "../../../support/random-stream.ts";
import type { Cursor } from "../../cursor.ts";
import type * as Spec from "../../generated/spec.ts";
import type { ReadContext } from "../context.ts";
import { asVectors, readDeferredMatrix, readMatrix } from "../matrices.ts";
import { readFunction, readNumbers, readSeparated } from "../values.ts";
import { readPlasticity } from "./equations.ts";
import { readFit } from "./fits.ts";
import { readErrorModel, readOutputNoise } from "./origin-errors.ts";
import { readSolving } from "./solvers.ts";

/** What an origin approximates. */
export function readTarget(
  cursor: Cursor<Spec.Function>,
  ensemble: Ensemble,
): Pick<Origin, "size" | "function" | "separated" | "table" | "place"> {
  if (!cursor.isMap) {
    const code = readSeparated(cursor, ensemble.dimensions, []);
    const exprs = code.products ? readFunction(cursor, ensemble.dimensions) : code.function;
    const separated = code.products && { ...code, of: exprs };
    return { size: exprs.length, function: exprs, separated, table: undefined, place: cursor.place };
  }
  const { points, label, key } = ensemble;
  const given = cursor.need("table", "give a table, or an expression in place of the map");
  if (typeof points === "number") {
    return given.reject(
      `a table needs the points that its rows belong to, and ${label} draws its own`,
      "give the ensemble a matrix of eval_points",
    );
  }
  const table = readDeferredMatrix(given, {
    rows: points.rows,
    columns: 1,
    key: () => subKey(key, "table"),
    members: ensemble.length,
  });
  if (table.rows !== points.rows) {
    given.reject(
      `the table has ${count(table.rows, "row")}, but ${label} has ${count(points.rows, "evaluation point")}`,
      "give one row for each point",
    );
  }
  return { size: table.columns, function: undefined, table, place: cursor.place };
}

function readDecoders(cursor: Cursor<Spec.Matrix>, ensemble: Ensemble, origin: Origin, hasTarget: boolean): Origin {
  const { neurons, length, label, key } = ensemble;
  const written = readMatrix(cursor, {
    rows: origin.size,
    columns: neurons,
    key: () => subKey(key, `decoders ${origin.name}`),
    members: length,
  });
  const decoders = asVectors(cursor, written, neurons, `${label} has ${count(neurons, "neuron")}`);
  const { rows } = decoders;
  if (hasTarget && rows !== origin.size) {
    cursor.reject(
      `decoders has ${count(rows, "row")}, but the function has ${count(origin.size, "output")}`,
      "give one row for each output",
    );
  }
  if (!hasTarget && (origin.direct || origin.express || ensemble.mode === "direct")) {
    cursor.reject("this mode has no neurons for these decoders", "give the origin the function that they decode");
  }
  return {
    ...origin,
    size: rows,
    function: hasTarget ? origin.function : undefined,
    decoders: range(length).map((member) => tableFor(decoders, member).values),
  };
}

function readSource(cursor: Cursor<string>, ensemble: Ensemble): string | undefined {
  const { value } = cursor;
  const states = [CURRENT, ...Object.keys(dynamicsOf(ensemble).observables)];
  if (value === NEURONS || value === "activity" || states.includes(value))
    return states.includes(value) ? value : undefined;
  if (Object.hasOwn(ensemble.neuron.spike.observables, value))
    cursor.reject(`${ensemble.label} is in rate mode, so it has no ${value}`, "run it in spike mode");
  return cursor.reject(`unknown state "${value}"`, suggest(value, states, "states"));
}

function readScale(cursor: Cursor<Spec.Scalars>, size: number): number[] {
  const factors = readNumbers(cursor);
  if (factors.length === 1) return new Array<number>(size).fill(factors[0]);
  return factors.length === size
    ? factors
    : cursor.reject(
        `scale has ${factors.length} numbers, but the origin has ${count(size, "output")}`,
        "give one, or one for each output",
      );
}

/** Reads what the origin decodes, and with which decoders. */
function readDecoding(cursor: Cursor<Spec.Origin>, bare: Origin, ensemble: Ensemble, context: ReadContext): Origin {
  const given = cursor.get("function");
  const decoders = cursor.get("decoders");
  const fit = cursor.get("fit");
  const keys = { solver: cursor.get("solver"), noise: cursor.get("decoder_noise"), sign: cursor.get("decoder_sign") };
  const origin = { ...bare, ...readSolving(keys, ensemble, bare) };
  if (fit) {
    cursor.forbid(["decoders"], 'cannot go with "fit"');
    if (origin.solver.type === "svd" && origin.solver.cost)
      fit.reject("a fit has no points for the solver's cost to weigh", "remove the cost", "key");
    const fitted = { ...origin, ...readFit(fit, given, ensemble, context) };
    if (!origin.direct && ensemble.mode !== "direct") return fitted;
    return fitted.function
      ? { ...fitted, fit: undefined }
      : fit.reject("direct mode has no neurons to fit", "run the ensemble in spike or rate mode", "key");
  }
  const targeted = { ...origin, ...(given && readTarget(given, ensemble)) };
  if (!decoders) return targeted;
  cursor.forbid(["solver", "decoder_noise", "decoder_sign"], "has no effect on given decoders");
  return readDecoders(decoders, ensemble, targeted, given !== undefined);
}

/** `ensemble.origins[0]` is the identity, which holds the ensemble's solver and mode. */
export function readOrigin(
  name: string,
  cursor: Cursor<Spec.Origin>,
  ensemble: Ensemble,
  reserved: readonly string[],
  context: ReadContext,
): Origin {
  if (name === VALUE || name === INPUT || reserved.includes(name)) {
    cursor.reject(`an origin cannot be called "${name}", which is a state of the ensemble`, "rename it", "key");
  }
  const [base] = ensemble.origins;
  const mode = cursor.get("mode")?.value;
  const errors = cursor.get("express");
  const scale = cursor.get("scale");
  const source = cursor.get("source");
  const noise = cursor.get("noise");
  const stp = cursor.get("stp");
  const direct = mode === "direct";
  if (direct) cursor.forbid(["express", "solver", "decoder_noise", "decoder_sign"], "cannot go with direct mode");
  for (const [key, given] of Object.entries({ kill: ensemble.kill, stp })) {
    if (direct && given)
      cursor.scope.problems.warn(
        cursor.place,
        `a direct origin is computed with no neurons, so ${key} has no effect on it`,
        "take the origin out of direct mode",
      );
  }
  const express =
    !direct && ensemble.mode !== "direct" && (mode === "express" || errors || base.express) ? "fitted" : undefined;
  if (express) cursor.forbid(["source", "stp", "fit"], "needs neurons, and express mode runs none");
  cursor.requireKnownKeys();
  const origin = readDecoding(cursor, { ...base, name, place: cursor.place, direct, express }, ensemble, context);
  const decoded = source && readSource(source, ensemble);
  if (decoded && !cursor.has("decoders") && !cursor.has("fit"))
    source.reject(
      "rate curves say nothing of this state, so no decoders can be solved for it",
      'give "decoders" or "fit"',
    );
  const rest = cursor.scope.problems.all({
    scale: () => scale && readScale(scale, origin.size),
    express: () => (errors ? readErrorModel(errors, ensemble.dimensions, origin.size) : express),
    plasticity: () => stp && readPlasticity(stp, name, context.dt),
    outputNoise: () =>
      noise && readOutputNoise(noise, ensemble.length * origin.size, subKey(ensemble.noiseKey, name), context),
  });
  // With no neurons, there is no plasticity and no error to model.
  const exact = direct || ensemble.mode === "direct";
  return { ...origin, ...rest, source: decoded, ...(exact && { express: undefined, plasticity: undefined }) };
}

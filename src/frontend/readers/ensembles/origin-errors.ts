/** Reads the errors that a spec adds to an origin on purpose: its `noise`, and the error model of `express`. */

import { constant, type Expr, variable } from "../../../ir/expr/expr.ts";
import { range } from "../../../ir/matrix.ts";
import type { ErrorModel, Origin } from "../../../ir/model/model.ts";
import { autoregression } from "../../../numerics/autoregression.ts";
import { count } from "../../../support/diagnostics/format.ts";
import type { StreamKey } from "../../../support/random-stream.ts";
import type { Cursor } from "../../cursor.ts";
import { environmentOf } from "../../expression/semantic-analysis.ts";
import type * as Spec from "../../generated/spec.ts";
import type { ReadContext } from "../context.ts";
import { readNoise, readSignal } from "../signals.ts";
import { readExpression, readNumbers } from "../values.ts";

const NOISE_KEYS = ["mean", "sd", "frequency", "seed"] as const;

export function readOutputNoise(
  cursor: Cursor<Spec.OutputNoise>,
  size: number,
  key: StreamKey,
  { dt, synapses }: ReadContext,
): Origin["outputNoise"] {
  const context = { dt, key, size };
  const synapse = synapses.read(cursor.get("synapse"), 0);
  if (!cursor.isMap || cursor.keys().some((key) => ![...NOISE_KEYS, "synapse", "description"].includes(key))) {
    cursor.forbid(NOISE_KEYS, "cannot go with the keys of an input");
    return { signal: readSignal(cursor, context), synapse };
  }
  return { signal: readNoise(cursor as Cursor<Spec.Noise>, context), synapse };
}

function readLags(lags: Cursor<Spec.Numbers>): number[] {
  const autocorrelation = lags.items().flatMap((item) => readNumbers(item.scalar()));
  if (autocorrelation.length > 200) lags.reject("there are more than 200 lags", "give fewer");
  if (!autoregression(autocorrelation)) {
    lags.reject(
      "the autocorrelation is not positive definite, so no noise has it",
      "list the lags from 1 step on, leaving out lag 0, and move them towards 0",
    );
  }
  return autocorrelation;
}

/** One list of lags for all outputs, or a list for each. */
function readAutocorrelations(cursor: Cursor<Spec.Numbers> | undefined, size: number): number[][] {
  if (!cursor?.items().some((item) => item.isList)) return new Array(size).fill(cursor ? readLags(cursor) : []);
  if (cursor.length !== size && cursor.length !== 1)
    cursor.reject(
      `autocorrelation has ${count(cursor.length, "list")}, but the origin has ${count(size, "output")}`,
      "give one list of lags, or one for each output",
    );
  const lists = cursor.items().map(readLags);
  return range(size).map((k) => lists[k % lists.length]);
}

export function readErrorModel(cursor: Cursor<Spec.Express>, dimensions: number, size: number): ErrorModel {
  const outputs = range(size).map((k) => variable(`y${k}`));
  const variables = new Map([
    ...(environmentOf([], dimensions).variables ?? []),
    ["y", outputs],
    ...outputs.map((y, k) => [`y${k}`, [y]] as const),
  ]);
  const perOutput = (given: Cursor<Spec.Scalars> | undefined): Expr[] => {
    const exprs = given?.items().flatMap((item) => readExpression(item, { variables })) ?? [constant(0)];
    if (exprs.length !== 1 && exprs.length !== size)
      given?.reject(
        `${given.name} has ${count(exprs.length, "value")}, but the origin has ${count(size, "output")}`,
        "give one, or one for each output",
      );
    return range(size).map((k) => exprs[k % exprs.length]);
  };
  const autocorrelation = readAutocorrelations(cursor.get("autocorrelation"), size);
  cursor.requireKnownKeys();
  return { sd: perOutput(cursor.get("sd")), distortion: perOutput(cursor.get("distortion")), autocorrelation };
}

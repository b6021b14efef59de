import { substituter, variable } from "../ir/expr.ts";
import { linearise } from "../ir/program.ts";
import type { Signal, Waveform } from "../ir/signal.ts";
import { brief, count } from "../ir/words.ts";
import { Cursor } from "./cursor.ts";
import type * as Spec from "./generated/spec.ts";
import { numberOr, readNumber, readNumbers, readSingleExpression, readWhole } from "./values.ts";

export const MOST_DIMENSIONS = 10_000_000;

const [t, i] = [[variable("t")], [variable("i")]];
const environment = { variables: new Map(Object.entries({ t, i, x0: t })) };

/** A waveform, and the size that its values have if they are written as vectors. */
type Shaped = (size: number | undefined) => { readonly waveform: Waveform; readonly size: number };

const rejectSize = (cursor: Cursor<unknown>, given: number, size: number): never =>
  cursor.reject(
    `this has ${count(given, "value")}, but the signal has ${count(size, "dimension")}`,
    `give ${size}, or one for all`,
  );

const readValue =
  (cursor: Cursor<Spec.Scalars>): Shaped =>
  (size) => {
    const exprs = cursor.items().map((item) => readSingleExpression(item, environment));
    if (exprs.length === 0) cursor.reject("the list of values is empty", "give at least one");
    for (const expr of exprs) {
      if (expr.op === "const" && !Number.isFinite(expr.value))
        cursor.reject(`the value is ${expr.value}`, "give a finite value");
    }
    if (exprs.length > 1 && size !== undefined && exprs.length !== size) rejectSize(cursor, exprs.length, size);
    const program = linearise(exprs.length === 1 ? exprs : exprs.map((expr, k) => substituter({ i: k })(expr)));
    return { waveform: { kind: "expression", program }, size: size ?? exprs.length };
  };

const readPiecewise =
  (cursor: Cursor<Record<string, Spec.Scalars>>): Shaped =>
  (declared) => {
    const pieces = cursor.keys().map((key) => {
      const at = cursor.need(key);
      return { at, time: readNumber(new Cursor(key, cursor.scope, cursor, key)), values: readNumbers(at) };
    });
    if (pieces.length === 0) cursor.reject("piecewise is empty", "give times and values, as in {0.2: 1, 0.7: 0}");
    pieces.sort((a, b) => a.time - b.time);
    const size = declared ?? pieces.find(({ at }) => at.isList)?.values.length ?? 1;
    const values = new Float64Array(pieces.length * size);
    pieces.forEach(({ at, time, values: own }, k) => {
      if (time === pieces[k - 1]?.time)
        at.reject(`the time ${brief(time)} comes twice`, "keep one value for it", "key");
      if (!at.isList) values.fill(own[0], k * size, (k + 1) * size);
      else if (own.length === size) values.set(own, k * size);
      else rejectSize(at, own.length, size);
    });
    return { waveform: { kind: "table", times: Float64Array.from(pieces, ({ time }) => time), values }, size };
  };

/** @param wanted The size that the signal must have, if its user sets one. A single value then serves every dimension. */
export function readSignal(cursor: Cursor<Spec.Signal>, wanted?: number): Signal {
  if (!cursor.isMap) return readValue(cursor as Cursor<Spec.Scalars>)(wanted);
  const dimensions = cursor.get("dimensions");
  const size = dimensions ? readWhole(dimensions, { atLeast: 1, atMost: MOST_DIMENSIONS }) : wanted;
  if (dimensions && wanted !== undefined && size !== wanted)
    dimensions.reject(`dimensions is ${size}, but ${wanted} are needed here`, "remove it");
  const shaped =
    cursor.oneOf(["value", "piecewise"]) === "value"
      ? readValue(cursor.need("value"))
      : readPiecewise(cursor.need("piecewise"));
  const until = cursor.has("zero_after_time") ? numberOr(cursor.get("zero_after_time"), 0, { atLeast: 0 }) : undefined;
  const signal = { ...shaped(size), until };
  cursor.requireKnownKeys();
  return signal;
}

/** Reads what shapes an ensemble's tuning curves: rates and intercepts or gains and biases, and encoders. */

import { boundsOf, staysBelowBound, uniform } from "../../../ir/distribution.ts";
import { evaluate } from "../../../ir/expr/evaluate.ts";
import { linearise } from "../../../ir/expr/program.ts";
import { range, type Table } from "../../../ir/matrix.ts";
import type { AutoTuning, Encoders, Tuning } from "../../../ir/model/model.ts";
import type { ClosedTuning, NeuronModel } from "../../../ir/model/neuron.ts";
import { USUAL_RATES } from "../../../nef/neurons/tuning.ts";
import { normaliseRows } from "../../../numerics/sampling/sphere.ts";
import { cached, mapValues } from "../../../support/collections.ts";
import { brief, count } from "../../../support/diagnostics/format.ts";
import type { Cursor, Layers } from "../../cursor.ts";
import { formOf, readData } from "../../data/read-data.ts";
import type * as Spec from "../../generated/spec.ts";
import { asVectors, fromArray, readRows, type WrittenMatrix } from "../matrices.ts";
import { readDistribution, readNumber } from "../values.ts";

const DEFAULT_INTERCEPTS = uniform(-1, 1);

const rateRanges = new WeakMap<NeuronModel, readonly [number, number]>();

/** The rates that every neuron of this model can have as its max_rate. */
const rateRangeOf = (neuron: NeuronModel, { exprs }: ClosedTuning): readonly [number, number] =>
  cached(rateRanges, neuron, () => {
    const parametersAt = (end: number) => mapValues(neuron.parameters, (each) => boundsOf(each.distribution)[end]);
    const at = (end: number) => evaluate(linearise(exprs), { ...parametersAt(end), rate: 1 }, 1);
    return [at(0)[2], at(1)[3]];
  });

/** Rejects a max_rate that is out of reach. A type with no closed form is checked later, once its curve is measured. */
export function checkRates(
  spec: Layers<Spec.Ensemble>,
  tuning: Tuning,
  neuron: NeuronModel,
  spikeStep: number | undefined,
): void {
  const closed = neuron.curve.tuning;
  if (tuning.kind !== "rates" || closed.kind !== "closed" || (closed.soft && !tuning.maxRate)) return;
  const given = spec.get("max_rate");
  const [lowest, highest] = tuning.maxRate ? boundsOf(tuning.maxRate) : USUAL_RATES;
  const [floor, ceiling] = rateRangeOf(neuron, closed);
  const at = given ?? spec.get("neuron") ?? spec.own;
  const what = (rate: number): string => `${given ? "" : "the default "}max_rate of ${brief(rate)} Hz`;
  const open = closed.soft && tuning.maxRate && staysBelowBound(tuning.maxRate);
  if (open ? highest > ceiling : highest >= ceiling) {
    at.reject(
      `${what(highest)} is out of reach: the limit is ${brief(ceiling)} Hz`,
      `tau_ref = ${brief(1 / ceiling)} s keeps rates below ${brief(ceiling)} Hz; lower max_rate or tau_ref`,
    );
  }
  if (open ? lowest < floor : lowest <= floor) {
    at.reject(
      `${what(lowest)} is out of reach: ${neuron.type} neurons can have ${brief(floor)} to ${brief(ceiling)} Hz`,
      "raise max_rate or tau_ref",
    );
  }
  if (spikeStep !== undefined && neuron.spike.oncePerStep && highest * spikeStep > 1) {
    const message = `${what(highest)} is above one spike a step, ${brief(1 / spikeStep)} Hz, so decoded values will be too small`;
    spec.own.scope.problems.warn((given ?? spec.own).place, message, "lower max_rate or dt");
  }
}

export function readTuning(spec: Layers<Spec.Ensemble>): Tuning {
  const { problems } = spec.own.scope;
  // The nearest layer decides between the two ways, so an ensemble's gain overrides a default max_rate.
  const layer = spec.layerWith("max_rate", "intercept", "gain", "bias");
  if (layer?.has("gain") || layer?.has("bias")) {
    layer.forbid(["max_rate", "intercept"], "cannot go with gain and bias, which take its place");
    const read = (key: "gain" | "bias") => () =>
      readDistribution(spec.need(key, "give both gain and bias, or neither"));
    return { kind: "currents", ...problems.all({ gain: read("gain"), bias: read("bias") }) };
  }
  const maxRate = spec.get("max_rate");
  const intercept = spec.get("intercept");
  return {
    kind: "rates",
    ...problems.all({
      maxRate: () => maxRate && readDistribution(maxRate, { above: 0 }),
      intercept: () => (intercept ? readDistribution(intercept, { below: 1 }) : DEFAULT_INTERCEPTS),
    }),
  };
}

export function readAutoTuning(spec: Layers<Spec.Ensemble>): AutoTuning | undefined {
  if (spec.get("tuning")?.value !== "auto") return undefined;
  const origins = spec.get("origins");
  const keptNoise = origins?.keys().filter((name) => origins.need(name).has("decoder_noise")) ?? [];
  return {
    own: spec.own.get("tuning")?.place,
    intercept: !spec.has("intercept"),
    encoders: !spec.has("encoders"),
    points: !spec.has("eval_points"),
    keptNoise: spec.has("decoder_noise") ? "all" : keptNoise,
  };
}

function directionsOf(cursor: Cursor<Spec.Encoders | Spec.Numbers>, written: WrittenMatrix, dimensions: number): Table {
  const copy = { ...written, values: written.values.slice() };
  const table = asVectors(cursor, copy, dimensions, `the ensemble has ${count(dimensions, "dimension")}`);
  const zero = normaliseRows(table.values, dimensions).findIndex((value) => !Number.isFinite(value));
  if (zero < 0) return table;
  const at = table.rows === cursor.length ? cursor.item(Math.floor(zero / dimensions)) : cursor;
  return at.reject("this encoder is zero, so it has no direction", "give it at least one element that is not 0");
}

/** The vectors of each member, or of all. */
function readLists(
  cursor: Cursor<Spec.Encoders>,
): { at: Cursor<Spec.Encoders | Spec.Numbers>; written: WrittenMatrix }[] {
  if (cursor.isMap) {
    const array = readData(cursor.need("file"));
    if (array.shape.length !== 3) return [{ at: cursor, written: fromArray(cursor, array) }];
    const [members, rows, columns] = array.shape;
    const own = (member: number) => array.values.subarray(member * rows * columns, (member + 1) * rows * columns);
    return range(members).map((member) => ({
      at: cursor,
      written: { rows, columns, values: own(member), flat: false },
    }));
  }
  const perMember = cursor.length > 0 && cursor.item(0).length > 0 && cursor.item(0).item(0).isList;
  return (perMember ? cursor.items() : [cursor as Cursor<Spec.Numbers>]).map((at) => ({ at, written: readRows(at) }));
}

export function readEncoders(
  cursor: Cursor<Spec.Encoders> | undefined,
  dimensions: number,
  neurons: number,
  length: number,
): Encoders {
  if (!cursor) return { kind: "sphere" };
  const form = cursor.isMap && formOf(cursor, ["choice", "axis", "file"]);
  if (form === "axis") return { kind: "sphere", axis: readNumber(cursor.need(form), { atLeast: 0, atMost: 1 }) };
  if (form === "choice")
    return { kind: form, tables: [directionsOf(cursor.need(form), readRows(cursor.need(form)), dimensions)] };
  const lists = readLists(cursor);
  if (lists.length > length)
    cursor.reject(
      `there are ${lists.length} lists of encoders for ${count(length, "member")}`,
      "give one list for each member",
    );
  const tables = lists.map(({ at, written }) => {
    const table = directionsOf(at, written, dimensions);
    if (table.rows > neurons) {
      cursor.scope.problems.warn(
        at.place,
        `there are ${table.rows} encoders for ${count(neurons, "neuron")}, so some go unused`,
        "add neurons, or remove encoders",
      );
    }
    return table;
  });
  return { kind: "cycle", tables };
}

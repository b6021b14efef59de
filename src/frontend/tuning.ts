/** Reads what shapes an ensemble's tuning curves: rates and intercepts or gains and biases, and encoders. */

import { cached, mapValues } from "../ir/collections.ts";
import { boundsOf, uniform } from "../ir/distribution.ts";
import { evaluate } from "../ir/evaluate.ts";
import type { Table } from "../ir/matrix.ts";
import type { Encoders, NeuronModel, Tuning } from "../ir/model.ts";
import { linearise } from "../ir/program.ts";
import { brief, count } from "../ir/words.ts";
import { normaliseRows } from "../numerics/sphere.ts";
import type { Cursor, Layers } from "./cursor.ts";
import type * as Spec from "./generated/spec.ts";
import { asVectors, readRows } from "./matrices.ts";
import { readDistribution } from "./values.ts";

const [DEFAULT_RATES, DEFAULT_INTERCEPTS] = [uniform(200, 400), uniform(-1, 1)];

const ceilings = new WeakMap<NeuronModel, number>();

/** The rate that some neuron of this model may be unable to reach. */
const lowestCeiling = (neuron: NeuronModel): number =>
  cached(ceilings, neuron, () => {
    const longest = mapValues(neuron.parameters, ({ distribution }) => boundsOf(distribution)[1]);
    return evaluate(linearise([neuron.curve.tuning[2]]), longest, 1)[0];
  });

export function checkRates(
  spec: Layers<Spec.Ensemble>,
  tuning: Tuning,
  neuron: NeuronModel,
  spikeStep: number | undefined,
): void {
  if (tuning.kind !== "rates") return;
  const [given, highest, ceiling] = [spec.get("max_rate"), boundsOf(tuning.maxRate)[1], lowestCeiling(neuron)];
  const what = `${given ? "" : "the default "}max_rate of ${brief(highest)} Hz`;
  if (highest >= ceiling) {
    const hint = `tau_ref = ${brief(1 / ceiling)} s keeps rates below ${brief(ceiling)} Hz; lower max_rate or tau_ref`;
    (given ?? spec.get("neuron") ?? spec.own).reject(
      `${what} is out of reach: the limit is ${brief(ceiling)} Hz`,
      hint,
    );
  }
  if (spikeStep !== undefined && highest * spikeStep > 1) {
    const message = `${what} is above one spike a step, ${brief(1 / spikeStep)} Hz, so decoded values will be too small`;
    spec.own.scope.problems.warn(given ?? spec.own, message, "lower max_rate or dt");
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
  const [maxRate, intercept] = [spec.get("max_rate"), spec.get("intercept")];
  return {
    kind: "rates",
    ...problems.all({
      maxRate: () => (maxRate ? readDistribution(maxRate, { above: 0 }) : DEFAULT_RATES),
      intercept: () => (intercept ? readDistribution(intercept, { below: 1 }) : DEFAULT_INTERCEPTS),
    }),
  };
}

function readDirections(cursor: Cursor<Spec.Numbers>, dimensions: number): Table {
  const table = asVectors(cursor, readRows(cursor), dimensions, `the ensemble has ${count(dimensions, "dimension")}`);
  const zero = normaliseRows(table.values, dimensions).findIndex((value) => !Number.isFinite(value));
  if (zero < 0) return table;
  const at = table.rows === cursor.length ? cursor.item(Math.floor(zero / dimensions)) : cursor;
  return at.reject("this encoder is zero, so it has no direction", "give it at least one element that is not 0");
}

export function readEncoders(
  cursor: Cursor<Spec.Encoders> | undefined,
  dimensions: number,
  neurons: number,
  length: number,
): Encoders {
  if (!cursor) return { kind: "sphere" };
  if (cursor.isMap)
    return { kind: "choice", tables: [readDirections(cursor.need(cursor.oneOf(["choice"])), dimensions)] };
  const perMember = cursor.length > 0 && cursor.item(0).length > 0 && cursor.item(0).item(0).isList;
  if (perMember && cursor.length > length) {
    cursor.reject(
      `there are ${cursor.length} lists of encoders for ${count(length, "member")}`,
      "give one list for each member",
    );
  }
  const tables = (perMember ? cursor.items() : [cursor as Cursor<Spec.Numbers>]).map((list) => {
    const table = readDirections(list, dimensions);
    if (table.rows > neurons) {
      cursor.scope.problems.warn(
        list,
        `there are ${table.rows} encoders for ${count(neurons, "neuron")}, so some go unused`,
        "add neurons, or remove encoders",
      );
    }
    return table;
  });
  return { kind: "cycle", tables };
}

/** Supplies the variables of a learning rule, such as `pre` and `error`, for the rows and columns of its matrix. */

import { identityFunction, mul, sum } from "../../../ir/expr/expr.ts";
import { identity, type Matrix, range } from "../../../ir/matrix.ts";
import { NEURONS, type Rule, SPIKES, type Term, VALUE } from "../../../ir/model/connection.ts";
import type { Ensemble } from "../../../ir/model/model.ts";
import { portOf } from "../../../ir/model/ports.ts";
import { neuronsAt, type Units } from "../../../ir/model/projection.ts";
import { activitiesAlong } from "../../../nef/decoding/responses.ts";
import { type Editor, selectElements, stridedSlice, times } from "../../editor.ts";
import { encoderMatrix, type Factors } from "./factors.ts";
import type { RuleSide } from "./learning.ts";

const median = (values: Float64Array): number => {
  const sorted = values.toSorted();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
};

/** The rates of the listed neurons, halfway out along their encoders. Other units have none. */
export function typicalRates({ objects }: Editor, { port, list }: Units): number[] {
  const ensemble = port.port === NEURONS ? neuronsAt(objects, port) : undefined;
  if (!ensemble) return [];
  const rates = ensemble.members.map((member) => activitiesAlong(ensemble, member, 0.5).rates);
  return list.map((unit) => rates[Math.floor(unit / ensemble.neurons)][unit % ensemble.neurons]);
}

/** @param reached The mask of `Reach`. The rule sees the other columns as silent. */
export function columnSide(input: readonly Term[], { port, list }: Units, reached?: Float64Array): RuleSide {
  const spikes = [selectElements(portOf(port.object, SPIKES), list)];
  const mask = reached && { ...identity(list.length), values: [...reached] };
  const activity = input.map(({ source, matrix }) => ({ source, matrix: times(mask, matrix) }));
  return {
    size: list.length,
    signal: (name) => (name === "pre" ? activity : name === "pre_spikes" ? spikes : undefined),
    parameter: (name) => (name === "pre_reached" ? reached : undefined),
  };
}

/** Rows × the error's elements. An error with an element for each dimension of `post` reaches neurons through their encoders. */
function errorMatrix(
  factors: Factors,
  { port, list }: Units,
  { size, perNeuron }: NonNullable<Rule["error"]>,
  scaled: boolean,
): Matrix {
  const target = neuronsAt(factors.objects, port);
  if (port.port !== NEURONS || !target) {
    const radii = list.map((row) => (scaled && target ? target.radius[row % target.dimensions] : 1));
    return { ...identity(size), values: radii };
  }
  if (factors.projection.post.port === VALUE) return factors.encoders(scaled) as Matrix;
  return perNeuron ? identity(size) : times(selectElements(port, list).matrix, encoderMatrix(target, scaled));
}

/** @param units What the rows of the learned matrix stand for. */
export function rowSide(editor: Editor, factors: Factors, units: Units, reached?: Float64Array): RuleSide {
  const { port, list } = units;
  const { projection } = factors;
  const target = (): Ensemble => editor.ensemble(port.object);
  const memberOf = (row: number): number =>
    Math.floor(row / target()[port.port === NEURONS ? "neurons" : "dimensions"]);

  const power = (): Term => {
    const { path, dimensions, length } = target();
    const elements = range(dimensions).map((k) => [selectElements(portOf(path), stridedSlice(k, length, dimensions))]);
    const node = `${projection.path}#power`;
    const squares = [sum(identityFunction(dimensions).map((x) => mul(x, x)))];
    if (!editor.objects.has(node)) editor.node(projection, node, length, elements, { function: squares });
    return selectElements(portOf(node), list.map(memberOf));
  };

  return {
    size: list.length,
    signal(name, { error, origin = port }) {
      if (name === "post") return [selectElements(origin, list)];
      if (name === "post_spikes") return [selectElements(portOf(port.object, SPIKES), list)];
      if (name === "power") return [power()];
      if (!error || (name !== "error" && name !== "scaled_error")) return undefined;
      return [{ source: error.port, matrix: errorMatrix(factors, units, error, name === "scaled_error") }];
    },
    parameter(name) {
      if (name === "post_reached") return reached;
      if (name === "gain")
        return Float64Array.from(list, (row) => target().members[memberOf(row)].gain[row % target().neurons]);
      if (name !== "median_gain") return undefined;
      const medians = target().members.map(({ gain }) => median(gain));
      return Float64Array.from(list, (row) => medians[memberOf(row)]);
    },
  };
}

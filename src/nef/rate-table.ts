/**
 * The rate curve of a neuron that has no closed form. It is linear between knots, and its values are parameters,
 * so one kernel serves every table, even one that differs from neuron to neuron.
 */

import { add, div, ge, max, min, mul, select, sqrt, sub, sum, variable } from "../ir/expr.ts";
import { range } from "../ir/matrix.ts";
import type { Dynamics, MeasuredTuning } from "../ir/model.ts";
import { type Behaviour, J, steadyRate } from "./neuron-type.ts";

export const KNOTS = 48;

export interface RateTable {
  /** The least current that fires, and how far above it the last knot lies. */
  readonly threshold: number;
  readonly span: number;
  /** The rate at knots 0 to KNOTS, and below the threshold. Beyond the last knot it stays as it is there. */
  readonly rates: Float64Array;
  readonly below: number;
}

/** Knots crowd towards the threshold, where rates rise most steeply. */
export const knotCurrent = ({ threshold, span }: Pick<RateTable, "threshold" | "span">, knot: number): number =>
  threshold + span * (knot / KNOTS) ** 4;

const bend = (knot: number): string => `table_${knot}`;
const [threshold, span, below] = ["table_threshold", "table_span", "table_below"].map(variable);
const position = mul(KNOTS, sqrt(sqrt(div(max(sub(J, threshold), 0), span))));
// Each min(position, k) bends the line at knot k.
const line = sum(range(KNOTS).map((k) => mul(variable(bend(k + 1)), min(position, k + 1))));
const rate = [select(ge(J, threshold), max(add(variable(bend(0)), line), 0), below)] as const;

export function tableParameters({ threshold, span, below, rates }: RateTable): Record<string, number> {
  const slope = (knot: number): number => (knot > KNOTS ? 0 : rates[knot] - rates[knot - 1]);
  const bends = range(KNOTS + 1).map((knot) => [bend(knot), knot === 0 ? rates[0] : slope(knot) - slope(knot + 1)]);
  return { table_threshold: threshold, table_span: span, table_below: below, ...Object.fromEntries(bends) };
}

/** The knot just above the threshold. A max_rate below its rate would need a gain of next to nothing. */
const ONSET_KNOT = 6;

/** The least and greatest rate on the rising branch. */
export const reachOf = ({ rates }: RateTable): [number, number] => [rates[ONSET_KNOT], Math.max(...rates)];

/** The least current at which the table gives this rate. */
export function currentFor(table: RateTable, wanted: number): number {
  const knot = table.rates.findIndex((value, k) => k > ONSET_KNOT && value >= wanted);
  const [before, after] = [table.rates[knot - 1], table.rates[knot]];
  return knotCurrent(table, after > before ? knot - Math.min(1, (after - wanted) / (after - before)) : knot);
}

export function measuredBehaviour(spike: Dynamics, options: Partial<MeasuredTuning> = {}): Behaviour {
  const curve = {
    rate,
    tuning: { kind: "measured" as const, transient: options.transient ?? 0.5, range: options.range },
  };
  return { curve, spike, rate: steadyRate(curve) };
}

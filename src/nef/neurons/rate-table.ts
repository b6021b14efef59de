/**
 * The rate curve of a neuron that has no closed form. It is linear between knots, and its values are parameters,
 * so one kernel serves every table, even one that differs from neuron to neuron.
 */

import { div, ge, max, mul, select, sqrt, sub, variable } from "../../ir/expr/expr.ts";
import type { Dynamics, MeasuredTuning } from "../../ir/model/neuron.ts";
import { polyline, polylineParameters } from "../polyline.ts";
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

const [threshold, span, below] = ["table_threshold", "table_span", "table_below"].map(variable);
const position = mul(KNOTS, sqrt(sqrt(div(max(sub(J, threshold), 0), span))));
const rate = [select(ge(J, threshold), max(polyline("table", position, KNOTS + 1), 0), below)] as const;

export function tableParameters({ threshold, span, below, rates }: RateTable): Record<string, number> {
  return {
    table_threshold: threshold,
    table_span: span,
    table_below: below,
    ...polylineParameters("table", [...rates]),
  };
}

/** The knot just above the threshold. A max_rate below its rate would need a gain of next to nothing. */
const ONSET_KNOT = 6;

/** The least and greatest rate on the rising branch. */
export const rateRangeOf = ({ rates }: RateTable): [number, number] => [rates[ONSET_KNOT], Math.max(...rates)];

/** The least current at which the table gives this rate. */
export function currentFor(table: RateTable, hertz: number): number {
  const knot = table.rates.findIndex((value, k) => k > ONSET_KNOT && value >= hertz);
  const before = table.rates[knot - 1];
  const after = table.rates[knot];
  return knotCurrent(table, after > before ? knot - Math.min(1, (after - hertz) / (after - before)) : knot);
}

export function measuredBehaviour(spike: Dynamics, options: Partial<MeasuredTuning> = {}): Behaviour {
  const curve = {
    rate,
    tuning: { kind: "measured" as const, transient: options.transient ?? 0.5, range: options.range },
  };
  return { curve, spike, rate: steadyRate(curve) };
}

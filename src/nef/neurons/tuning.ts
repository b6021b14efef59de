/** Gains and biases: a neuron reaches its threshold current at its intercept, and the current of its max_rate at 1. */

import { boundsOf } from "../../ir/distribution.ts";
import { evaluate } from "../../ir/expr/evaluate.ts";
import { linearise } from "../../ir/expr/program.ts";
import type { Ensemble, Member } from "../../ir/model/model.ts";
import type { ClosedTuning } from "../../ir/model/neuron.ts";
import { brief } from "../../support/diagnostics/format.ts";
import { reject, within } from "../../support/diagnostics/problems.ts";
import type { DrawnMember } from "../decoding/sampling.ts";
import { currentFor, type RateTable, rateRangeOf } from "./rate-table.ts";

export const USUAL_RATES = [200, 400] as const;

/** The range and the inverse of the rate curves of a member's neurons. */
interface Response {
  /** The rates that neuron n's max_rate must lie between, and its default range. */
  floor(n: number): number;
  ceiling(n: number): number;
  usual(n: number): readonly [number, number];
  /** Whether a distribution's bounds are still to be checked against the ceiling. */
  readonly measured: boolean;
  /** Gives each neuron's threshold current, and the current at which it has its rate. */
  currents(rates: Float64Array): { threshold(n: number): number; top(n: number): number };
}

export function closedResponse({ exprs, soft }: ClosedTuning, { parameters, first }: DrawnMember): Response {
  const at = (rate: number | Float64Array, count: number) => evaluate(linearise(exprs), { ...parameters, rate }, count);
  const stride = Object.values(parameters).every((values) => typeof values === "number") ? 0 : 4;
  const limits = at(1, stride === 0 ? 1 : first.length);
  const ceiling = (n: number): number => limits[stride * n + 3];
  return {
    floor: (n) => limits[stride * n + 2],
    ceiling,
    usual: (n) => (soft ? [ceiling(n) / 2, ceiling(n)] : USUAL_RATES),
    measured: false,
    currents(rates) {
      const values = at(rates, rates.length);
      return { threshold: (n) => values[4 * n], top: (n) => values[4 * n + 1] };
    },
  };
}

export function measuredResponse(tables: readonly RateTable[]): Response {
  const reaches = tables.map(rateRangeOf);
  const table = (n: number) => tables[n % tables.length];
  const reach = (n: number) => reaches[n % tables.length];
  return {
    floor: (n) => reach(n)[0],
    ceiling: (n) => reach(n)[1],
    usual(n) {
      const [low, high] = reach(n);
      return low < USUAL_RATES[0] && high > USUAL_RATES[1]
        ? USUAL_RATES
        : [low + 0.4 * (high - low), low + 0.8 * (high - low)];
    },
    measured: true,
    currents: (rates) => ({ threshold: (n) => table(n).threshold, top: (n) => currentFor(table(n), rates[n]) }),
  };
}

export function tune({ tuning, place, label, neuron }: Ensemble, drawn: DrawnMember, response: Response): Member {
  const { key, encoders, parameters, first, second } = drawn;
  if (tuning.kind === "currents") return { key, encoders, parameters, bias: first, gain: second };
  const requireReach = (rate: number, n: number): void => {
    if (rate > response.floor(n) && rate < response.ceiling(n)) return;
    const low = brief(response.floor(n), 3);
    const high = brief(response.ceiling(n), 3);
    const message = `max_rate of ${brief(rate)} Hz is out of reach: the ${neuron.type} neurons of ${label} can have ${low} to ${high} Hz`;
    reject(within(place, "max_rate"), message, "keep max_rate within that range, or leave it out");
  };
  const bounds = tuning.maxRate?.kind === "uniform" && response.measured ? boundsOf(tuning.maxRate) : [];
  // These two arrays hold the rates and the intercepts until they are overwritten.
  const gain = second;
  const bias = first;
  for (let n = 0; n < gain.length; n++) {
    if (!tuning.maxRate) {
      const usual = response.usual(n);
      gain[n] = usual[0] + (usual[1] - usual[0]) * gain[n];
    }
    for (const bound of bounds) requireReach(bound, n);
    requireReach(gain[n], n);
  }
  const { threshold, top } = response.currents(gain);
  for (let n = 0; n < gain.length; n++) {
    gain[n] = (top(n) - threshold(n)) / (1 - bias[n]);
    bias[n] = threshold(n) - gain[n] * bias[n];
  }
  return { key, encoders, parameters, gain, bias };
}

/** Gains and biases: a neuron reaches its threshold current at its intercept, and the current of its max_rate at 1. */

import { boundsOf } from "../../ir/distribution.ts";
import { evaluate } from "../../ir/expr/evaluate.ts";
import { constant, div } from "../../ir/expr/expr.ts";
import { linearise, type Program } from "../../ir/expr/program.ts";
import type { Ensemble, Member } from "../../ir/model/model.ts";
import type { ClosedTuning } from "../../ir/model/neuron.ts";
import { cached } from "../../support/collections.ts";
import { brief } from "../../support/diagnostics/format.ts";
import { reject, within } from "../../support/diagnostics/problems.ts";
import type { Draws } from "../decoding/sampling.ts";
import { currentFor, type RateTable, rateRangeOf } from "./rate-table.ts";

export const USUAL_RATES = [200, 400] as const;

/** The range and the inverse of some neurons' rate curves. */
interface Response {
  /** Rows of the floor and the ceiling of max_rate, and of the ends of its default range: one for all, or one each. */
  readonly limits: Float64Array;
  /** Whether a distribution's bounds are still to be checked against the ceiling. */
  readonly measured: boolean;
  /** Gives a row for each neuron: its threshold current, and the current at which it has its rate. */
  currents(rates: Float64Array): Float64Array;
}

const LIMITS = 4;

const programs = new WeakMap<ClosedTuning, { limits: Program; currents: Program }>();

function programsOf({ exprs: [threshold, current, floor, ceiling], soft }: ClosedTuning) {
  const usual = soft ? [div(ceiling, 2), ceiling] : USUAL_RATES.map(constant);
  return { limits: linearise([floor, ceiling, ...usual]), currents: linearise([threshold, current]) };
}

export function closedResponse(tuning: ClosedTuning, parameters: Member["parameters"]): Response {
  const { limits, currents } = cached(programs, tuning, () => programsOf(tuning));
  const varied = Object.values(parameters).find((values) => typeof values !== "number");
  return {
    limits: evaluate(limits, { rate: 1, ...parameters }, varied?.length ?? 1),
    measured: false,
    currents: (rates) => evaluate(currents, { rate: rates, ...parameters }, rates.length),
  };
}

export function measuredResponse(tables: readonly RateTable[]): Response {
  const limits = tables.map(rateRangeOf).flatMap(([low, high]) => {
    const isUsual = low < USUAL_RATES[0] && high > USUAL_RATES[1];
    return [low, high, ...(isUsual ? USUAL_RATES : [low + 0.4 * (high - low), low + 0.8 * (high - low)])];
  });
  return {
    limits: new Float64Array(limits),
    measured: true,
    currents(rates) {
      const currents = new Float64Array(2 * rates.length);
      for (let n = 0; n < rates.length; n++) {
        const table = tables[n % tables.length];
        currents[2 * n] = table.threshold;
        currents[2 * n + 1] = currentFor(table, rates[n]);
      }
      return currents;
    },
  };
}

/** Turns shares of the default range into rates, if asked. Returns the first neuron whose rate is out of reach, or -1. */
function prepareRates(rates: Float64Array, limits: Float64Array, areShares: boolean): number {
  const stride = limits.length === LIMITS ? 0 : LIMITS;
  for (let n = 0, at = 0; n < rates.length; n++, at += stride) {
    if (areShares) rates[n] = limits[at + 2] + (limits[at + 3] - limits[at + 2]) * rates[n];
    if (!(rates[n] > limits[at] && rates[n] < limits[at + 1])) return n;
  }
  return -1;
}

/** `biases` holds the intercepts until it is overwritten. */
function fitLines(currents: Float64Array, gains: Float64Array, biases: Float64Array): void {
  for (let n = 0; n < gains.length; n++) {
    const gain = (currents[2 * n + 1] - currents[2 * n]) / (1 - biases[n]);
    gains[n] = gain;
    biases[n] = currents[2 * n] - gain * biases[n];
  }
}

/** Turns the draws into biases and gains, in place. */
export function tune({ tuning, place, label, neuron }: Ensemble, { first, second }: Draws, response: Response): void {
  if (tuning.kind === "currents") return;
  const { limits } = response;
  const requireReach = (rate: number, n: number): void => {
    const [floor, ceiling] = limits.subarray((LIMITS * n) % limits.length);
    if (rate > floor && rate < ceiling) return;
    const message = `max_rate of ${brief(rate)} Hz is out of reach: the ${neuron.type} neurons of ${label} can have ${brief(floor, 3)} to ${brief(ceiling, 3)} Hz`;
    reject(within(place, "max_rate"), message, "keep max_rate within that range, or leave it out");
  };
  if (tuning.maxRate?.kind === "uniform" && response.measured) {
    for (let n = 0; n < limits.length / LIMITS; n++)
      for (const bound of boundsOf(tuning.maxRate)) requireReach(bound, n);
  }
  const unreached = prepareRates(second, limits, !tuning.maxRate);
  if (unreached >= 0) requireReach(second[unreached], unreached);
  fitLines(response.currents(second), second, first);
}

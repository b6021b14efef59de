/** Warns of neurons whose currents, voltages or counts are finer than floats can hold. */

import { extremes } from "../../ir/distribution.ts";
import { evaluate } from "../../ir/expr/evaluate.ts";
import { linearise } from "../../ir/expr/program.ts";
import type { Ensemble, Member, Model } from "../../ir/model/model.ts";
import type { PerLane } from "../../ir/model/neuron.ts";
import { dynamicsOf } from "../../ir/model/ports.ts";
import { topRates } from "../../nef/decoding/responses.ts";
import { brief } from "../../support/diagnostics/format.ts";
import { type Problems, within } from "../../support/diagnostics/problems.ts";

/** The relative rounding of a 32-bit float. It is also the inverse of the largest count that one holds exactly. */
const ROUNDING = 2 ** -24;
/** The share of a neuron's range of currents that rounding may take. */
const MOST_ROUNDING_SHARE = 0.01;
/** Rounding changes a sum of so many equal terms by up to 0.3 %. */
const MOST_STEPS = 1e5;
/** A 64-bit bias near 1 holds an overdrive of this size to 1 %. */
const LEAST_OVERDRIVE = 1e-14;
/** A spike's time is read from a voltage that has decayed by exp(-dt / tau_rc), which must stay above the rounding. */
const MOST_TIME_CONSTANTS = 14;
/** If bias + gain is this near the threshold, relative to the gain, the user meant the two to be equal. */
const AT_THRESHOLD = 1e-12;

const REFERENCE = "or use --backend reference";

const fastestRate = (ensemble: Ensemble, member: Member): number =>
  extremes(topRates(ensemble, member).map(Math.abs))[1];

/** The current at each neuron's intercept. */
function thresholdsOf({ neuron: { curve }, neurons }: Ensemble, { parameters }: Member): PerLane {
  if (curve.sharp) return curve.sharp.threshold;
  if (curve.tuning.kind === "measured") return parameters.table_threshold;
  return evaluate(linearise(curve.tuning.exprs), { ...parameters, rate: 1 }, neurons).filter((_, k) => k % 4 === 0);
}

/** Counts of neurons whose currents are too faint or too steep, and the largest share of a range that rounding takes. */
interface Tally {
  faint: number;
  steep: number;
  worst: number;
}

function tallyCurrents(
  { gain: gains, bias: biases }: Member,
  thresholds: PerLane,
  folded: number,
  isTuned: boolean,
  tally: Tally,
): void {
  for (let n = 0; n < gains.length; n++) {
    const gain = Math.abs(gains[n]);
    const bias = biases[n];
    const span = bias - (typeof thresholds === "number" ? thresholds : thresholds[n]) + gain;
    const rounding = ROUNDING * (Math.abs(bias - folded) + gain);
    if (isTuned && folded !== 0 && span < LEAST_OVERDRIVE) tally.faint++;
    else if (rounding > MOST_ROUNDING_SHARE * span && (isTuned || span > AT_THRESHOLD * gain)) {
      tally.steep++;
      tally.worst = Math.max(tally.worst, rounding / Math.abs(span));
    }
  }
}

function checkCurrents(ensemble: Ensemble, problems: Problems): void {
  const { tuning, members, neurons, neuron, place, label } = ensemble;
  const isTuned = tuning.kind === "rates";
  const folded = neuron.curve.sharp?.threshold ?? 0;
  const tally = { faint: 0, steep: 0, worst: 0 };
  for (const member of members) tallyCurrents(member, thresholdsOf(ensemble, member), folded, isTuned, tally);
  const { faint, steep, worst } = tally;
  if (faint > 0) {
    problems.warnOfPrecision(
      within(place, "max_rate"),
      `max_rate is so low beside tau_rc that the currents of ${label} are lost in the rounding of the threshold`,
      "keep max_rate above 1 / (32 tau_rc): raise one of them",
    );
  }
  // Of many intercepts drawn up to 1, a few are bound to be too steep, and those neurons hardly ever fire. Listed gains
  // may come from such a draw too, so a single one counts only if rounding takes half its range.
  const isDrawn = ["uniform", "gaussian", "exponential", "cosine"].includes(
    (isTuned ? tuning.intercept : tuning.gain).kind,
  );
  if (steep > 0.1 * neurons * members.length || (!isDrawn && worst > (isTuned ? 0 : 0.5))) {
    problems.warnOfPrecision(
      within(place, isTuned ? "intercept" : "gain"),
      `the tuning curves of ${label} are too steep for 32-bit inputs, so its rates will be wrong`,
      `keep intercepts below 0.9999, ${REFERENCE}`,
    );
  }
}

/** A voltage must rise by more than its rounding in each step, and must not settle within one. */
function checkSteps(ensemble: Ensemble, dt: number, problems: Problems): void {
  const { members, neuron, place, label } = ensemble;
  const dynamics = dynamicsOf(ensemble);
  if (!Object.hasOwn(dynamics.observables, "voltage") || neuron.curve.tuning.kind !== "closed") return;
  let passed: Member["parameters"] | undefined;
  for (const member of members) {
    if (member.parameters === passed) continue;
    const { tau_rc: tauRc = 0, tau_ref: tauRef = 0 } = member.parameters;
    const isLeaky = dynamics.oncePerStep;
    const rangeOf = (values: PerLane) => extremes(typeof values === "number" ? [values] : values);
    // What a short refractory time leaves of a step is carried over to the next.
    const longestStep = dt + Math.max(0, dt - rangeOf(tauRef)[0]);
    if (isLeaky && rangeOf(tauRc)[0] * MOST_TIME_CONSTANTS < longestStep) {
      problems.warnOfPrecision(
        within(within(place, "neuron"), "tau_rc"),
        `tau_rc is too short beside dt for 32 bits to time the spikes of ${label}`,
        `keep dt below ${MOST_TIME_CONSTANTS / 2} tau_rc, or use mode: rate`,
      );
      return;
    }
    if (isLeaky && Math.max(rangeOf(tauRc)[1], rangeOf(tauRef)[1]) <= MOST_STEPS * dt) {
      passed = member.parameters;
      continue;
    }
    // A neuron that is silent within the radius may still be driven, but only a leak then says how slowly it charges.
    const fastest = fastestRate(ensemble, member);
    if (fastest * dt * MOST_STEPS < 1 && (isLeaky || fastest > 0)) {
      problems.warnOfPrecision(
        within(place, "neuron"),
        `the neurons of ${label} take over ${brief(MOST_STEPS)} steps to charge, and 32 bits lose such small changes`,
        `raise dt or the rates, ${REFERENCE}`,
      );
      return;
    }
  }
}

export function checkResolution(ensemble: Ensemble, dt: number, problems: Problems): void {
  checkCurrents(ensemble, problems);
  checkSteps(ensemble, dt, problems);
}

/** Warns if a probe that sums spikes over its interval could count beyond 2^24. */
export function checkCounts({ objects, connections, header: { dt } }: Model, problems: Problems): void {
  for (const { post, terms } of connections) {
    const probe = objects.get(post.object);
    if (probe?.kind !== "probe" || !probe.accumulate) continue;
    for (const { source } of terms) {
      const ensemble = objects.get(source.object);
      if (ensemble?.kind !== "ensemble") continue;
      const fastest = extremes(ensemble.members.map((member) => fastestRate(ensemble, member)))[1];
      if (fastest * dt * probe.every * ROUNDING <= 1) continue;
      problems.warnOfPrecision(
        within(probe.place, "interval"),
        `a neuron of ${ensemble.label} may fire more than 2^24 times in one interval, which 32 bits cannot count`,
        `shorten the interval, ${REFERENCE}`,
      );
    }
  }
}

/** Warns of values that 32-bit floats would flush to 0 or overflow, such as a radius of 1e-25. */

import { boundsOf, extremes } from "../../ir/distribution.ts";
import type { Ensemble, Input, Model } from "../../ir/model/model.ts";
import { dynamicsOf } from "../../ir/model/ports.ts";
import { brief } from "../../support/diagnostics/format.ts";
import { type Place, type Problems, within } from "../../support/diagnostics/problems.ts";
import type { Context } from "../pass.ts";

/** States are flushed to 0 below 1e-30, and a value needs 8 digits above that. */
const LEAST = 1e-22;

function peakOf(values: ArrayLike<number>): number {
  const [low, high] = extremes(values);
  return Math.max(0, -low, high);
}

/** An input's largest magnitude, or 0 if that is not known before the run. */
function peakOfInput({ signal: { waveform } }: Input): number {
  if (waveform.kind === "table" || waveform.kind === "sequence") return peakOf(waveform.values);
  if (waveform.kind !== "expression") return 0;
  const { code } = waveform.program;
  return code.every((each) => each.op === "const") ? peakOf(code.map(({ value }) => value)) : 0;
}

function warnIfTiny(problems: Problems, place: Place, what: string, size: number): void {
  if (size === 0 || size >= LEAST) return;
  problems.warnOfPrecision(
    place,
    `${what} is at most ${brief(size)}, and so small a value may turn into 0 in 32 bits`,
    "choose units in which it is nearer to 1",
  );
}

function checkEnsemble(ensemble: Ensemble, problems: Problems): void {
  const { place, label, radius, origins } = ensemble;
  warnIfTiny(problems, within(place, "radius"), `a radius of ${label}`, extremes(radius)[0]);
  for (const first of Object.values(dynamicsOf(ensemble).states)) {
    const peak = peakOf([...boundsOf(first), first.kind === "gaussian" ? first.sd : 0]);
    warnIfTiny(problems, within(place, "neuron"), `the first value of a state of ${label}`, peak);
  }
  const gain = peakOf(ensemble.members.map((member) => peakOf(member.gain)));
  const hint = "lower the gain or max_rate, or shorten tau_rc";
  // Solving squares the rates.
  if (!Number.isFinite(gain * gain)) problems.error(place, `the gains of ${label} overflow even in 64 bits`, hint);
  else if (gain > 1 / LEAST)
    problems.warnOfPrecision(place, `a gain of ${label} is ${brief(gain)}, which may overflow in 32 bits`, hint);
  const bias = peakOf(ensemble.members.map((member) => peakOf(member.bias)));
  if (gain <= 1 / LEAST && !Number.isFinite(Math.fround(bias)))
    problems.warnOfPrecision(place, `a bias of ${label} is ${brief(bias)}, which overflows in 32 bits`, "lower it");
  for (const origin of origins) {
    const peak = peakOf(origin.decoders?.map(peakOf) ?? []);
    warnIfTiny(problems, origin.place, `a decoder of ${label}`, peak);
    // Huge decoders give a finite value only from activities that are as tiny.
    if (peak > 0)
      warnIfTiny(problems, origin.place, `the activity that the decoders of ${label} are scaled for`, 1 / peak);
  }
}

export function checkMagnitudes(model: Model, { problems }: Context): Model {
  for (const object of model.objects.values()) {
    if (object.kind === "input") warnIfTiny(problems, object.place, object.label, peakOfInput(object));
    if (object.kind === "ensemble" && object.mode !== "direct") checkEnsemble(object, problems);
  }
  return model;
}

/** The code of one neuron of an ensemble: its current, its step, and all that is decoded from it or recorded. */

import { add, and, type Expr, ge, mul, ne, select, sub, sum, variable } from "../../ir/expr/expr.ts";
import { CURRENT, NEURONS, SPIKES } from "../../ir/model/connection.ts";
import type { Ensemble, Origin } from "../../ir/model/model.ts";
import type { Assignments, Dynamics } from "../../ir/model/neuron.ts";
import { dynamicsOf } from "../../ir/model/ports.ts";
import { ENCODED } from "../../ir/plan/plan.ts";
import { TIME_TOLERANCE } from "../../ir/signal.ts";
import { J, OVERDRIVE, overdriveBias } from "../../nef/neurons/neuron-type.ts";
import { drawsAt } from "../../nef/noise.ts";
import { hoistTime, type Kernel, makeKernel } from "./kernel.ts";

const [output, bias, gain, drive, t] = ["output", "bias", "gain", "drive", "t"].map(variable);
const [noise, noiseKey, otherNoiseKey, killed] = ["noise", "noise_key", "other_noise_key", "killed"].map(variable);

/** The variable that is 0 while every state of the neuron is finite, and NaN otherwise. */
export const HEALTH = "health";

/** The factor from a neuron's output to hertz. A spike is an impulse of height 1 / dt. */
export const hertzPerOutput = (dynamics: Dynamics, dt: number): number => (dynamics.output === "spikes" ? 1 / dt : 1);

/** The variable that origin number `k` decodes. */
export const decodedVariable = ({ source, plasticity }: Origin, k: number): string =>
  source || plasticity ? `decoded${k}` : "output";

export const isFragile = (ensemble: Ensemble): boolean =>
  Boolean(dynamicsOf(ensemble).fragile) || ensemble.origins.some(({ plasticity }) => plasticity);

export interface KernelOptions {
  readonly dt: number;
  readonly driven: boolean;
  readonly recorded: readonly string[];
  readonly parameters: readonly string[];
  readonly states: readonly string[];
}

function currentOf(ensemble: Ensemble, { dt, driven }: KernelOptions, base: Expr): Expr {
  // The encoders are scaled by gain / radius beforehand.
  const steady = add(add(base, variable(ENCODED)), driven ? mul(gain, drive) : 0);
  if (!ensemble.noise) return steady;
  return add(
    steady,
    mul(noise, sub(mul(2, drawsAt(ensemble.noise.frequency, dt, noiseKey, otherNoiseKey).uniform()), 1)),
  );
}

export function populationKernel(
  ensemble: Ensemble,
  options: KernelOptions,
): { kernel: Kernel; ofTime: [name: string, expr: Expr][] } {
  const { dt, recorded, parameters, states } = options;
  const { kill, origins } = ensemble;
  const dynamics = dynamicsOf(ensemble);
  const { sharp } = ensemble.neuron.curve;
  // A killed neuron gets no current, so its states come to rest. Some types fire even then, so its output is cut too.
  const unlessKilled = (value: Expr, dead = 0): Expr =>
    kill ? select(and(ne(killed, 0), ge(t, kill.at - TIME_TOLERANCE * dt)), dead, value) : value;
  const current = unlessKilled(currentOf(ensemble, options, bias));
  const activity = mul(output, hertzPerOutput(dynamics, dt));
  const observables: Record<string, Expr> = Object.assign(Object.create(null), dynamics.observables, {
    [NEURONS]: activity,
    [SPIKES]: dynamics.output === "spikes" ? output : mul(output, dt),
    [CURRENT]: sharp ? current : J,
  });
  const input: Assignments["assign"] = sharp
    ? { overdrive: unlessKilled(currentOf(ensemble, options, overdriveBias(bias, sharp.threshold)), -sharp.threshold) }
    : { J: current };
  // The CPU backend's guard against overflow takes the first variable that is assigned for the current.
  const steps: Assignments[] = [{ assign: input }, ...dynamics.step];
  if (kill) steps.push({ assign: { output: unlessKilled(output) } });

  const last: Record<string, Expr> = {};
  if (origins.some(({ plasticity }) => plasticity)) steps.push({ assign: { activity } });
  for (const [k, origin] of origins.entries()) {
    const { source, plasticity } = origin;
    steps.push(...(plasticity?.step ?? []));
    for (const [state, expr] of Object.entries(plasticity?.observables ?? {}))
      observables[`${plasticity?.origin}.${state}`] = expr;
    if (source || plasticity)
      last[decodedVariable(origin, k)] = mul(source ? observables[source] : output, plasticity?.factor ?? 1);
  }
  // A step with a threshold passes over a current that is not finite, so a state that is recorded shows it instead.
  for (const [k, port] of recorded.entries()) {
    const hides = sharp && Object.hasOwn(dynamics.observables, port);
    last[`y${k}`] = hides ? add(observables[port], sub(OVERDRIVE, OVERDRIVE)) : observables[port];
  }
  if (isFragile(ensemble)) last[HEALTH] = sum(states.map((name) => sub(variable(name), variable(name))));

  const { steps: timeless, ofTime } = hoistTime([...steps, { assign: last }]);
  return { kernel: makeKernel(timeless, parameters, isFragile(ensemble)), ofTime };
}

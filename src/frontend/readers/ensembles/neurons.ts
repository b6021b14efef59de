/** Reads an ensemble's `neuron`. */

import { boundsOf, type Distribution, fixed, type Limits, violation } from "../../../ir/distribution.ts";
import type { Dynamics, NeuronModel } from "../../../ir/model/neuron.ts";
import { integrateAndFire } from "../../../nef/neurons/integrate-and-fire.ts";
import { lif } from "../../../nef/neurons/lif.ts";
import type { NeuronType } from "../../../nef/neurons/neuron-type.ts";
import { neuronTypes } from "../../../nef/neurons/neuron-types.ts";
import { spikingFromRates } from "../../../nef/neurons/spiking.ts";
import { cached, mapValues } from "../../../support/collections.ts";
import { brief } from "../../../support/diagnostics/format.ts";
import type { Cursor, Key, Scope } from "../../cursor.ts";
import type * as Spec from "../../generated/spec.ts";
import { numberOr, readChoice, readDistribution } from "../values.ts";
import { leastMaxStep, ODE_KEYS, readOde } from "./equations.ts";

/** exp(80) is near the largest 32-bit float. */
const MOST_TIME_CONSTANTS = 80;

const TYPES = new Map<string, NeuronType | "ode">([...neuronTypes, ["ode", "ode"]]);

const allowOnly = (cursor: Cursor<Spec.Neuron> | undefined, keys: readonly string[], type: string): void =>
  cursor?.allowOnly(["type", ...keys], `is not a parameter of ${type}`);

/** Fewer than one draw in three million lies more standard deviations than this to one side of the mean. */
const TAIL = 5;

/** Each trial draws a state anew, so a Gaussian's draws cannot be checked beforehand. They are kept within the limits. */
function readInitialState(cursor: Cursor<Spec.Distribution>, limits: Limits): Distribution {
  const distribution = readDistribution(cursor, limits);
  const most = limits.atMost ?? limits.below;
  if (distribution.kind === "exponential" && distribution.high === undefined && most !== undefined)
    cursor.reject(
      `${cursor.name} cannot go above ${most}, and this distribution has no limit`,
      `give it high: ${most}`,
    );
  if (distribution.kind !== "gaussian") return distribution;
  const { mean, sd } = distribution;
  const rule = violation(mean + TAIL * sd, limits) ?? violation(mean - TAIL * sd, limits);
  if (rule) {
    cursor.scope.problems.warn(
      cursor.place,
      `${cursor.name} must be ${rule}, so a neuron that draws a value beyond that starts at the limit`,
      "use a bounded distribution, such as [low, high], or a smaller sd",
    );
  }
  return { ...distribution, least: limits.atLeast ?? limits.above, most };
}

/** A neuron model, and the distribution objects in its states that are placeholders for their initial values. */
interface Template {
  readonly model: NeuronModel;
  readonly initials: readonly Distribution[];
}

/** The result shares the template's expressions, so models that differ only in initial values are compiled once. */
function withInitialValues({ model, initials }: Template, own: readonly Distribution[]): NeuronModel {
  const started = (dynamics: Dynamics): Dynamics => ({
    ...dynamics,
    states: mapValues(dynamics.states, (initial) =>
      initials.includes(initial) ? own[initials.indexOf(initial)] : initial,
    ),
  });
  return { ...model, spike: started(model.spike), rate: started(model.rate) };
}

/** Ensembles whose neurons are written alike share one model, which lets passes reuse their work. */
export class NeuronReader {
  private readonly models = new Map<string, NeuronModel>();
  private readonly templates = new Map<string, Template>();
  private readonly written = new Map<Scope["params"], Map<string, NeuronModel>>();

  constructor(private readonly dt: number) {}

  read(cursor: Cursor<Spec.Neuron> | undefined): NeuronModel {
    const named = cursor?.isMap ? cursor.get("type") : cursor?.scalar();
    const type = named ? readChoice(named, TYPES, "neuron type") : lif;
    if (type !== "ode") return this.readBuiltIn(cursor, named?.value ?? "lif", type);
    const written = cursor as Cursor<Spec.Neuron>;
    allowOnly(written, ODE_KEYS, type);
    return this.asWritten(written, () => readOde(written, this.dt));
  }

  /** Within one scope, the same text means the same model. */
  private asWritten({ scope, value }: Cursor<Spec.Neuron>, build: () => NeuronModel): NeuronModel {
    const known = cached(this.written, scope.params, () => new Map());
    return cached(known, JSON.stringify(value), build);
  }

  private readBuiltIn(cursor: Cursor<Spec.Neuron> | undefined, name: string, type: NeuronType): NeuronModel {
    if (!cursor?.isMap && this.models.has(name)) return this.models.get(name) as NeuronModel;
    const spiking = cursor?.get("spiking")?.value;
    const settings = { ...type.parameters, ...type.initial, ...(spiking && integrateAndFire.initial) };
    allowOnly(
      cursor,
      [...Object.keys(settings), ...(type.presets ? ["preset"] : []), ...(type.maxStep ? ["max_step"] : ["spiking"])],
      name,
    );
    const chosen = cursor?.get("preset");
    const preset = chosen ? readChoice(chosen, new Map(Object.entries(type.presets ?? {})), "preset") : {};
    const distributions = mapValues(settings, (setting, key) => {
      const given = cursor?.get(key as Key<Spec.Neuron>) as Cursor<Spec.Distribution> | undefined;
      if (given) return (key in type.parameters ? readDistribution : readInitialState)(given, setting.limits);
      return key in preset ? fixed(preset[key]) : setting.default;
    });
    const maxStep = numberOr(cursor?.get("max_step"), type.maxStep ?? this.dt, { atLeast: leastMaxStep(this.dt) });
    if (cursor) this.checkMembrane(cursor, distributions);
    const parameters = mapValues(type.parameters, ({ limits }, key) => ({ distribution: distributions[key], limits }));
    const kind = `${name} ${maxStep} ${spiking} ${JSON.stringify(parameters)}`;
    const initialKeys = Object.keys(settings).filter((key) => !(key in parameters));
    const initials = initialKeys.map((key) => distributions[key]);
    const build = (): NeuronModel => {
      const template = cached(this.templates, kind, () => {
        // Copy the distributions, so that `withInitialValues` can find each state's by identity.
        const copies = mapValues(distributions, (distribution) => ({ ...distribution }));
        const plain = { type: name, parameters, ...type.build(this.dt, copies, maxStep) };
        const model = spiking ? spikingFromRates(plain, spiking, copies.initial_voltage, this.dt) : plain;
        return { model, initials: initialKeys.map((key) => copies[key]) };
      });
      return withInitialValues(template, initials);
    };
    // A list of initial values is too long for a key, so use the spec's text, which may be only the name of a file.
    if (cursor && initials.some((initial) => "values" in initial)) return this.asWritten(cursor, build);
    return cached(this.models, cursor?.isMap ? `${kind} ${JSON.stringify(initials)}` : name, build);
  }

  private checkMembrane(cursor: Cursor<Spec.Neuron>, { tau_rc, tau_ref }: Record<string, Distribution>): void {
    if (!tau_rc || !tau_ref) return;
    const least = Math.max(this.dt, boundsOf(tau_ref)[1]) / MOST_TIME_CONSTANTS;
    if (boundsOf(tau_rc)[0] >= least) return;
    (cursor.get("tau_rc") ?? cursor).reject(
      "tau_rc is too short beside dt and tau_ref",
      `times are in seconds; make it at least ${brief(least)}`,
    );
  }
}

import { boundsOf, type Distribution, fixed } from "../../../ir/distribution.ts";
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

/** A model, and the objects in its states that stand for the settings of first values. */
interface Template {
  readonly model: NeuronModel;
  readonly firsts: readonly Distribution[];
}

/** The result shares the template's expressions, so models that differ only in first values are compiled once. */
function withFirstValues({ model, firsts }: Template, own: readonly Distribution[]): NeuronModel {
  const started = (dynamics: Dynamics): Dynamics => ({
    ...dynamics,
    states: mapValues(dynamics.states, (first) => (firsts.includes(first) ? own[firsts.indexOf(first)] : first)),
  });
  return { ...model, spike: started(model.spike), rate: started(model.rate) };
}

/** Reads neuron types. Ensembles whose neurons are written alike share one model, which lets passes reuse their work. */
export class NeuronReader {
  private readonly models = new Map<string, NeuronModel>();
  private readonly templates = new Map<string, Template>();
  private readonly written = new Map<Scope, Map<string, NeuronModel>>();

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
    return cached(
      cached(this.written, scope, () => new Map()),
      JSON.stringify(value),
      build,
    );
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
      if (given) return readDistribution(given, setting.limits);
      return key in preset ? fixed(preset[key]) : setting.default;
    });
    const maxStep = numberOr(cursor?.get("max_step"), type.maxStep ?? this.dt, { atLeast: leastMaxStep(this.dt) });
    if (cursor) this.checkMembrane(cursor, distributions);
    const parameters = mapValues(type.parameters, ({ limits }, key) => ({ distribution: distributions[key], limits }));
    const kind = `${name} ${maxStep} ${spiking} ${JSON.stringify(parameters)}`;
    const firstKeys = Object.keys(settings).filter((key) => !(key in parameters));
    const firsts = firstKeys.map((key) => distributions[key]);
    const build = (): NeuronModel => {
      const template = cached(this.templates, kind, () => {
        // Each copy is an object of its own, by which the state that takes it is found.
        const copies = mapValues(distributions, (distribution) => ({ ...distribution }));
        const plain = { type: name, parameters, ...type.build(this.dt, copies, maxStep) };
        const model = spiking ? spikingFromRates(plain, spiking, copies.initial_voltage, this.dt) : plain;
        return { model, firsts: firstKeys.map((key) => copies[key]) };
      });
      return withFirstValues(template, firsts);
    };
    // A list of first values is long, and what is written for it may be only the name of a file.
    if (cursor && firsts.some((first) => "values" in first)) return this.asWritten(cursor, build);
    return cached(this.models, cursor?.isMap ? `${kind} ${JSON.stringify(firsts)}` : name, build);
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

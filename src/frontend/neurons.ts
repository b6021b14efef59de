import { cached, mapValues } from "../ir/collections.ts";
import { boundsOf, type Distribution } from "../ir/distribution.ts";
import type { NeuronModel } from "../ir/model.ts";
import { brief } from "../ir/words.ts";
import { lif } from "../nef/lif.ts";
import type { NeuronType, Setting } from "../nef/neuron-type.ts";
import { neuronTypes } from "../nef/neuron-types.ts";
import type { Cursor, Key } from "./cursor.ts";
import type * as Spec from "./generated/spec.ts";
import { readChoice, readDistribution } from "./values.ts";

/** exp(80) is near the largest 32-bit float. */
const MOST_TIME_CONSTANTS = 80;

/** Reads neuron types. Ensembles whose neurons are written alike share one model, which lets passes reuse their work. */
export class NeuronReader {
  private readonly models = new Map<string, NeuronModel>();

  constructor(private readonly dt: number) {}

  read(cursor: Cursor<Spec.Neuron> | undefined): NeuronModel {
    const named = cursor?.isMap ? cursor.get("type") : cursor?.scalar();
    const [name, type] = [named?.value ?? "lif", named ? readChoice(named, neuronTypes, "neuron type") : lif];
    const settings = { ...type.parameters, ...type.initial };
    cursor?.requireKnownKeys();
    cursor?.forbid(
      cursor.keys().filter((key) => key !== "type" && key !== "description" && !(key in settings)),
      `is not a parameter of ${name}`,
    );
    const distributions = mapValues(settings, (setting, key) => readSetting(cursor, key, setting));
    if (cursor) this.checkMembrane(cursor, distributions);
    const key = cursor?.isMap ? `${name} ${JSON.stringify(distributions)}` : name;
    return cached(this.models, key, () => this.build(name, type, distributions));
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

  private build(name: string, type: NeuronType, distributions: Record<string, Distribution>): NeuronModel {
    const parameters = mapValues(type.parameters, ({ limits }, key) => ({ distribution: distributions[key], limits }));
    return { type: name, parameters, ...type.build(this.dt, distributions) };
  }
}

function readSetting(neuron: Cursor<Spec.Neuron> | undefined, key: string, setting: Setting): Distribution {
  const cursor = neuron?.get(key as Key<Spec.Neuron>);
  return cursor ? readDistribution(cursor as Cursor<Spec.Distribution>, setting.limits) : setting.default;
}

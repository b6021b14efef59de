import type { Input, Mode } from "../../ir/model/model.ts";
import type { Place } from "../../support/diagnostics/problems.ts";
import type { StreamKey } from "../../support/random-stream.ts";
import type { SynapseReader } from "./connections/synapses.ts";
import type { NeuronReader } from "./ensembles/neurons.ts";

/** What the readers of ensembles and connections need from the enclosing network and spec. */
export interface ReadContext {
  readonly dt: number;
  /** How long the spec says that a run is. */
  readonly time: number;
  streamOf(path: string): StreamKey;
  readonly fixedSeed?: number;
  /** Overrides the mode of every ensemble that has neurons. */
  readonly mode?: Mode;
  readonly neurons: NeuronReader;
  readonly synapses: SynapseReader;
  findInput(name: string, at: Place, point?: "key"): Input;
}

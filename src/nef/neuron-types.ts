import { lif } from "./lif.ts";
import type { NeuronType } from "./neuron-type.ts";

export const neuronTypes: ReadonlyMap<string, NeuronType> = new Map(Object.entries({ lif }));

/** The neuron types, by their names in a spec. */

import { alif } from "./alif.ts";
import { hodgkinHuxley } from "./hodgkin-huxley.ts";
import { integrateAndFire } from "./integrate-and-fire.ts";
import { izhikevich } from "./izhikevich.ts";
import { lif } from "./lif.ts";
import type { NeuronType } from "./neuron-type.ts";
import { relu, sigmoid, tanh } from "./rate-neurons.ts";

export const neuronTypes: ReadonlyMap<string, NeuronType> = new Map(
  Object.entries({
    lif,
    alif,
    izhikevich,
    hodgkin_huxley: hodgkinHuxley,
    relu,
    sigmoid,
    tanh,
    integrate_and_fire: integrateAndFire,
  }),
);

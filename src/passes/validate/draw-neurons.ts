/** Draws each ensemble's encoders, gains, biases and neuron parameters, which become its `members`. */

import type { Model } from "../../ir/model/model.ts";
import { ensemblesOf } from "../../ir/model/ports.ts";
import type { Context } from "../pass.ts";
import { drawEnsembles } from "./draw-members.ts";

export async function drawNeurons(model: Model, context: Context): Promise<Model> {
  const objects = new Map(model.objects);
  const withNeurons = ensemblesOf(model).filter(({ mode }) => mode !== "direct");
  for (const ensemble of await drawEnsembles(withNeurons, model, context)) objects.set(ensemble.path, ensemble);
  return { ...model, objects };
}

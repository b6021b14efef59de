/**
 * Sets aside a few interneurons of each `dale` connection, to add inhibition beyond the range where the others
 * saturate. It moves their intercepts to 1, and gives them an origin with fixed decoders.
 */

import type { Model } from "../../ir/model/model.ts";
import { portOf } from "../../ir/model/ports.ts";
import { interneuronsOf, neuronsAt, specialProjections } from "../../ir/model/projection.ts";
import { RESERVE, RESERVE_ORIGIN } from "../../nef/synapses/dale.ts";
import { Editor } from "../editor.ts";

export function reserveInterneurons(model: Model): Model {
  if (!specialProjections(model).some(({ dale }) => dale)) return model;
  const editor = new Editor(model);
  for (const projection of specialProjections(model)) {
    const pool = projection.dale && neuronsAt(model.objects, portOf(interneuronsOf(projection)));
    if (!pool || pool.members.length === 0) continue;
    const members = pool.members.map((member) => ({
      ...member,
      bias: member.bias.map((bias, n) => (n < RESERVE.neurons ? 1 - member.gain[n] : bias)),
    }));
    editor.add({ ...pool, members });
    const decoders = members.map(() => new Float64Array(pool.neurons).fill(RESERVE.decoder, 0, RESERVE.neurons));
    editor.addOrigin(pool.path, RESERVE_ORIGIN, 1, decoders, pool.place);
  }
  return editor.done();
}

/** Adds each origin's output noise: `a.x -> b` becomes `a.x -> node -> b`, where a noise input also feeds the node. */

import type { Port } from "../../ir/model/connection.ts";
import type { Model } from "../../ir/model/model.ts";
import { ensemblesOf, portName, portOf } from "../../ir/model/ports.ts";
import { Editor, identityTerm } from "../editor.ts";

export function addOutputNoise(model: Model): Model {
  const withNoise = ensemblesOf(model).filter(({ origins }) => origins.some(({ outputNoise }) => outputNoise));
  if (withNoise.length === 0) return model;
  const editor = new Editor(model);
  const moved = new Map<string, Port>();
  for (const ensemble of withNoise) {
    editor.add({ ...ensemble, origins: ensemble.origins.map((origin) => ({ ...origin, outputNoise: undefined })) });
    for (const { name, place, outputNoise } of ensemble.origins) {
      if (!outputNoise) continue;
      const origin = portOf(ensemble.path, name);
      const { signal, synapse } = outputNoise;
      const port = portName(origin);
      const owner = { label: `the noise of ${port}`, place };
      const noise = editor.add({ kind: "input", path: `${port}#noise`, ...owner, signal });
      const noisy = editor.add({ kind: "node", path: `${port}#noisy`, ...owner, dimensions: signal.size, length: 1 });
      editor.link(owner, [identityTerm(origin, signal.size)], noisy);
      editor.link(owner, [identityTerm(noise, signal.size)], noisy, synapse);
      moved.set(port, noisy);
    }
  }
  return editor.doneRedirecting(moved);
}

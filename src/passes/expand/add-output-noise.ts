import { identity } from "../../ir/matrix.ts";
import type { Connection, Port } from "../../ir/model/connection.ts";
import type { Model } from "../../ir/model/model.ts";
import { ensemblesOf, portName, portOf, redirectSources } from "../../ir/model/ports.ts";

/** Puts a node after each noisy origin, which adds an input of noise to it. */
export function addOutputNoise(model: Model): Model {
  const objects = new Map(model.objects);
  const added: Connection[] = [];
  const moved = new Map<string, Port>();
  for (const ensemble of ensemblesOf(model)) {
    if (!ensemble.origins.some(({ outputNoise }) => outputNoise)) continue;
    objects.set(ensemble.path, {
      ...ensemble,
      origins: ensemble.origins.map((origin) => ({ ...origin, outputNoise: undefined })),
    });
    for (const { name, place, outputNoise } of ensemble.origins) {
      if (!outputNoise) continue;
      const origin = portOf(ensemble.path, name);
      const { signal, synapse } = outputNoise;
      const noise = `${portName(origin)}#noise`;
      const noisy = `${portName(origin)}#noisy`;
      const label = `the noise of ${portName(origin)}`;
      objects.set(noise, { kind: "input", path: noise, label, place, signal });
      objects.set(noisy, { kind: "node", path: noisy, label, place, dimensions: signal.size, length: 1 });
      const from = (source: Port) => ({
        label,
        place,
        terms: [{ source, matrix: identity(signal.size) }],
        post: portOf(noisy),
      });
      added.push(from(origin), { ...from(portOf(noise)), synapse });
      moved.set(portName(origin), portOf(noisy));
    }
  }
  if (moved.size === 0) return model;
  return {
    ...model,
    objects,
    connections: [...redirectSources(model.connections, (port) => moved.get(portName(port))), ...added],
  };
}

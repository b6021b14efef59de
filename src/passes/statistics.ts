/** Counts what the IR contains. `inspect` shows the difference across each pass, as in "nodes 5 -> 2". */

import type { Model, ModelObject } from "../ir/model/model.ts";
import { ensemblesOf } from "../ir/model/ports.ts";
import { delivering } from "../ir/model/projection.ts";
import type { Plan } from "../ir/plan/plan.ts";
import { total } from "../support/collections.ts";
import type { Schedule, TaskGraph } from "./lower/task-graph.ts";

export type Ir = Model | TaskGraph | Schedule | Plan;
type Counts = Readonly<Record<string, number>>;

export const objectCounts = (objects: readonly ModelObject[]): Counts => ({
  inputs: total(objects, ({ kind }) => +(kind === "input")),
  ensembles: total(objects, ({ kind }) => +(kind === "ensemble")),
  nodes: total(objects, ({ kind }) => +(kind === "node")),
});

function modelCounts(model: Model): Counts {
  const objects = [...model.objects.values()];
  const ensembles = ensemblesOf(model);
  const origins = ensembles.flatMap((ensemble) => ensemble.origins);
  const matrices = model.connections.flatMap(({ terms }) => terms.map(({ matrix }) => matrix));
  return {
    ...objectCounts(objects),
    "weight matrices": total(objects, ({ kind }) => +(kind === "weights")),
    "node functions": total(objects, (object) => +(object.kind === "node" && object.function !== undefined)),
    "distinct members": new Set(ensembles.flatMap(({ members }) => members)).size,
    origins: origins.length,
    "origins with decoders": total(origins, ({ decoders }) => +(decoders !== undefined)),
    "decoded outputs": total(origins, ({ size }) => size),
    connections: delivering(model.connections).length,
    devices: new Set(model.devices?.values()).size,
    synapses: total(delivering(model.connections), ({ synapse }) => +(synapse !== undefined)),
    "dense matrices": total(matrices, ({ form }) => +(form === "dense")),
    "matrix entries": total(matrices, ({ values }) => values.length),
  };
}

export function statisticsOf(ir: Ir): Counts {
  if ("objects" in ir) return modelCounts(ir);
  if ("slots" in ir) {
    const runs = total(ir.stages.flat(), (op) => (op.kind === "diagonal" ? op.runs.length : 0));
    return { stages: ir.stages.length, operations: ir.stages.flat().length, slots: ir.slots, "diagonal runs": runs };
  }
  const groups =
    "stages" in ir ? { levels: ir.stages.length, groups: total(ir.stages, (stage) => stage.length) } : undefined;
  return { tasks: ir.tasks.length, ...groups };
}

export function describeChange(before: Counts, after: Counts): string {
  const changes = Object.entries(after).flatMap(([name, amount]) => {
    if (amount === (before[name] ?? 0)) return [];
    return [name in before ? `${name} ${before[name]} -> ${amount}` : `${name} ${amount}`];
  });
  return changes.join(", ") || "no change";
}

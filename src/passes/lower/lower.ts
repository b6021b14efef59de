import { mapRefs } from "../../ir/matrix-product.ts";
import { VALUE } from "../../ir/model/connection.ts";
import type { Model } from "../../ir/model/model.ts";
import { portOf } from "../../ir/model/ports.ts";
import { compensate, needsCarry } from "./long-sums.ts";
import { lowerEnsemble } from "./lower-ensemble.ts";
import { lowerNode } from "./lower-node.ts";
import { lowerWeights } from "./lower-weights.ts";
import type { TaskGraph } from "./task-graph.ts";
import { Wiring } from "./wiring.ts";

/** Turns each object, and each synapse, into a task. */
export function lowerModel(model: Model): TaskGraph {
  const wiring = new Wiring(model);
  for (const object of model.objects.values()) {
    const first = wiring.tasks.length;
    const device = model.devices?.get(object.path);
    if (object.kind === "ensemble") lowerEnsemble(object, wiring);
    else if (object.kind === "node") lowerNode(object, wiring);
    else if (object.kind === "weights") lowerWeights(object, wiring);
    else if (object.kind === "probe" && object.product) {
      const { name, size, every } = object;
      const product = mapRefs(object.product, (path) => wiring.table(path));
      wiring.tasks.push({ kind: "table probe", late: true, name, size, every, product, sums: [], outputs: [] });
    } else if (object.kind === "input") {
      const outputs = [wiring.output(portOf(object.path))];
      wiring.tasks.push({ kind: "signal", name: object.path, signal: object.signal, sums: [], outputs });
    } else {
      const { name, every, accumulate, columns, ofRules } = object;
      const input = wiring.input(object, VALUE);
      const sums = [needsCarry(model, object) ? compensate(object, input, wiring) : input];
      const phase = object.ahead ? 1 : 0;
      wiring.tasks.push({
        kind: "probe",
        late: true,
        phase,
        name,
        every,
        accumulate,
        columns,
        ofRules,
        sums,
        outputs: [],
      });
    }
    for (let k = first; device && k < wiring.tasks.length; k++) wiring.tasks[k] = { ...wiring.tasks[k], device };
  }
  return {
    header: model.header,
    tasks: wiring.tasks,
    learned: wiring.learned,
    kept: wiring.kept,
    elements: wiring.elements,
  };
}

/** The last step of lowering: from a schedule of tasks to a plan with addresses. */

import { mapRefs, refsOf } from "../../ir/matrix-product.ts";
import type { MapOp, Op, Plan, ProbeOp } from "../../ir/plan/plan.ts";
import { tiledSize } from "../../ir/plan/tiles.ts";
import { groupBy, total } from "../../support/collections.ts";
import { deriveParameters } from "./kernel.ts";
import { populationOp } from "./population-op.ts";
import { productStages } from "./products.ts";
import { Slots } from "./slots.ts";
import type { MapTask, Piece, ProbeTask, Schedule, TableProbeTask, Task } from "./task-graph.ts";
import { matrixOp, scatterOp, TableList, updateOp } from "./weight-ops.ts";

function mapOp(tasks: readonly MapTask[], slots: Slots): MapOp {
  const lanes = total(tasks, (task) => task.lanes);
  const runs = tasks.map((task) => ({ task, from: 0, count: task.lanes, padded: task.lanes }));
  const { kernel } = tasks[0];
  const loads = slots.bind(runs, "loads", lanes);
  const stores = slots.bind(runs, "stores", lanes, loads);
  const parameters = deriveParameters(kernel, runs, lanes, ({ task }, name) => task.parameters[name]);
  return { kind: "map", lanes, parameters, loads, blocks: kernel.blocks, strict: kernel.strict, stores };
}

const onDevice = (device: number | undefined, ops: Op[]): Op[] => (device ? ops.map((op) => ({ ...op, device })) : ops);

/** Gives every wire its slots, in the order of computation, and turns each group into an operation. */
export function layOut({ header, tasks, elements, learned, kept, sharesRows, stages: [, ...stages] }: Schedule): Plan {
  const slots = new Slots(elements);
  const tables = new TableList();
  const recorded = new Map<Task, Plan["probes"][number]>();
  let recorders = 0;
  const probeOp = (group: readonly ProbeTask[]): ProbeOp => {
    const { address, size } = slots.place(group.map(({ sums }) => sums[0].wire));
    for (const task of group) {
      const { wire } = task.sums[0];
      const offset = slots.addressOf(wire, 0) - address;
      const { name, columns, ofRules } = task;
      recorded.set(task, { name, columns, ofRules, size: wire.size, recorder: recorders, offset });
    }
    recorders++;
    return { kind: "probe", address, size, every: group[0].every, accumulate: group[0].accumulate };
  };
  const tableProbeOps = (task: TableProbeTask): ProbeOp[] => {
    const { name, size, every, product } = task;
    recorded.set(task, { name, size, every, product: mapRefs(product, () => recorders++) });
    return refsOf(product).map((table) => ({
      kind: "probe",
      address: 0,
      size: tiledSize(table),
      every,
      accumulate: false,
      table: tables.indexOf(table),
    }));
  };

  const operations = (pieces: readonly Piece[]): Op[] => {
    const group = pieces.map(({ task }) => task);
    const task = group[0];
    const placeSums = () => slots.place(group.map(({ sums }) => sums[0].wire));
    const placeOutputs = () => slots.place(group.map(({ outputs }) => outputs[0]));
    // All tasks of a group are of one kind.
    switch (task.kind) {
      case "population":
        return [populationOp(pieces as Piece<typeof task>[], slots)];
      case "map":
        return [mapOp(group as (typeof task)[], slots)];
      case "matrix":
        return [matrixOp(group as (typeof task)[], slots, tables)];
      case "scatter":
        return [scatterOp(group as (typeof task)[], slots)];
      case "update":
        return [updateOp(group as (typeof task)[], slots, tables)];
      case "probe":
        return [probeOp(group as (typeof task)[])];
      case "table probe":
        return tableProbeOps(task);
      case "delay": {
        const { address: input, size: lanes } = placeSums();
        return [{ kind: "delay", input, output: placeOutputs().address, lanes, steps: task.steps }];
      }
      case "host": {
        const { label, file, params } = task;
        const { address: input, size: dimensions } = placeSums();
        const { address: output, size: outputs } = placeOutputs();
        return [{ kind: "host", label, file, params, input, dimensions, output, outputs }];
      }
      case "sum":
        placeSums();
        return [];
      case "signal": // All signals become the one input operation, below.
        return [];
    }
  };

  const signals = tasks.filter((task) => task.kind === "signal");
  const input = slots.place(signals.map(({ outputs }) => outputs[0]));
  // Kernels are placed before products, since a product may read the slots of a late task.
  const kernels = stages.map((groups) =>
    groups.flatMap((pieces) => onDevice(pieces[0].task.device, operations(pieces))),
  );
  const owners = new Int32Array(slots.count).fill(-1);
  owners.set(slots.owners);
  const computed = stages.flatMap((groups, k) => {
    const products: Op[][] = [];
    for (const [device, pieces] of groupBy(groups.flat(), ({ task }) => task.device)) {
      const sums = pieces.flatMap(({ task, member }) => (member === 0 ? task.sums : []));
      for (const [n, ops] of productStages(sums, slots, sharesRows).entries())
        products[n] = [...(products[n] ?? []), ...onDevice(device, ops)];
    }
    return [...products, kernels[k]];
  });
  const first: Op[] = signals.length > 0 ? [{ kind: "input", ...input }] : [];
  return {
    header,
    slots: slots.count,
    initial: { slots: Int32Array.from(slots.initial.keys()), values: Float64Array.from(slots.initial.values()) },
    stages: [first, ...computed].filter((ops) => ops.length > 0),
    signals: signals.map(({ name, signal }) => ({ name, signal })),
    probes: tasks.flatMap((task) => recorded.get(task) ?? []),
    tables: tables.list,
    settingSlots: slots.settingSlots,
    learned,
    kept: kept
      .filter(({ wire }) => wire.size > 0)
      .map(({ path, state, former, synapse, wire }) => ({
        path,
        state,
        former,
        synapse,
        address: slots.addressOf(wire, 0),
        size: wire.size,
      })),
    watches: [],
    owners,
    labels: [...slots.labels.keys()],
  };
}

import { mapRefs, refsOf } from "../../ir/matrix-product.ts";
import type { MapOp, Op, Plan, ProbeOp } from "../../ir/plan/plan.ts";
import { panelledSize } from "../../ir/plan/tiles.ts";
import { groupBy, total } from "../../support/collections.ts";
import type {
  MapTask,
  MatrixTask,
  Piece,
  PopulationTask,
  ProbeTask,
  ScatterTask,
  Schedule,
  TableProbeTask,
  Task,
  UpdateTask,
} from "./draft.ts";
import { deriveParameters } from "./kernel.ts";
import { populationOp } from "./population-op.ts";
import { productStages } from "./products.ts";
import { Cells } from "./slots.ts";
import { matrixOp, scatterOp, Tables, updateOp } from "./weight-ops.ts";

function mapOp(tasks: readonly MapTask[], cells: Cells): MapOp {
  const lanes = total(tasks, (task) => task.lanes);
  const runs = (side: "loads" | "stores") =>
    tasks.map((task) => ({
      slots: task[side],
      from: 0,
      count: task.lanes,
      padded: task.lanes,
      value: (name: string) => task.parameters[name],
    }));
  const { kernel } = tasks[0];
  const inputs = runs("loads");
  const loads = cells.bind(inputs, lanes);
  const stores = cells.bind(runs("stores"), lanes, loads);
  return {
    kind: "map",
    lanes,
    parameters: deriveParameters(kernel, inputs, lanes),
    loads,
    blocks: kernel.blocks,
    strict: kernel.strict,
    stores,
  };
}

const at = (site: number | undefined, ops: Op[]): Op[] => (site ? ops.map((op) => ({ ...op, site })) : ops);

/** Gives every wire its cells, in the order of computation, and turns each group into an operation. */
export function layOut({ header, tasks, elements, learned, kept, sharesRows, stages: [, ...stages] }: Schedule): Plan {
  const cells = new Cells(elements);
  const tables = new Tables();
  const recorded = new Map<Task, Plan["probes"][number]>();
  let recorders = 0;
  const probeOp = (group: readonly ProbeTask[]): ProbeOp => {
    const { address, size } = cells.place(group.map(({ sums }) => sums[0].wire));
    for (const task of group) {
      const {
        name,
        columns,
        sums: [{ wire }],
      } = task;
      recorded.set(task, {
        name,
        columns,
        size: wire.size,
        recorder: recorders,
        offset: cells.addressOf(wire, 0) - address,
      });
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
      size: panelledSize(table),
      every,
      accumulate: false,
      table: tables.indexOf(table),
    }));
  };

  const operations = (pieces: readonly Piece[]): Op[] => {
    const group = pieces.map(({ task }) => task);
    if (group[0].kind === "population") return [populationOp(pieces as Piece<PopulationTask>[], cells)];
    if (group[0].kind === "map") return [mapOp(group as MapTask[], cells)];
    if (group[0].kind === "probe") return [probeOp(group as ProbeTask[])];
    if (group[0].kind === "table probe") return tableProbeOps(group[0]);
    if (group[0].kind === "matrix") return [matrixOp(group as MatrixTask[], cells, tables)];
    if (group[0].kind === "scatter") return [scatterOp(group as ScatterTask[], cells)];
    if (group[0].kind === "update") return [updateOp(group as UpdateTask[], cells, tables)];
    const { address: input, size: lanes } = cells.place(group.map(({ sums }) => sums[0].wire));
    const [task] = group;
    if (task.kind !== "delay" && task.kind !== "host") return [];
    const { address: output, size: outputs } = cells.place(group.map((each) => each.outputs[0]));
    if (task.kind === "delay") return [{ kind: "delay", input, output, lanes, steps: task.steps }];
    return [
      {
        kind: "host",
        label: task.label,
        file: task.file,
        params: task.params,
        input,
        dimensions: lanes,
        output,
        outputs,
      },
    ];
  };

  const signals = tasks.filter((task) => task.kind === "signal");
  const input = cells.place(signals.map(({ outputs }) => outputs[0]));
  // Products come second, since they read the cells of late tasks too.
  const kernels = stages.map((groups) => groups.flatMap((pieces) => at(pieces[0].task.site, operations(pieces))));
  const owners = new Int32Array(cells.count).fill(-1);
  owners.set(cells.owners);
  const computed = stages.flatMap((groups, k) => {
    const products: Op[][] = [];
    for (const [site, pieces] of groupBy(groups.flat(), ({ task }) => task.site)) {
      const sums = pieces.flatMap(({ task, member }) => (member === 0 ? task.sums : []));
      for (const [n, ops] of productStages(sums, cells, sharesRows).entries())
        products[n] = [...(products[n] ?? []), ...at(site, ops)];
    }
    return [...products, kernels[k]];
  });
  const first: Op[] = signals.length > 0 ? [{ kind: "input", ...input }] : [];
  return {
    header,
    cells: cells.count,
    initial: { cells: Int32Array.from(cells.initial.keys()), values: Float64Array.from(cells.initial.values()) },
    stages: [first, ...computed].filter((ops) => ops.length > 0),
    signals: signals.map(({ name, signal }) => ({ name, signal })),
    probes: tasks.flatMap((task) => recorded.get(task) ?? []),
    tables: tables.list,
    knobs: cells.knobs,
    learned,
    kept: kept
      .filter(({ wire }) => wire.size > 0)
      .map(({ path, state, former, wire, synapse }) => ({
        path,
        state,
        former,
        synapse,
        address: cells.addressOf(wire, 0),
        size: wire.size,
      })),
    watches: [],
    owners,
    labels: [...cells.labels.keys()],
  };
}

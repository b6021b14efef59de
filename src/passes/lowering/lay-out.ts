import { total } from "../../ir/collections.ts";
import type { MapOp, Op, Plan, ProbeOp } from "../../ir/plan.ts";
import { Cells } from "./cells.ts";
import type { MapTask, Piece, PopulationTask, ProbeTask, Schedule, Task, Wire } from "./draft.ts";
import { deriveParameters } from "./kernel.ts";
import { populationOp } from "./population-op.ts";
import { productStages } from "./products.ts";

function placeSideBySide(wires: readonly Wire[], cells: Cells): { address: number; size: number } {
  const size = total(wires, (wire) => wire.size);
  const address = cells.reserve(size);
  let at = address;
  for (const wire of wires) {
    cells.assign(at, wire, 0, wire.size);
    at += wire.size;
  }
  return { address, size };
}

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
  const [{ kernel }, inputs] = [tasks[0], runs("loads")];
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

/** Gives every wire its cells, in the order of computation, and turns each group into an operation. */
export function layOut({ header, tasks, elements, stages: [, ...stages] }: Schedule): Plan {
  const cells = new Cells(elements);
  const recorded = new Map<Task, { recorder: number; offset: number }>();
  let recorders = 0;
  const probeOp = (group: readonly ProbeTask[]): ProbeOp => {
    const { address, size } = placeSideBySide(
      group.map(({ sums }) => sums[0].wire),
      cells,
    );
    for (const task of group)
      recorded.set(task, { recorder: recorders, offset: cells.addressOf(task.sums[0].wire, 0) - address });
    recorders++;
    return { kind: "probe", address, size, every: group[0].every, accumulate: group[0].accumulate };
  };
  const operations = (pieces: readonly Piece[]): Op[] => {
    const group = pieces.map(({ task }) => task);
    if (group[0].kind === "population") return [populationOp(pieces as Piece<PopulationTask>[], cells)];
    if (group[0].kind === "map") return [mapOp(group as MapTask[], cells)];
    if (group[0].kind === "probe") return [probeOp(group as ProbeTask[])];
    const { address: input, size: lanes } = placeSideBySide(
      group.map(({ sums }) => sums[0].wire),
      cells,
    );
    const [task] = group;
    if (task.kind !== "delay" && task.kind !== "host") return [];
    const { address: output, size: outputs } = placeSideBySide(
      group.map((each) => each.outputs[0]),
      cells,
    );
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
  const input = placeSideBySide(
    signals.map(({ outputs }) => outputs[0]),
    cells,
  );
  // Products come second, since they read the cells of late tasks too.
  const kernels = stages.map((groups) => groups.flatMap(operations));
  const owners = new Int32Array(cells.count).fill(-1);
  owners.set(cells.owners);
  const computed = stages.flatMap((groups, k) => {
    const sums = groups.flat().flatMap(({ task, member }) => (member === 0 ? task.sums : []));
    return [...productStages(sums, cells), kernels[k]];
  });
  const first: Op[] = signals.length > 0 ? [{ kind: "input", ...input }] : [];
  return {
    header,
    cells: cells.count,
    initial: { cells: Int32Array.from(cells.initial.keys()), values: Float64Array.from(cells.initial.values()) },
    stages: [first, ...computed].filter((ops) => ops.length > 0),
    signals: signals.map(({ name, signal }) => ({ name, signal })),
    probes: tasks.flatMap((task) => {
      const place = recorded.get(task);
      return task.kind === "probe" && place
        ? [{ name: task.name, columns: task.columns, size: task.sums[0].wire.size, ...place }]
        : [];
    }),
    owners,
    labels: [...cells.labels.keys()],
  };
}

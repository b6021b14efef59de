import { abs, div, mul, variable } from "../../ir/expr/expr.ts";
import { linearise, variablesOf } from "../../ir/expr/program.ts";
import { identity } from "../../ir/matrix.ts";
import { VALUE } from "../../ir/model/connection.ts";
import { ROW_TOTAL, type Weights } from "../../ir/model/model.ts";
import { isCarry } from "../../ir/model/neuron.ts";
import { portOf } from "../../ir/model/ports.ts";
import { paddedLanes } from "../../ir/plan/effects.ts";
import { paddedRows } from "../../ir/plan/tiles.ts";
import { cached } from "../../support/collections.ts";
import { makeKernel } from "./kernel.ts";
import type { StoredTable, Wire } from "./task-graph.ts";
import { type Wiring, wholeWire } from "./wiring.ts";

const [w, x] = ["w", "x"].map(variable);
const WEIGHTED = linearise([mul(w, x)]);
const MAGNITUDE = linearise([abs(w)]);

/** Overflows 32 bits once an output passes the limit, so that the scan for non-finite slots reports it. */
const alarm = makeKernel([{ assign: { alarm: mul(x, div(2 ** 128, variable("limit"))) } }], ["limit"], true);

function lowerLearning(
  object: Weights,
  { ports, updates, limit }: NonNullable<Weights["learning"]>,
  wiring: Wiring,
): void {
  const { path, label, rows, columns } = object;
  const table = wiring.table(path);
  const perRow = (): Wire => ({ ...wiring.wire(rows), capacity: paddedRows(rows) });

  const watched = wiring.wire(rows);
  const overflow = wiring.wire(rows, label);
  wiring.learned.push(label);
  wiring.tasks.push({
    kind: "map",
    late: true,
    kernel: alarm,
    lanes: rows,
    parameters: { limit },
    sums: [{ wire: watched, terms: [{ wire: wiring.output(portOf(path)), matrix: identity(rows) }] }],
    loads: [wholeWire("x", watched)],
    stores: [wholeWire("alarm", overflow)],
    outputs: [overflow],
  });

  // The ports are summed before any synapse is updated. Each gets its own aligned run of slots.
  const wires = new Map<string, Wire>();
  for (const [name, side] of ports) {
    const wire =
      side === "rows"
        ? perRow()
        : side === "one"
          ? wiring.wire(1)
          : { ...wiring.wire(columns), capacity: paddedLanes(columns) };
    wiring.tasks.push({ kind: "sum", late: true, sums: [wiring.input(object, name, wire)], outputs: [] });
    wires.set(name, wire);
  }
  const wireOf = (name: string): Wire => wires.get(name) as Wire;

  const tables = new Map([["w", table]]);
  const tableNamed = (name: string): StoredTable =>
    cached(tables, name, () => ({
      name: isCarry(name) ? `${name} of ${path}` : `${path} ${name}`,
      rows,
      columns,
      values: new Float64Array(rows * columns),
    }));

  let phase = 0;
  for (const { over, gate, when, assign } of updates) {
    const code = { repeat: 1, targets: Object.keys(assign), program: linearise(Object.values(assign)) };
    const used = [...new Set([...code.targets, ...variablesOf(code.program)])];
    if (used.includes(ROW_TOTAL)) {
      const ones = { ...wiring.wire(columns), initial: new Array<number>(columns).fill(1) };
      wires.set(ROW_TOTAL, perRow());
      wiring.tasks.push({
        kind: "matrix",
        late: true,
        phase: ++phase,
        table,
        program: MAGNITUDE,
        activity: 1,
        source: ones,
        sums: [],
        outputs: [wireOf(ROW_TOTAL)],
      });
    }
    const names = {
      entries: used.filter((name) => !wires.has(name)),
      ofRows: used.filter((name) => name === ROW_TOTAL || ports.get(name) === "rows"),
      ofColumns: used.filter((name) => ports.get(name) === "columns"),
    };
    wiring.tasks.push({
      kind: "update",
      late: true,
      phase: ++phase,
      over,
      names,
      code,
      entries: names.entries.map(tableNamed),
      ofRows: names.ofRows.map(wireOf),
      ofColumns: names.ofColumns.map(wireOf),
      gate: wireOf(gate ?? when),
      when: wireOf(when),
      sums: [],
      outputs: [],
    });
  }
}

/** The product is scheduled like any task. Updates run after the probes, so a change shows from the next step on. */
export function lowerWeights(object: Weights, wiring: Wiring): void {
  const { path, matrix, columns, activity, learning } = object;
  const input = wiring.input(object, VALUE, wiring.wire(columns));
  const common = { activity, sums: [input], outputs: [wiring.output(portOf(path))] };
  if (matrix.form === "sparse") wiring.tasks.push({ kind: "scatter", matrix, ...common });
  else
    wiring.tasks.push({ kind: "matrix", table: wiring.table(path), program: WEIGHTED, source: input.wire, ...common });
  if (learning) lowerLearning(object, learning, wiring);
}

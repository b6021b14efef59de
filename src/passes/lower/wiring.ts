import type { Expr } from "../../ir/expr/expr.ts";
import { linearise, programKey } from "../../ir/expr/program.ts";
import { compact, type Matrix, range, renumber, routing, sharedList, sharedRange } from "../../ir/matrix.ts";
import {
  type Connection,
  EACH_NEURON,
  type Filter,
  NEURONS,
  type Port,
  RISE,
  type Synapse,
} from "../../ir/model/connection.ts";
import type { Model, ModelObject, Weights } from "../../ir/model/model.ts";
import { inputSize, outputSize, portName, portOf, portsRead, tableAt } from "../../ir/model/ports.ts";
import { paddedRows } from "../../ir/plan/tiles.ts";
import { cached, groupBy, trimmed } from "../../support/collections.ts";
import { invariant } from "../../support/diagnostics/problems.ts";
import { type Kernel, makeKernel } from "./kernel.ts";
import type { KeptWire, StoredTable, Sum, Task, Wire, WireBinding, WireTerm } from "./task-graph.ts";

export const wholeWire = (name: string, wire: Wire): WireBinding => ({ name, wire, offset: 0, stride: 1 });

/** Collects the tasks of a task graph, and gives each port of the model its wire. */
export class Wiring {
  readonly tasks: Task[] = [];
  readonly learned: string[] = [];
  readonly kept: KeptWire[] = [];
  elements = 0;
  private readonly tables = new Map<string, StoredTable>();
  private readonly wires = new Map<string, Map<string, Wire>>();
  private readonly incoming: Map<string, Connection[]>;
  private readonly read: ReturnType<typeof portsRead>;
  private readonly filters = new Map<Filter["step"], Kernel>();
  /** By the rows that a synapse reaches, the matrix that takes its lanes there. */
  private readonly deliveries = new Map<readonly number[], Matrix>();
  private readonly signals = new Map<string, Wire>();

  constructor(readonly model: Model) {
    this.incoming = groupBy(model.connections, ({ post }) => portName(post));
    this.read = portsRead(model.connections);
  }

  wire(size: number, label?: string): Wire {
    this.elements += size;
    return { size, first: this.elements - size, label };
  }

  /** The wire of a port's output. */
  output(port: Port): Wire {
    // Looking up the port's name and then the object spares making a text of the two.
    const wires = cached(this.wires, port.port, () => new Map());
    return cached(wires, port.object, () => {
      const object = this.model.objects.get(port.object);
      const size = object && outputSize(object, port.port);
      invariant(object && size !== undefined, "a connection reads a port that does not exist");
      const wire = this.wire(size, object.label);
      return object.kind === "weights" ? { ...wire, capacity: paddedRows(size) } : wire;
    });
  }

  /** The table of the `Weights` at this path. */
  table(path: string): StoredTable {
    return cached(this.tables, path, () => {
      const object = this.model.objects.get(path);
      const { setting, rateSetting, loaded } = object?.kind === "weights" ? object : ({} as Partial<Weights>);
      return { name: path, setting: setting?.name ?? rateSetting, loaded, ...tableAt(this.model.objects, path) };
    });
  }

  isRead({ path }: ModelObject, port: string): boolean {
    return this.read.get(path)?.has(port) ?? false;
  }

  isDriven({ path }: ModelObject, port: string): boolean {
    return this.incoming.has(portName(portOf(path, port)));
  }

  /** The sum of what a port receives, on the given wire or a new one. */
  input(object: ModelObject, port: string, wire = this.wire(inputSize(object, port) ?? 0, object.label)): Sum {
    const terms: WireTerm[] = [];
    for (const connection of this.incoming.get(portName(portOf(object.path, port))) ?? []) {
      const own = connection.terms.map(({ source, matrix }) => ({ wire: this.output(source), matrix }));
      if (connection.synapse) terms.push(this.filter(connection, connection.synapse, own));
      else for (const term of own) terms.push(term);
    }
    return { wire, terms: trimmed(terms) };
  }

  /** Has the host compute an expression in `t` and `trial`, and gives its value to each of `lanes`. */
  ofTime(expr: Expr, lanes: number): Sum {
    const program = linearise([expr]);
    const source = cached(this.signals, programKey(program), () => {
      // A branch that is not taken may well be NaN, so these wires have no label.
      const wire = this.wire(1);
      this.tasks.push({
        kind: "signal",
        signal: { size: 1, waveform: { kind: "expression", program } },
        sums: [],
        outputs: [wire],
      });
      return wire;
    });
    const matrix = routing(range(lanes), new Array<number>(lanes).fill(0));
    return { wire: this.wire(lanes), terms: [{ wire: source, matrix }] };
  }

  /** Adds a synapse with one lane for each row that it reaches, and gives the term that delivers its output. */
  private filter({ label, initial, post }: Connection, synapse: Synapse, terms: readonly WireTerm[]): WireTerm {
    const { used: rows, position } = compact([...terms.map(({ matrix }) => matrix.row), initial?.rows ?? []]);
    const used = sharedList(rows);
    const lanes = used.length;
    const packed =
      used[lanes - 1] === lanes - 1
        ? terms
        : terms.map(({ wire, matrix }) => ({
            wire,
            matrix: { ...matrix, row: sharedList(renumber(matrix.row, position)) },
          }));
    const sums = [{ wire: this.wire(lanes, label), terms: packed }];
    // A checkpoint holds a value for each neuron, whether or not their drive was narrowed.
    const target = this.model.objects.get(post.object);
    const span = post.port === EACH_NEURON && target?.kind === "ensemble" ? target.neurons : undefined;
    const path = portName(span ? portOf(post.object, NEURONS) : post);
    const state = (name: string): Wire => {
      const wire = this.wire(lanes, label);
      const given = initial?.states[name];
      const former = synapse.kind === "filter" ? synapse.former?.[name] : undefined;
      this.kept.push({ path, state: name, wire, former, synapse: { kind: synapse.label, rows: used, span } });
      if (!initial || !given) return wire;
      const values = new Array<number>(lanes).fill(0);
      for (const [k, lane] of renumber(initial.rows, position).entries()) values[lane] += given[k];
      return {
        ...wire,
        initial: values,
        setting: synapse.kind === "filter" && name === RISE ? synapse.setting : undefined,
      };
    };
    const matrix = cached(this.deliveries, used, () => routing(used, sharedRange(lanes)));
    if (synapse.kind === "delay") {
      const wire = state("output");
      this.tasks.push({ kind: "delay", late: true, steps: synapse.steps, sums, outputs: [wire] });
      return { wire, matrix };
    }
    const states = synapse.states.map((name) => wholeWire(name, state(name)));
    this.tasks.push({
      kind: "map",
      late: true,
      lanes,
      kernel: cached(this.filters, synapse.step, () =>
        makeKernel(synapse.step, Object.keys(synapse.parameters), false),
      ),
      parameters: synapse.parameters,
      sums,
      loads: [wholeWire("u", sums[0].wire)].concat(states),
      stores: states,
      outputs: states.map(({ wire }) => wire),
    });
    return { wire: states[synapse.states.indexOf(synapse.output)].wire, matrix };
  }
}

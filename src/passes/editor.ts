/** Builds a changed copy of a model, for passes that add objects and connections. The original is not modified. */

import { PRODUCT } from "../ir/expr/expr.ts";
import { identity, type Matrix, range, reindex, routing, type Table, toSparse } from "../ir/matrix.ts";
import type { Connection, Port, Synapse, Term } from "../ir/model/connection.ts";
import type { Ensemble, Form, Model, ModelObject, Node } from "../ir/model/model.ts";
import { portName, portOf, redirectSources } from "../ir/model/ports.ts";
import { cached } from "../support/collections.ts";
import { invariant, type Place } from "../support/diagnostics/problems.ts";
import { compose, InnerMatrix } from "./compose.ts";

/** The label and the place in the spec that messages give for an added object. */
export type Owner = Pick<Connection, "label" | "place">;

/** A term that selects the listed elements of a port, in order. */
export const selectElements = (source: Port, list: readonly number[]): Term => ({
  source,
  matrix: routing(range(list.length), list),
});

/** A term that passes on all `size` elements of a port. */
export const identityTerm = (source: Port, size: number): Term => ({ source, matrix: identity(size) });

/** The indices first, first + stride, ..., `count` in all. */
export const stridedSlice = (first: number, count: number, stride = 1): number[] =>
  range(count).map((k) => first + k * stride);

/** outer · inner, or just `inner` if there is no `outer`. */
export const times = (outer: Matrix | undefined, inner: Matrix): Matrix =>
  outer ? compose(outer, new InnerMatrix(inner)).build() : inner;

export class Editor {
  readonly objects: Map<string, ModelObject>;
  connections: Connection[];
  private readonly forms: Map<string, Form>;

  constructor(readonly model: Model) {
    this.objects = new Map(model.objects);
    this.connections = [...model.connections];
    this.forms = new Map(model.forms);
  }

  done(): Model {
    return { ...this.model, objects: this.objects, connections: [...this.connections], forms: this.forms };
  }

  /** Like `done`, but the original connections read each port in `moved`, by `portName`, from its replacement. */
  doneRedirecting(moved: ReadonlyMap<string, Port>): Model {
    if (moved.size === 0) return this.model;
    const { connections } = this.model;
    const redirected = redirectSources(connections, (port) => moved.get(portName(port)));
    return { ...this.done(), connections: [...redirected, ...this.connections.slice(connections.length)] };
  }

  add(object: ModelObject): Port {
    this.objects.set(object.path, object);
    return portOf(object.path);
  }

  ensemble(path: string): Ensemble {
    const object = this.objects.get(path);
    invariant(object?.kind === "ensemble", `${path} is not an ensemble`);
    return object;
  }

  /** Notes how a connection is computed, for `inspect`. */
  note(path: string | undefined, form: Form["form"], reason: string): void {
    if (path !== undefined) this.forms.set(path, { form, reason });
  }

  link({ label, place }: Owner, terms: readonly Term[], post: Port, synapse?: Synapse): void {
    for (const term of terms) this.connections.push({ label, place, terms: [term], post, synapse });
  }

  /** A term that gives these values in every step. */
  constant({ label, place }: Owner, path: string, values: ArrayLike<number>): Term {
    const waveform = { kind: "table" as const, times: Float64Array.of(0), values: Float64Array.from(values) };
    const source = this.add({ kind: "input", path, label, place, signal: { size: values.length, waveform } });
    return { source, matrix: identity(values.length) };
  }

  /** Adds a node and returns its port. Lane k of the node gets element k of each input, as x0, x1, .... */
  node(
    owner: Owner,
    path: string,
    length: number,
    inputs: readonly (readonly Term[])[],
    code: Pick<Node, "function" | "inner"> = {},
  ): Port {
    const dimensions = Math.max(1, inputs.length);
    const port = this.add({ kind: "node", path, label: owner.label, place: owner.place, dimensions, length, ...code });
    for (const [k, terms] of inputs.entries()) {
      const rows = stridedSlice(k, length, dimensions);
      for (const { source, matrix } of terms) this.link(owner, [{ source, matrix: reindex(matrix, rows) }], port);
    }
    return port;
  }

  /** Multiplies the sum of `terms`, a vector of this size, by the scalar at `factor`. */
  scaled(owner: Owner, path: string, size: number, terms: readonly Term[], factor: Port): Term {
    const spread = selectElements(factor, new Array<number>(size).fill(0));
    return { source: this.node(owner, path, size, [terms, [spread]], { function: PRODUCT }), matrix: identity(size) };
  }

  /** Adds an origin with the decoders `table` (outputs × all neurons). Returns a term that sums it over the members. */
  decodeWith(path: string, name: string, { rows, values }: Table, place: Place): Term {
    const ensemble = this.ensemble(path);
    const { neurons, length } = ensemble;
    const decoders = range(length).map((member) =>
      new Float64Array(rows * neurons).map(
        (_, at) => values[(Math.floor(at / neurons) * length + member) * neurons + (at % neurons)],
      ),
    );
    const outputs = range(length * rows);
    const targets = outputs.map((k) => k % rows);
    return { source: this.addOrigin(path, name, rows, decoders, place), matrix: routing(targets, outputs) };
  }

  addOrigin(path: string, name: string, size: number, decoders: readonly Float64Array[], place: Place): Port {
    const ensemble = this.ensemble(path);
    this.add({
      ...ensemble,
      origins: [...ensemble.origins, { name, place, size, decoders, solver: { type: "least_squares" }, noise: 0 }],
    });
    return portOf(path, name);
  }

  /**
   * Adds an inlet with the encoders `matrix` (all neurons × a vector's elements). Each member takes only the elements
   * that reach it. Returns the inlet's port, and the matrix that routes the vector to it.
   */
  encodeWith(path: string, name: string, matrix: Matrix): { post: Port; matrix: Matrix } {
    const ensemble = this.ensemble(path);
    const { neurons, length } = ensemble;
    // For each member: the element of its inlet that takes each element of the vector.
    const elementMaps = range(length).map(() => new Map<number, number>());
    const entries = toSparse(matrix);
    const inletElements = entries.row.map((row, k) => {
      const own = elementMaps[Math.floor(row / neurons)];
      return cached(own, entries.column[k], () => own.size);
    });
    const size = elementMaps.reduce((most, own) => Math.max(most, own.size), 1);
    const encoders = elementMaps.map(() => new Float64Array(neurons * size));
    for (const [k, row] of entries.row.entries())
      encoders[Math.floor(row / neurons)][(row % neurons) * size + inletElements[k]] += entries.values[k];
    this.add({ ...ensemble, inlets: [...(ensemble.inlets ?? []), { name, size, encoders }] });
    const rows = elementMaps.flatMap((own, member) => [...own.values()].map((k) => member * size + k));
    const columns = elementMaps.flatMap((own) => [...own.keys()]);
    return { post: portOf(path, name), matrix: routing(rows, columns) };
  }
}

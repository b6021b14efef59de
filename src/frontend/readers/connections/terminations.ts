/**
 * Turns a connection as it is written into the plain connections and nodes of the model. "Termination" is Nengo 1.4's word
 * for a connection's receiving end, which has its transform, synapse, bias and scaling.
 */

import { PRODUCT } from "../../../ir/expr/expr.ts";
import { type Matrix, range, reindex, routing } from "../../../ir/matrix.ts";
import type { Connection, Port } from "../../../ir/model/connection.ts";
import { portOf } from "../../../ir/model/ports.ts";
import { encodingEnsemble, materialisedPart, type Projection, projectionOf } from "../../../ir/model/projection.ts";
import { cached } from "../../../support/collections.ts";
import { LIMITS } from "../../../support/diagnostics/limits.ts";
import { type Problems, Rejection } from "../../../support/diagnostics/problems.ts";
import type { Cursor } from "../../cursor.ts";
import type { Endpoint, Registry } from "../../names.ts";
import { gatherUnfiltered, type SynapseGroup, throughGroups } from "./synapse-groups.ts";

export interface Termination extends Projection {
  /** In place of `synapse` and `initial`, if the synapse is written for each dimension. */
  readonly groups?: readonly SynapseGroup[];
  /** The full path of the connection that scales this one, and where `scale_by` names it. */
  readonly scaleBy?: { readonly path: string; readonly named: Cursor<string> };
  /** Learning rules may name connections that come later, so they are read last. */
  readRules?(): Projection["rules"];
}

export class Terminations {
  /** What each termination's matrix reads, once its bias and its scaling are applied. */
  private readonly prepared = new Map<Termination, Pick<Termination, "source" | "columns">>();
  private readonly outputs = new Map<Termination, Endpoint>();
  readonly all = new Map<string, Termination>();
  private readonly finished = new Map<string, Connection>();
  private readonly pending: Termination[] = [];
  private readonly readers = new Map<string, Cursor<unknown>>();

  constructor(
    private readonly registry: Registry,
    private readonly connections: Connection[],
  ) {}

  /** A termination is missing only if it could not be read, which has been reported. */
  named(path: string): Termination {
    const termination = this.all.get(path);
    if (!termination) throw new Rejection();
    return termination;
  }

  /** A termination with its scale and its rules, once `connect` has finished it. */
  projection(path: string): Projection | undefined {
    const connection = this.finished.get(path);
    return connection && projectionOf(connection);
  }

  private link({ label, place }: Termination, source: Port, matrix: Matrix, post: Port): void {
    this.connections.push({ label, place, terms: [{ source, matrix }], post });
  }

  private scaleOf(termination: Termination, { path, named }: NonNullable<Termination["scaleBy"]>): Port {
    const scaler = this.named(path);
    if (scaler.rows.length !== 1)
      named.reject(
        `scale_by needs a connection with 1 output, but ${scaler.label} has ${scaler.rows.length}`,
        "pick one with index_pre or a transform",
      );
    if (scaler === termination || this.pending.includes(scaler)) {
      const loop = [...this.pending.slice(this.pending.indexOf(scaler)), scaler].map(({ path }) => path);
      named.reject(`scale_by goes round in a cycle: ${loop.join(" -> ")}`, "remove one of them");
    }
    if (this.pending.length > LIMITS.scalingDepth)
      named.reject(
        `scale_by leads on to more than the limit of ${LIMITS.scalingDepth} later connections`,
        "list each connection before those that it scales",
      );
    return this.output(scaler, named).port;
  }

  /** Inserts a node that adds the bias and multiplies by the scale. With a scale, its input is pairs of (element, scale). */
  private prepare(termination: Termination): Pick<Termination, "source" | "columns"> {
    const { source, columns, bias, scaleBy, label, place } = termination;
    if (!bias && !scaleBy) return termination;
    return cached(this.prepared, termination, () => {
      this.pending.push(termination);
      try {
        const scale = scaleBy && this.scaleOf(termination, scaleBy);
        const path = `${termination.path}#taken`;
        const all = range(columns.length);
        const dimensions = scale ? 2 : 1;
        this.registry.add({
          kind: "node",
          path,
          label,
          place,
          dimensions,
          length: columns.length,
          function: scale && PRODUCT,
        });
        const firsts = all.map((k) => dimensions * k);
        this.link(termination, source, routing(firsts, columns), portOf(path));
        if (scale) {
          const seconds = firsts.map((first) => first + 1);
          this.link(termination, scale, routing(seconds, new Array<number>(all.length).fill(0)), portOf(path));
        }
        if (bias) {
          const waveform = { kind: "table" as const, times: Float64Array.of(0), values: Float64Array.from(bias) };
          const constant = this.registry.add({
            kind: "input",
            path: `${termination.path}#bias`,
            label,
            place,
            signal: { size: bias.length, waveform },
          });
          this.link(termination, portOf(constant.path), routing(firsts, all), portOf(path));
        }
        return { source: portOf(path), columns: all };
      } finally {
        this.pending.pop();
      }
    });
  }

  /** Gives one connection, or one for each group of synapses. */
  private deliver(termination: Termination, post: Port, rows: readonly number[]): Connection[] {
    const { label, place, path, synapse, matrix, initial, groups } = termination;
    const { source, columns } = this.prepare(termination);
    if (groups) {
      const node = `${path}#unfiltered`;
      const terms = [{ source, matrix: reindex(matrix, range(rows.length), columns) }];
      if (!this.registry.objects.has(node))
        this.connections.push(gatherUnfiltered(this.registry, node, rows.length, { label, place, terms }));
      return throughGroups(groups, node, rows, { label, place, path, post });
    }
    const terms = [{ source, matrix: reindex(matrix, rows, columns) }];
    // `connect` sets `declared` in a copy, which is cheap only if the key is there already.
    return [
      {
        label,
        place,
        path,
        terms,
        post,
        synapse,
        initial: initial && { rows, states: initial },
        declared: undefined,
      },
    ];
  }

  /** What leaves a connection's synapse. It is made only if something reads it. */
  output(termination: Termination, reader: Cursor<unknown>): Endpoint {
    this.readers.set(termination.path, reader);
    return cached(this.outputs, termination, () => {
      const { label, place, rows } = termination;
      const path = `${termination.path}#output`;
      for (const each of this.deliver(termination, portOf(path), range(rows.length))) this.connections.push(each);
      const object = this.registry.add({ kind: "node", path, label, place, dimensions: rows.length, length: 1 });
      return { object, port: portOf(path), size: rows.length };
    });
  }

  /** Call this once all connections are read, since `scale_by` may name a later one. */
  connect(problems: Problems): void {
    for (const each of this.all.values()) {
      problems.attempt(() => {
        const { source, columns, rows, matrix, bias, scaleBy, modulatory, weights, dale, loaded, mutable } = each;
        const [delivered, ...others] = this.deliver(each, each.post, rows);
        if (!modulatory) for (const other of others) this.connections.push(other);
        const plain = modulatory ? { ...delivered, terms: [] } : delivered;
        // Reserve the connection's position before its rules are read, since they may add connections of their own.
        const position = this.connections.push(plain) - 1;
        const scale = scaleBy && this.scaleOf(each, scaleBy);
        const rules = each.readRules?.();
        const declared = { columns, rows, matrix, bias, scale, modulatory, weights, dale, rules, loaded, mutable };
        const synapses = each.groups?.map(({ synapse }) => synapse?.label ?? "none");
        const apart = plain.terms[0]?.source !== source;
        this.connections[position] = { ...plain, declared: apart ? { ...declared, source, synapses } : declared };
        this.finished.set(each.path, this.connections[position]);
      });
    }
  }

  /** Call this last. Weights that are changed one by one give a current for each neuron, and no decoded value. */
  checkOutputs(problems: Problems): void {
    for (const [path, reader] of this.readers) {
      const projection = this.projection(path);
      if (!projection || materialisedPart(projection) !== "weights") continue;
      if (!encodingEnsemble(this.registry.objects, projection)) continue;
      if (projection.weights?.kind === "full" && !projection.rules && !projection.loaded && !projection.mutable)
        continue;
      problems.error(
        reader.place,
        `${projection.label} changes single weights, so it has no decoded output`,
        `read ${projection.post.object} or its current instead`,
      );
    }
  }
}

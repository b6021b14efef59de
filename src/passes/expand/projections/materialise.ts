/** Materialises a connection's weights, decoders or transform as an explicit matrix, to rewrite, learn or set it. */

import { extremes } from "../../../ir/distribution.ts";
import {
  asMatrix,
  identity,
  type Matrix,
  multiply,
  range,
  reindex,
  routing,
  type Table,
  tableOf,
} from "../../../ir/matrix.ts";
import type { Factor } from "../../../ir/matrix-product.ts";
import { type Connection, type Part, type Port, RISE, riseOf, type Term } from "../../../ir/model/connection.ts";
import type { Model } from "../../../ir/model/model.ts";
import { matrixPath } from "../../../ir/model/names.ts";
import { outputSize } from "../../../ir/model/ports.ts";
import { materialisedPart, type Projection, partName, type Units } from "../../../ir/model/projection.ts";
import { settableLowpass } from "../../../nef/synapses/filters.ts";
import { mapValues } from "../../../support/collections.ts";
import { activityOf } from "../../analysis.ts";
import { type Editor, type Owner, selectElements, times } from "../../editor.ts";
import type { Factors } from "./factors.ts";
import { type GatedRule, learn } from "./learning.ts";
import { confineRule, reachOf } from "./reach.ts";
import { columnSide, rowSide, typicalRates } from "./sides.ts";

/** An output this many radii out, or this large where there is no radius, means that the weights have diverged. */
const MOST_RADII = 1e6;
const MOST_UNBOUNDED = 1e12;

export function limitFor(objects: Model["objects"], { object }: Port): number {
  const target = objects.get(object);
  return target?.kind === "ensemble" ? MOST_RADII * Math.max(1, extremes(target.radius)[1]) : MOST_UNBOUNDED;
}

export const learnedLabel = ({ label }: Owner): string => `the weights of ${label}`;

/** The output of a materialised connection, and those of its matrices that it has, as products for probes. */
export interface Materialised {
  /** The terms' rows are positions in `units`. */
  readonly terms: readonly Term[];
  readonly units: Units;
  /** From the connection's rows to `units`, if that is through encoders. */
  readonly encoders?: Matrix;
  readonly parts: Partial<Record<Part, Factor<string>[]>>;
}

const transformed = (term: Term, matrix: Matrix | undefined): Term => ({
  source: term.source,
  matrix: times(matrix, term.matrix),
});

class Materialiser {
  private readonly projection: Projection;

  constructor(
    private readonly editor: Editor,
    private readonly factors: Factors,
    private readonly rules: readonly GatedRule[],
  ) {
    this.projection = factors.projection;
  }

  /** How the rules change the matrix at `path`, which lies between these units. */
  private learning(path: string, input: readonly Term[], { pre, post }: { pre: Units; post: Units }) {
    const { editor, factors, projection } = this;
    const reach = reachOf(factors, pre, post);
    const rules = this.rules.map((gated) => ({ ...gated, rule: confineRule(gated.rule, reach) }));
    const sides = {
      columns: { ...columnSide(input, pre, reach.columns), rates: () => typicalRates(editor, pre) },
      rows: rowSide(editor, factors, post, reach.rows),
    };
    return { ...learn(editor, projection, path, rules, sides), limit: limitFor(editor.objects, projection.post) };
  }

  /** Adds a matrix that can change. Returns its output, and the factor by which probes refer to it. */
  private matrix(
    part: Part | "bias",
    table: Table,
    input: readonly Term[],
    learns?: { pre: Units; post: Units },
  ): { term: Term; factor: Factor<string> } {
    const { editor, projection, rules } = this;
    const path = matrixPath(projection.path, part);
    const loaded = learns && projection.loaded?.matrix && true;
    const { rows, columns } = table;
    const learning = learns && rules.length > 0 ? this.learning(path, input, learns) : undefined;
    const source = editor.add({
      kind: "weights",
      path,
      label: learning ? learnedLabel(projection) : projection.label,
      place: projection.place,
      rows,
      columns,
      matrix: asMatrix(table),
      activity: activityOf(editor.objects, input[0].source),
      setting: projection.mutable && {
        name: partName(projection.path, part),
        kind: part === "bias" ? "vector" : "matrix",
        scale: (learning ?? loaded) && part === "transform" ? projection.mutable.weight : undefined,
      },
      loaded,
      learning,
    });
    editor.link(projection, input, source);
    return { term: { source, matrix: identity(rows) }, factor: { blocks: [{ rows, columns, ref: path }] } };
  }

  private bias(): Term[] {
    const { path, bias, mutable, columns } = this.projection;
    if (!mutable) return bias ? [this.editor.constant(this.projection, `${path}#constant`, bias)] : [];
    const table = { rows: columns.length, columns: 1, values: Float64Array.from(bias ?? columns.map(() => 0)) };
    return [this.matrix("bias", table, [this.editor.constant(this.projection, `${path}#constant`, [1])]).term];
  }

  private get plainUnits(): Units {
    return { port: this.projection.post, list: this.projection.rows };
  }

  weights(table: Table): Materialised {
    const { pre, post } = this.factors;
    const encoders = this.factors.encoders();
    const bias = this.bias().map((term) => transformed(transformed(term, this.projection.matrix), encoders));
    const { term, factor } =
      this.rules.length > 0 || this.projection.mutable || this.projection.loaded?.matrix
        ? this.matrix("weights", table, [selectElements(pre.port, pre.list)], { pre, post })
        : { term: { source: pre.port, matrix: reindex(asMatrix(table), undefined, pre.list) }, factor: table };
    return {
      terms: [term, ...bias],
      units: post,
      encoders,
      parts: { weights: [factor], decoders: [factor], transform: [factor] },
    };
  }

  decoders(): Materialised {
    const { pre } = this.factors;
    const units = this.plainUnits;
    const input = [selectElements(pre.port, pre.list)];
    const { term, factor } = this.matrix("decoders", this.factors.decoderTable(), input, { pre, post: units });
    return {
      terms: [term, ...this.bias().map((bias) => transformed(bias, this.projection.matrix))],
      units,
      parts: { decoders: [factor], transform: [factor] },
    };
  }

  transform(): Materialised {
    const { source, columns, rows, matrix, mutable } = this.projection;
    const { pre, origin } = this.factors;
    const decoders = this.factors.originDecoders();
    const table =
      decoders && tableOf(decoders, outputSize(this.editor.ensemble(source.object), source.port) ?? 0, pre.list.length);
    const own =
      table && mutable && !origin?.direct && !origin?.express
        ? this.matrix("decoders", table, [selectElements(pre.port, pre.list)])
        : undefined;
    const isLearned = this.rules.length > 0 || this.projection.loaded?.matrix;
    const { transform, weight } = mutable && !isLearned ? mutable : { transform: matrix, weight: 1 };
    const input = [selectElements(own?.term.source ?? source, columns), ...this.bias()];
    const { term, factor } = this.matrix("transform", tableOf(transform, rows.length, columns.length), input, {
      pre: { port: source, list: columns },
      post: this.plainUnits,
    });

    const scaling = routing(range(rows.length), range(rows.length), weight);
    const transforms = weight === 1 ? [factor] : [tableOf(scaling, rows.length, rows.length), factor];
    const before = table
      ? [tableOf(selectElements(source, columns).matrix, columns.length, table.rows), own?.factor ?? table]
      : [];
    return {
      terms: [{ ...term, matrix: scaling }],
      units: this.plainUnits,
      parts: { transform: transforms, decoders: [...transforms, ...before] },
    };
  }
}

/** @param weights The neuron-to-neuron matrix, if that is the part to materialise. */
export function materialise(
  editor: Editor,
  factors: Factors,
  rules: readonly GatedRule[],
  weights: Table | undefined,
): Materialised {
  const materialiser = new Materialiser(editor, factors, rules);
  if (weights) return materialiser.weights(weights);
  return materialisedPart(factors.projection) === "decoders" ? materialiser.decoders() : materialiser.transform();
}

/** The materialised connection that replaces `plain`, which led to the target or to the node of `CONNECTION.output`. */
export function deliver(
  plain: Connection,
  projection: Projection,
  term: Term,
  { units, encoders }: Materialised,
  dt: number,
): Connection {
  const { path, post, initial, mutable } = projection;
  const isDirect = plain.post.object === post.object;
  const port = isDirect ? units.port : plain.post;
  const rows = isDirect ? units.list : range(units.list.length);
  const encoded = (values: readonly number[]): readonly number[] => {
    if (!encoders) return values;
    const column = { rows: values.length, columns: 1, values: Float64Array.from(values) };
    return [...multiply(tableOf(encoders, rows.length, values.length), column).values];
  };
  const states = initial && mapValues(initial, encoded);
  const moved = { ...plain, terms: [{ source: term.source, matrix: reindex(term.matrix, rows) }], post: port };
  if (mutable?.tau === undefined || plain.synapse?.kind !== "filter")
    return { ...moved, initial: states && { rows, states } };
  // Initial values add up where a row is listed twice, so only its last entry sets the rise.
  const lasts = new Map(rows.map((row, k) => [row, k]));
  const first = {
    [RISE]: rows.map((row, k) => (lasts.get(row) === k ? riseOf(mutable.tau ?? 0, dt) : 0)),
    ...(states && { s: states[plain.synapse.output] }),
  };
  return { ...moved, synapse: settableLowpass(partName(path, "synapse")), initial: { rows, states: first } };
}

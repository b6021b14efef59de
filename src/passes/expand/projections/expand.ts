/**
 * Rewrites connections with `weights`, `dale`, `learn`, `start_from` or `mutable`, and probes of matrices, as plain objects and
 * connections. For example, `a -> b` with PES becomes `a.neurons -> learned decoders -> b`, plus nodes for the rule.
 */

import { asMatrix, identity, range, routing, type Table, tableOf } from "../../../ir/matrix.ts";
import { type Factor, multiplyOut } from "../../../ir/matrix-product.ts";
import { type Connection, NEURONS, type Part, type Port } from "../../../ir/model/connection.ts";
import type { Header, Model, Origin } from "../../../ir/model/model.ts";
import { settingElement } from "../../../ir/model/names.ts";
import { portName, portOf, portsRead, tableAt } from "../../../ir/model/ports.ts";
import {
  decodedOrigin,
  delivering,
  drivenDirectly,
  interneuronsOf,
  isSpecial,
  materialisedPart,
  type Projection,
  partName,
  projectionOf,
} from "../../../ir/model/projection.ts";
import { cached, groupBy, total } from "../../../support/collections.ts";
import { listing } from "../../../support/diagnostics/format.ts";
import { Rejection } from "../../../support/diagnostics/problems.ts";
import { Editor } from "../../editor.ts";
import { amongLoops } from "../../loops.ts";
import type { Context } from "../../pass.ts";
import { needsSolving } from "../../solve/origins.ts";
import { addBiasPath, type BiasMatrices } from "./dale.ts";
import { type EncoderChanges, learnEncoders } from "./encoders.ts";
import { Factors } from "./factors.ts";
import { gateOf } from "./learning.ts";
import { deliver, type Materialised, materialise } from "./materialise.ts";
import { rewrittenWeights } from "./rewrite.ts";

/** Solves the origins at `ports` early, along with the other origins that could share their factorisations. */
async function solveSources(
  editor: Editor,
  ports: readonly Port[],
  context: Context,
): Promise<(port: Port) => Origin | undefined> {
  const needed = new Set(ports.map(portName));
  const read = portsRead([...editor.connections]);
  const objects = new Map(
    [...new Set(ports.map(({ object }) => object))].map((path) => {
      const ensemble = editor.ensemble(path);
      const origins = ensemble.origins.flatMap((origin) => {
        if (needed.has(portName(portOf(path, origin.name)))) return [{ ...origin, direct: false, express: undefined }];
        return read.get(path)?.has(origin.name) && needsSolving(ensemble, origin) && !origin.express ? [origin] : [];
      });
      return [path, { ...ensemble, origins }];
    }),
  );
  const solved = await context.solve({ ...editor.model, objects, connections: [] });
  if (context.problems.failed) throw new Rejection();
  const originAt = ({ object, port }: Port): Origin | undefined => decodedOrigin(solved.objects, portOf(object, port));
  for (const path of objects.keys()) {
    const ensemble = editor.ensemble(path);
    editor.add({
      ...ensemble,
      origins: ensemble.origins.map((origin) =>
        origin.direct || origin.express ? origin : (originAt(portOf(path, origin.name)) ?? origin),
      ),
    });
  }
  return originAt;
}

function reasonFor({ weights, rules = [], loaded }: Projection, part: Part): string {
  const types = rules.filter(({ learns }) => learns !== "encoders").map(({ type }) => type);
  if (types.length > 0) return `${listing(types)} ${types.length > 1 ? "change" : "changes"} its ${part}`;
  if (loaded?.matrix) return `it starts from ${loaded.file}`;
  if (!weights) return "it is mutable";
  return weights.kind === "full" ? "it is asked to stay full" : `a ${weights.kind} rewrites its weights`;
}

/** A transform from `start_from` stands in for the spec's. */
function withLoadedTransform(projection: Projection): Projection {
  const { loaded, rows, columns } = projection;
  if (loaded?.matrix?.part !== "transform") return projection;
  const table = { rows: rows.length, columns: columns.length, values: loaded.matrix.values };
  return { ...projection, matrix: asMatrix(table) };
}

class Expansion {
  readonly rates: NonNullable<Header["settings"]>[number][] = [];
  readonly learners: NonNullable<Header["learners"]>[number][] = [];
  /** Builds each matrix that a probe may ask for, by `partName`. */
  readonly parts = new Map<string, () => Factor<string>[]>();
  private readonly replacements = new Map<string, (plain: Connection) => Connection>();
  private readonly encoderRules = new Map<string, EncoderChanges>();
  private looped?: Set<string>;
  private driven?: Set<string>;
  private readonly learnedEncoders = new Map<string, Factor<string>>();

  constructor(
    private readonly editor: Editor,
    private readonly solved: (port: Port) => Origin | undefined,
    private readonly context: Context,
  ) {}

  /** Whether a connection lies on a loop, and whether its source's neurons are driven directly. */
  private situationOf({ source, post }: Projection): { looped: boolean; driven: boolean } {
    const { connections } = this.editor.model;
    this.looped ??= amongLoops(connections);
    this.driven ??= drivenDirectly(connections);
    return {
      looped: this.looped.has(source.object) && this.looped.has(post.object),
      driven: this.driven.has(source.object),
    };
  }

  /** Gives each rule its gate, and on a mutable connection a setting for its rate. */
  private gatedRules(projection: Projection): ReturnType<typeof gateOf>[] {
    const { path, rules = [], mutable } = projection;
    const name = partName(path, "rate");
    const settable = mutable ? rules.filter(({ parameters }) => "rate" in parameters) : [];
    const rates = settable.map(({ parameters, whitens }) => ({ first: parameters.rate, positive: Boolean(whitens) }));
    if (rates.length > 0) this.rates.push({ name, kind: "rate", rows: rates.length, columns: 1, rates });
    return rules.map((rule, k) => ({
      ...gateOf(this.editor, projection, rule, k),
      rateSetting: settable.includes(rule) ? settingElement(name, settable.indexOf(rule)) : undefined,
    }));
  }

  async expand(projection: Projection, probed: boolean): Promise<void> {
    const { editor } = this;
    const { path, source, post, loaded, dale, scale } = projection;
    const original = decodedOrigin(editor.model.objects, source);
    const origin = original && { ...original, decoders: this.solved(source)?.decoders };
    const factors = new Factors(projection, editor.model.objects, origin);
    const part = materialisedPart(projection);

    const gated = this.gatedRules(projection);
    if (gated.length > 0)
      this.learners.push({ name: path, gates: gated.map(({ input, frozen }) => ({ input, frozen })) });
    const byPart = groupBy(gated, ({ rule }) => rule.learns === "encoders");
    if (byPart.has(true) || loaded?.encoders) {
      const changes = cached(this.encoderRules, post.object, (): EncoderChanges => ({ owner: projection, rules: [] }));
      changes.loaded ??= loaded?.encoders;
      for (const rule of byPart.get(true) ?? []) changes.rules.push({ ...rule, elements: projection.rows });
    }

    const weights =
      factors.loaded("weights", factors.post.list.length) ??
      (part === "weights" ? await rewrittenWeights(factors, this.context.loadModule) : undefined);
    const materialised = part && materialise(editor, factors, byPart.get(false) ?? [], weights);
    const whyNotFactored =
      projection.weights?.kind === "full" ? "it is asked to stay full" : probed ? "its weights are probed" : undefined;
    if (materialised) {
      const size = materialised.units.list.length;
      const summed =
        materialised.terms.length === 1
          ? materialised.terms[0]
          : { source: editor.node(projection, `${path}#sum`, size, [materialised.terms]), matrix: identity(size) };
      const term = scale ? editor.scaled(projection, `${path}#scaled`, size, [summed], scale) : summed;
      this.replacements.set(path, (plain) =>
        materialised.encoders && plain.post.object !== post.object
          ? plain
          : { ...deliver(plain, projection, term, materialised, editor.model.header.dt), whyNotFactored },
      );
      const isFull = part === "weights" || (source.port === NEURONS && post.port === NEURONS);
      editor.note(path, isFull ? "full" : origin ? "factored" : "dense", reasonFor(projection, part));
    } else if (whyNotFactored) this.replacements.set(path, (plain) => ({ ...plain, whyNotFactored }));

    const bias =
      dale &&
      (await addBiasPath(editor, factors, dale, weights, this.solved, this.situationOf(projection), this.context));
    this.registerParts(factors, materialised?.parts ?? {}, bias);
  }

  /** Adds a connection's matrices to `parts`. */
  private registerParts(factors: Factors, materialised: Materialised["parts"], bias: BiasMatrices | undefined): void {
    const { path, post, matrix, rows, columns } = factors.projection;
    const decoders = (): Factor<string>[] => materialised.decoders ?? [factors.decoderTable()];
    const weights = (): Factor<string>[] => {
      const { encoding } = factors;
      const learned = this.learnedEncoders.get(post.object);
      if (materialised.weights || !encoding) return materialised.weights ?? decoders();
      if (!learned) return [factors.encoderTable() as Table, ...decoders()];
      const shrunk = {
        ...routing(rows, range(rows.length)),
        values: rows.map((row) => 1 / encoding.radius[row % encoding.dimensions]),
      };
      return [learned, tableOf(shrunk, encoding.length * encoding.dimensions, rows.length), ...decoders()];
    };
    const signed = (added: Table): Table => {
      const { values } = multiplyOut({ factors: weights() }, (ref) => tableAt(this.editor.objects, ref).values);
      return { ...added, values: added.values.map((value, at) => value + values[at]) };
    };
    const encoders = (): Factor<string> => {
      const { members, neurons, dimensions } = this.editor.ensemble(post.object);
      return (
        this.learnedEncoders.get(post.object) ?? {
          rows: members.length * neurons,
          columns: dimensions,
          values: Float64Array.from(members.flatMap((member) => [...member.encoders])),
        }
      );
    };
    const getters: Record<string, (() => Factor<string>[]) | undefined> = {
      decoders,
      transform: () => materialised.transform ?? [tableOf(matrix, rows.length, columns.length)],
      encoders: () => stacked(encoders()),
      weights: bias ? () => [signed(bias.added())] : weights,
      bias: bias && (() => [bias.bias()]),
      interneurons: bias && (() => [bias.interneurons()]),
    };
    for (const [part, get] of Object.entries(getters)) if (get) this.parts.set(partName(path, part), get);
  }

  finish(): void {
    const { editor } = this;
    editor.connections = editor.connections.map(
      (connection) =>
        (connection.path !== undefined && this.replacements.get(connection.path)?.(connection)) || connection,
    );
    for (const [path, changes] of this.encoderRules)
      this.learnedEncoders.set(path, learnEncoders(editor, path, changes));
  }
}

/** Turns a block-diagonal factor, whose blocks are equally wide, into the same blocks stacked vertically. */
function stacked(factor: Factor<string>): Factor<string>[] {
  if (!("blocks" in factor) || factor.blocks.length === 1) return [factor];
  const { columns } = factor.blocks[0];
  const all = range(total(factor.blocks, (block) => block.columns));
  const withinBlock = all.map((k) => k % columns);
  return [factor, tableOf(routing(all, withinBlock), all.length, columns)];
}

function settingsOf({ objects, connections }: Editor): NonNullable<Header["settings"]> {
  const matrices = [...objects.values()].flatMap((object) =>
    object.kind === "weights" && object.setting
      ? [{ ...object.setting, rows: object.rows, columns: object.columns }]
      : [],
  );
  const synapses = new Set(connections.flatMap(({ synapse }) => (synapse?.kind === "filter" && synapse.setting) || []));
  return [...matrices, ...[...synapses].map((name) => ({ name, kind: "tau" as const, rows: 1, columns: 1 }))];
}

export async function expandProjections(model: Model, context: Context): Promise<Model> {
  const probes = [...model.objects.values()].filter((object) => object.kind === "probe");
  const probed = new Set(probes.map(({ recordedMatrix }) => recordedMatrix?.path));
  const special = model.connections
    .filter(({ declared, path }) => declared && (isSpecial(declared) || probed.has(path)))
    .map(projectionOf)
    .map(withLoadedTransform);
  const connections = delivering(model.connections).map((each) =>
    each.declared ? { ...each, declared: undefined } : each,
  );
  if (special.length === 0) return { ...model, connections };

  const editor = new Editor({ ...model, connections });
  const needsDecoders = (each: Projection): boolean =>
    probed.has(each.path) ||
    Boolean(each.dale ?? each.mutable) ||
    ["weights", "decoders"].includes(materialisedPart(each) ?? "");
  const sources = special.flatMap((each) => [
    ...(needsDecoders(each) && decodedOrigin(model.objects, each.source) ? [each.source] : []),
    ...(each.dale ? [portOf(interneuronsOf(each))] : []),
  ]);
  const expansion = new Expansion(editor, await solveSources(editor, sources, context), context);
  for (const each of special) await expansion.expand(each, probed.has(each.path));
  expansion.finish();

  for (const probe of probes) {
    const factors =
      probe.recordedMatrix && expansion.parts.get(partName(probe.recordedMatrix.path, probe.recordedMatrix.part))?.();
    if (factors)
      editor.add({ ...probe, recordedMatrix: undefined, product: { factors, index: probe.recordedMatrix?.index } });
  }
  return {
    ...editor.done(),
    header: { ...model.header, learners: expansion.learners, settings: [...settingsOf(editor), ...expansion.rates] },
  };
}

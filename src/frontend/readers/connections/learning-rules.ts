/** Reads a connection's `learn`. */

import { extremes } from "../../../ir/distribution.ts";
import { constant } from "../../../ir/expr/expr.ts";
import { type Filter, NEURONS, type Port, type Rule, VALUE } from "../../../ir/model/connection.ts";
import type { Model, ModelObject } from "../../../ir/model/model.ts";
import { isGenerated } from "../../../ir/model/names.ts";
import { dynamicsOf, outputSize, portName, portOf } from "../../../ir/model/ports.ts";
import { decodedOrigin, materialisedPart, neuronsAt, type Projection, shapeOf } from "../../../ir/model/projection.ts";
import { MOST_STEPS, stepsIn } from "../../../ir/signal.ts";
import type { RuleSettings, RuleType } from "../../../nef/learning/rule-type.ts";
import { ruleTypes } from "../../../nef/learning/rule-types.ts";
import { mapValues } from "../../../support/collections.ts";
import { type Place, Rejection, reject } from "../../../support/diagnostics/problems.ts";
import { suggest } from "../../../support/diagnostics/suggest.ts";
import type { Cursor, Key } from "../../cursor.ts";
import { environmentOf } from "../../expression/semantic-analysis.ts";
import type * as Spec from "../../generated/spec.ts";
import type { Endpoint } from "../../names.ts";
import { numberOr, readChoice, readIndices, readSingleExpression } from "../values.ts";
import type { SynapseReader } from "./synapses.ts";

type Written = Cursor<Spec.Rule>;

/** What a rule's reader needs of the spec around it. */
export interface RuleContext {
  readonly dt: number;
  readonly synapses: SynapseReader;
  readonly objects: Model["objects"];
  /** A source, or the output of a connection by its name. */
  signal(path: Cursor<string>): Endpoint;
}

const STEERING_KEYS = {
  error: ["error", "error_per"],
  vector: ["modulator", "error_per"],
  scalar: ["modulator", "modulator_index"],
};

/** Rule types name their keys as plain strings. The schema gives each the type that is asked for here. */
const child = <T>(cursor: Written, key: string): Cursor<T> | undefined =>
  cursor.get(key as Key<Spec.Rule>) as Cursor<T> | undefined;

function requireNeurons(
  at: Place,
  name: string,
  type: RuleType,
  { source, post, modulatory }: Projection,
  objects: Model["objects"],
): void {
  for (const [end, port] of [
    ["pre", source],
    ["post", post],
  ] as const) {
    const object = objects.get(port.object);
    const needed = type.needs.includes(end);
    if (object?.kind === "ensemble" && (object.mode === "direct" || (needed && object.mode === "express")))
      reject(
        at,
        `${name} cannot learn on ${object.label}, which is in ${object.mode} mode and has no neurons`,
        "give it mode: spike or mode: rate",
      );
    if (!needed) continue;
    if (object?.kind !== "ensemble" || (end === "post" && modulatory))
      reject(
        at,
        `${name} needs neurons at its ${end} end, and ${end === "post" && modulatory ? "a modulatory connection reaches" : `${object?.label} has`} none`,
        `make ${end} an ensemble, or use the rule "real"`,
      );
    if (end === "pre") requireWeighted(at, name, objects, source);
    if (type.spiking && dynamicsOf(object).output !== "spikes") {
      const why = object.mode === "rate" ? "is in rate mode" : `has ${object.neuron.type} neurons, which give rates`;
      reject(
        at,
        `${name} needs spikes, and ${object.label} ${why}`,
        "use spiking neurons in spike mode, or a rule for rates such as bcm",
      );
    }
  }
  if (type.learns === "encoders" && post.port !== VALUE)
    reject(at, `${name} changes encoders, which a connection to neurons passes by`, `connect to ${post.object}`);
}

/** Rejects a source that is not its neurons' activities times weights. */
export function requireWeighted(at: Place, what: string, objects: Model["objects"], source: Port): void {
  const origin = decodedOrigin(objects, source);
  if (source.port === NEURONS || (origin && !origin.direct && !origin.express)) return;
  reject(
    at,
    `${what} needs weights from neurons, and ${portName(source)} is not just decoded from their activities`,
    "start from the ensemble, its neurons, or an origin with no mode, source, stp or noise",
  );
}

function readError(
  named: Cursor<string>,
  per: Cursor<"dimension" | "neuron"> | undefined,
  { post, rows, label }: Projection,
  { objects, signal }: RuleContext,
): Rule["error"] {
  const { port, size } = signal(named);
  const target = post.port === NEURONS ? neuronsAt(objects, post) : undefined;
  if (!target && per?.value === "neuron")
    per.reject(`${label} does not lead to neurons, so it has no error for each`, "remove error_per");
  const meanings = target
    ? { dimension: target.length * target.dimensions, neuron: rows.length }
    : { dimension: rows.length };
  const allowed = Object.entries(meanings).filter(([meaning]) => !per || per.value === meaning);
  const fitting = allowed.filter(([, needed]) => needed === size).map(([meaning]) => meaning);
  if (fitting.length === 0)
    named.reject(
      `the ${named.name} "${named.value}" has size ${size}, but ${label} needs ${allowed.map(([, needed]) => needed).join(" or ")}`,
      "give it one element for each output of the connection; a node can pick or repeat them",
    );
  if (fitting.length > 1)
    named.scope.problems.warn(
      named.place,
      `the size of the ${named.name} "${named.value}" is ambiguous: ${label} reaches as many neurons as ${target?.label} has dimensions, and it is taken as a vector to encode`,
      "say which is meant, with error_per: dimension or error_per: neuron",
    );
  return { port, size, perNeuron: fitting[0] === "neuron" };
}

function readModulator(cursor: Written, { signal }: RuleContext): Rule["modulator"] {
  const named = cursor.get("modulator");
  const given = cursor.get("modulator_index");
  if (!named) {
    cursor.forbid(["modulator_index"], 'needs "modulator"');
    return undefined;
  }
  const { port, size } = signal(named);
  return { port, index: given ? readIndices(given, size, `"${named.value}"`).list[0] : 0 };
}

/** The port that `post` refers to in a rule for the transform. It needs an element for each row of the connection. */
function readOriginOf(cursor: Written, { post, rows }: Projection, { objects }: RuleContext): Port {
  const named = cursor.get("origin");
  const object = objects.get(post.object) as ModelObject;
  const names =
    object.kind === "ensemble"
      ? object.origins.map(({ name }) => name).filter((name) => name !== VALUE && !isGenerated(name))
      : [];
  // Nengo 1.4 calls the identity X.
  if (named && !names.includes(named.value) && named.value !== "X")
    named.reject(`${object.label} has no origin "${named.value}"`, suggest(named.value, names, "origins"));
  const port = named && names.includes(named.value) ? portOf(post.object, named.value) : post;
  const size = outputSize(object, port.port) ?? 0;
  if (size > extremes(rows)[1]) return port;
  return (named ?? cursor).reject(
    `${portName(port)} has size ${size}, too small for the connection's outputs`,
    "name an origin with an element for each",
  );
}

function readSettings(
  cursor: Written,
  type: RuleType,
  { synapse }: Projection,
  { dt, synapses }: RuleContext,
): RuleSettings {
  const filters: Record<string, Filter | undefined> = {};
  for (const [key, fallback] of Object.entries(type.filters ?? {})) {
    const given = child<Spec.Synapse>(cursor, key);
    const filter = given || typeof fallback === "number" ? synapses.read(given, Number(fallback)) : filters[fallback];
    filters[key] =
      filter?.kind === "delay" ? given?.reject(`${key} cannot be a delay`, "give a time constant") : filter;
  }
  const keys = Object.keys(type.formulas ?? {});
  if (keys.length > 0 && !keys.some((key) => child(cursor, key)))
    cursor.reject(
      `${keys.map((key) => `"${key}"`).join(" or ")} is missing`,
      `give an expression in ${type.formulas?.[keys[0]].join(", ")}`,
      "key",
    );
  return {
    dt,
    filters,
    numbers: mapValues(type.numbers ?? {}, (setting, key) =>
      numberOr(child(cursor, key), setting.default, setting.limits),
    ),
    flags: mapValues(type.flags ?? {}, (fallback, key) => child<boolean>(cursor, key)?.value ?? fallback),
    formulas: mapValues(type.formulas ?? {}, (variables, key) => {
      const given = child<Spec.Scalar>(cursor, key);
      return given && readSingleExpression(given, environmentOf(variables));
    }),
    modulated: cursor.has("error") || (type.steering === "vector" && cursor.has("modulator")),
    synapse: synapse?.kind === "filter" ? synapse : undefined,
  };
}

function readRule(cursor: Written, projection: Projection, context: RuleContext): Rule {
  const named = cursor.isMap
    ? cursor.need("rule", `give one of: ${[...ruleTypes.keys()].join(", ")}`)
    : (cursor as Cursor<string>);
  const type = readChoice(named, ruleTypes, "rule");
  const name = named.value;
  const { learns, needs, spiking, steering, numbers, filters, formulas, flags } = type;
  const own = [
    ...(steering ? STEERING_KEYS[steering] : []),
    ...Object.keys({ ...numbers, ...filters, ...formulas, ...flags }),
  ];
  cursor.allowOnly(
    ["rule", "enabled", "interval", ...own, ...(learns === "transform" ? ["origin"] : [])],
    `is not a key of the rule ${name}`,
  );
  requireNeurons(named.place, name, type, projection, context.objects);

  const modulator = steering === "vector" ? cursor.get("modulator") : undefined;
  const vector = steering === "error" ? cursor.need("error", "name the error signal") : modulator;
  if (!vector) cursor.forbid(["error_per"], 'needs "modulator"');
  const settings = readSettings(cursor, type, projection, context);
  const enabled = cursor.get("enabled");
  const learning = type.build(settings);
  return {
    ...learning,
    parameters: { ...settings.numbers, ...learning.parameters },
    type: name,
    place: cursor.place,
    learns,
    needs,
    spiking,
    error: vector && readError(vector, cursor.get("error_per"), projection, context),
    modulator: steering === "scalar" ? readModulator(cursor, context) : undefined,
    origin: learns === "transform" ? readOriginOf(cursor, projection, context) : undefined,
    enabled:
      enabled && typeof enabled.value !== "boolean"
        ? readSingleExpression(enabled as Cursor<Spec.Scalar>, environmentOf(["t"]))
        : constant(Number(enabled?.value ?? true)),
    every: Math.max(1, Math.min(MOST_STEPS, stepsIn(numberOr(cursor.get("interval"), 0), context.dt))),
  };
}

export function readRules(
  cursor: Cursor<Spec.Rule | Spec.Rule[]>,
  projection: Projection,
  context: RuleContext,
): Rule[] | undefined {
  const rules = cursor
    .items()
    .map((item) => cursor.scope.problems.attempt(() => readRule(item as Written, projection, context)));
  if (!rules.every((rule) => rule !== undefined)) throw new Rejection();
  const learned = { ...projection, rules };
  const materialised = materialisedPart(learned);
  const ofTransform = rules.find(({ learns }) => learns === "transform");
  // Between neurons, the transform, the decoders and the weights are one matrix.
  const clash =
    ofTransform && !shapeOf(context.objects, learned, "transform")
      ? ofTransform
      : materialised === "weights" && rules.find(({ learns }) => learns === "encoders");
  if (clash)
    reject(
      clash.place,
      `${clash.type} changes the ${clash.learns}, which ${projection.label} has multiplied into its ${materialised}`,
      "give the rule a connection of its own",
    );
  return rules.length > 0 ? rules : undefined;
}

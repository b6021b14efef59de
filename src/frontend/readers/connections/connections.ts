/** Reads connections, which take a function of a source through a matrix and a synapse. */

import { identity, range } from "../../../ir/matrix.ts";
import { type Connection, NEURONS, VALUE } from "../../../ir/model/connection.ts";
import { derivativeOwner } from "../../../ir/model/dynamical-system.ts";
import { unnamedPath } from "../../../ir/model/names.ts";
import { portName, portOf } from "../../../ir/model/ports.ts";
import { cached } from "../../../support/collections.ts";
import { count } from "../../../support/diagnostics/format.ts";
import { LIMITS } from "../../../support/diagnostics/limits.ts";
import { seedKey } from "../../../support/random-stream.ts";
import type { Cursor, Layers } from "../../cursor.ts";
import type * as Spec from "../../generated/spec.ts";
import type { Endpoint, Namespace, Registry } from "../../names.ts";
import type { ReadContext } from "../context.ts";
import { readTarget } from "../ensembles/origins.ts";
import { requireAtMost } from "../sizes.ts";
import { readNumbers, readSeparated, readWhole } from "../values.ts";
import { readDale, readRewrite } from "./full-weights.ts";
import { readPostSide, readSide } from "./indices.ts";
import { readRules } from "./learning-rules.ts";
import { readStartFrom } from "./start-from.ts";
import { groupsOf, withInitial } from "./synapse-groups.ts";
import { DEFAULT_TAU, type SynapseReader, tauOf } from "./synapses.ts";
import { type Termination, Terminations } from "./terminations.ts";
import { ownSize, readTransform, readUnweighted, type TransformSide } from "./transforms.ts";

export const isOrigin = ({ object, port }: Endpoint): boolean =>
  object.kind === "ensemble" && object.origins.some(({ name }) => name === port.port);

function readBias(cursor: Cursor<Spec.Scalars>, { list, name }: TransformSide): number[] {
  const values = readNumbers(cursor);
  if (!cursor.isList && values.length === 1) return list.map(() => values[0]);
  if (values.length === list.length) return values;
  return cursor.reject(
    `bias has ${count(values.length, "number")}, but ${name} has size ${list.length}`,
    "it is added before the transform; give one number, or one for each input",
  );
}

export class ConnectionReader {
  readonly connections: Connection[] = [];
  readonly terminations: Terminations;
  /** How many unnamed connections each pair of ends has so far. */
  private readonly ranks = new Map<string, number>();
  private readonly functions = new Map<string, Endpoint>();

  constructor(
    readonly registry: Registry,
    readonly synapses: SynapseReader,
    private readonly allowModules: boolean,
  ) {
    this.terminations = new Terminations(registry, this.connections);
  }

  /** An origin that decodes the function from an ensemble, or a node that computes it from anything else. */
  applyFunction(source: Endpoint, cursor: Cursor<Spec.Function>, label: string, observes: boolean): Endpoint {
    const { object, port, size } = source;
    if (object.kind === "ensemble" && isOrigin(source)) {
      if (port.port !== VALUE) {
        cursor.reject(
          `the origin ${portName(port)} has its function already`,
          `apply this one to ${object.path}, or to a node that the origin feeds`,
        );
      }
      return cached(this.functions, `${object.path} ${JSON.stringify(cursor.value)}`, () => {
        const origin = { ...object.origins[0], ...readTarget(cursor, object), name: `#${object.origins.length}` };
        this.registry.addOrigin(object, origin);
        return { object, port: portOf(object.path, origin.name), size: object.length * origin.size };
      });
    }
    if (cursor.isMap) cursor.reject(`a table can be decoded only from an ensemble's value`, "use an expression here");
    requireAtMost(cursor, size, LIMITS.functionDimensions, "dimension", "apply the function to a smaller source");
    const code = readSeparated(cursor, size, ["t"]);
    const path = `${portName(port)}#${this.registry.objects.size}`;
    const node = this.registry.add({
      kind: "node",
      path,
      label: `the function of ${label}`,
      place: cursor.place,
      dimensions: size,
      length: 1,
      ...code,
    });
    this.connections.push({
      label,
      place: cursor.place,
      terms: [{ source: port, matrix: identity(size) }],
      post: portOf(path),
      observes,
    });
    return { object: node, port: portOf(path), size: code.function.length };
  }

  /** @param name The connection's full path, if it has a name. */
  readConnection(
    spec: Layers<Spec.Connection>,
    names: Namespace,
    context: ReadContext,
    name: string | undefined,
  ): void {
    const { problems } = spec.own.scope;
    spec.layerWith("value")?.forbid(["value"], "cannot be a default");
    spec.layerWith("radius")?.forbid(["radius"], 'belongs on a connection that has a "value"');
    const from = spec.need("pre", "say where the connection starts");
    const to = spec.need("post", "say where the connection ends");
    const ends = `${names.prefix}${from.value} -> ${names.prefix}${to.value}`;
    const label = name === undefined ? `the connection ${ends}` : `connection "${name}"`;
    const rank = this.ranks.get(ends) ?? 0;
    if (name === undefined) this.ranks.set(ends, rank + 1);

    let toDerivative = false;
    const { pre, post, filter, seed } = problems.all({
      pre: () => {
        const plain = names.source(from);
        const given = spec.get("function");
        const { port, size } = given ? this.applyFunction(plain, given, label, false) : plain;
        const owner = given ? `the function of "${from.value}"` : `"${from.value}"`;
        return { port, side: readSide(spec.get("index_pre"), size, owner) };
      },
      post: () => {
        const target = names.target(to);
        toDerivative = derivativeOwner(target.object.path) !== undefined;
        return { port: target.port, side: readPostSide(spec, target, `"${to.value}"`) };
      },
      // The loop's own synapse filters what is added to a derivative, so such a connection has no default.
      filter: () =>
        toDerivative
          ? this.synapses.readEach(spec.own.get("synapse"), 0)
          : this.synapses.readEach(spec.get("synapse"), DEFAULT_TAU),
      seed: () => {
        const given = spec.get("seed");
        return given && readWhole(given);
      },
    });
    spec.requireKnownKeys();
    const path = name ?? unnamedPath(ends, rank);
    const key = () => (seed === undefined ? context.streamOf(path) : seedKey(seed));
    const flag = spec.get("modulatory");
    const modulatory = flag?.value ?? false;
    if (modulatory && name === undefined)
      flag?.reject(
        "a modulatory connection with no name can have no effect",
        "give it a name, for scale_by or a probe",
      );
    const own =
      modulatory && !spec.has("index_post") && !spec.has("members") ? ownSize(spec, pre.side.list.length) : undefined;
    const side = own === undefined ? post.side : { ...post.side, list: range(own) };
    const bias = spec.get("bias");
    const initial = spec.get("initial");
    const scaleBy = spec.get("scale_by");
    const toNeurons = post.port.port === NEURONS;
    const { synapse, listFor } = filter;
    const groups = listFor && groupsOf(listFor(side.list.length, `the output of ${label}`));
    const termination: Termination = {
      path,
      label,
      place: spec.own.place,
      source: pre.port,
      columns: pre.side.list,
      post: post.port,
      rows: side.list,
      matrix: readTransform(spec, pre.side, side, toNeurons, key),
      synapse,
      bias: bias && readBias(bias, pre.side),
      groups: groups && initial ? withInitial(groups, initial, side.list.length, this.synapses) : groups,
      initial: initial && !groups ? this.synapses.readInitial(initial, synapse, side.list.length) : undefined,
      scaleBy: scaleBy && { path: names.connection(scaleBy), named: scaleBy },
      modulatory,
    };
    this.terminations.all.set(path, termination);
    if (!spec.layerWith("weights", "dale", "learn", "start_from", "mutable")) return;
    for (const key of groups ? (["weights", "dale", "learn", "start_from", "mutable"] as const) : []) {
      const given = spec.get(key);
      if (given?.value)
        given.reject(
          `"${key}" needs one synapse for the whole connection, but this has one for each dimension`,
          "give one synapse; or connect to a node with none, and put the list on a connection from that node",
          "key",
        );
    }

    const { objects } = this.registry;
    const learn = spec.get("learn");
    const tau = spec.get("synapse");
    const extras = problems.all({
      weights: () => readRewrite(spec, termination, objects, key, this.allowModules),
      dale: () => readDale(spec, termination, this.registry, context),
      loaded: () => {
        const file = spec.get("start_from");
        if (file && name === undefined)
          file.reject("a checkpoint knows a connection by its name, and this has none", "give it a name", "key");
        return file && readStartFrom(file, termination, objects);
      },
      mutable: () => {
        const mutable = spec.get("mutable");
        if (!mutable?.value) return undefined;
        if (name === undefined)
          mutable.reject("a program cannot find a mutable connection with no name", "give it a name", "key");
        return {
          ...readUnweighted(spec, pre.side, side, toNeurons, key),
          tau: synapse && !tau?.isMap ? tauOf(tau, DEFAULT_TAU) : undefined,
        };
      },
    });
    const ruleContext = {
      dt: context.dt,
      synapses: this.synapses,
      objects,
      signal: (path: Cursor<string>) => this.signal(path, names),
    };
    const whole = { ...termination, ...extras };
    this.terminations.all.set(path, { ...whole, readRules: learn && (() => readRules(learn, whole, ruleContext)) });
  }

  /** A source, or what leaves the synapse of a connection that is named alone or as `CONNECTION.output`. */
  signal(path: Cursor<string>, names: Namespace): Endpoint {
    const { kind, port, path: whole } = names.find(path.value, path.place);
    const isOutput = kind === "a connection" && (port === VALUE || port === "output");
    return isOutput ? this.terminations.output(this.terminations.named(whole), path) : names.source(path);
  }
}

/** Reads connections and probes, which both take a function of a source through a matrix and a synapse. */

import { cached } from "../ir/collections.ts";

import { identity, type Matrix, range, routing } from "../ir/matrix.ts";
import { type Connection, NEURONS, type Probe, SPIKES, VALUE } from "../ir/model.ts";
import { portName, portOf } from "../ir/ports.ts";
import type { Problems } from "../ir/problems.ts";
import { MOST_STEPS } from "../ir/signal.ts";
import { count } from "../ir/words.ts";
import { seedKey } from "../random/stream.ts";
import type { Cursor, Layers } from "./cursor.ts";
import type * as Spec from "./generated/spec.ts";
import { readRows } from "./matrices.ts";
import type { Endpoint, Namespace, Registry } from "./names.ts";
import type { Network } from "./networks.ts";
import { readTarget } from "./origins.ts";
import { DEFAULT_TAU, type SynapseReader } from "./synapses.ts";
import { type Termination, Terminations } from "./terminations.ts";
import { ownSize, readTransform, type Side } from "./transforms.ts";
import { numberOr, readFunction, readIndices, readNumbers, readWhole } from "./values.ts";

const isOrigin = ({ object, port }: Endpoint): boolean =>
  object.kind === "ensemble" && object.origins.some(({ name }) => name === port.port);

function readSide(cursor: Cursor<Spec.Indices> | undefined, size: number, name: string): Side {
  if (!cursor) return { list: range(size), single: false, name };
  const { list, single } = readIndices(cursor, size, name);
  return { list, single, name: `${name}[${cursor.name}]` };
}

/** The elements of the listed members, in rising order whatever the list's. */
function memberRows(cursor: Cursor<Spec.Indices>, { object, size }: Endpoint): number[] {
  if (object.kind !== "ensemble") return cursor.reject(`${object.label} has no members`, "use index_post", "key");
  const each = size / object.length;
  const members = [...new Set(readIndices(cursor, object.length, `the list of members of "${object.path}"`).list)].sort(
    (a, b) => a - b,
  );
  return members.flatMap((member) => range(each).map((k) => member * each + k));
}

function readBias(cursor: Cursor<Spec.Scalars>, { list, name }: Side): number[] {
  const values = readNumbers(cursor);
  if (!cursor.isList && values.length === 1) return list.map(() => values[0]);
  if (values.length === list.length) return values;
  return cursor.reject(
    `bias has ${count(values.length, "number")}, but ${name} has size ${list.length}`,
    "it is added before the transform; give one number, or one for each input",
  );
}

/** The dot product of the probed elements with each of a vocabulary's vectors, or with each of a list. */
function readSimilarity(
  cursor: Cursor<Spec.Scalars>,
  elements: readonly number[],
): { matrix: Matrix; columns: string[] } {
  const { values, columns: width, flat } = readRows(cursor);
  const size = flat ? values.length : width;
  if (size !== elements.length)
    cursor.reject(
      `these vectors have ${count(size, "dimension")}, but the probe has ${elements.length}`,
      "name a vocabulary of the target's size",
    );
  const rows = range(values.length / size);
  const listed = cursor.items().map(({ value }) => `${value}`.replace(/\s+/g, ""));
  const named = cursor.scope.vocabularies.get(`${cursor.value}`) ?? listed;
  return {
    matrix: { form: "dense", row: rows, column: elements, values },
    columns: named.length === rows.length ? [...named] : rows.map(String),
  };
}

export class ConnectionReader {
  readonly connections: Connection[] = [];

  private readonly terminations: Terminations;
  private readonly ranks = new Map<string, number>();
  private readonly functions = new Map<string, Endpoint>();

  constructor(
    private readonly registry: Registry,
    private readonly dt: number,
    private readonly synapses: SynapseReader,
  ) {
    this.terminations = new Terminations(registry, this.connections);
  }

  /** An origin that decodes the function from an ensemble, or a node that computes it from anything else. */
  private applyFunction(source: Endpoint, cursor: Cursor<Spec.Function>, label: string, observes: boolean): Endpoint {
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
    const [exprs, path] = [readFunction(cursor, size, ["t"]), `${portName(port)}#${this.registry.objects.size}`];
    const node = this.registry.add({
      kind: "node",
      path,
      label: `the function of ${label}`,
      place: cursor,
      dimensions: size,
      length: 1,
      function: exprs,
    });
    this.connections.push({
      label,
      place: cursor,
      terms: [{ source: port, matrix: identity(size) }],
      post: portOf(path),
      observes,
    });
    return { object: node, port: portOf(path), size: exprs.length };
  }

  /** @param name Its whole path, if it has a name. */
  readConnection(spec: Layers<Spec.Connection>, { names, streamOf }: Network, name: string | undefined): void {
    const { problems } = spec.own.scope;
    const [from, to] = [
      spec.need("pre", "say where the connection starts"),
      spec.need("post", "say where the connection ends"),
    ];
    const ends = `${names.prefix}${from.value} -> ${names.prefix}${to.value}`;
    const label = name === undefined ? `the connection ${ends}` : `connection "${name}"`;
    const rank = this.ranks.get(ends) ?? 0;
    if (name === undefined) this.ranks.set(ends, rank + 1);

    const { pre, post, synapse, seed } = problems.all({
      pre: () => {
        const [plain, given] = [names.source(from), spec.get("function")];
        const { port, size } = given ? this.applyFunction(plain, given, label, false) : plain;
        return {
          port,
          side: readSide(spec.get("index_pre"), size, given ? `the function of "${from.value}"` : `"${from.value}"`),
        };
      },
      post: () => {
        const { object, port, size } = names.target(to);
        const [members, name] = [spec.get("members"), `"${to.value}"`];
        if (!members) return { port, side: readSide(spec.get("index_post"), size, name) };
        const reached = memberRows(members, { object, port, size });
        const side = readSide(spec.get("index_post"), reached.length, `${name}[members]`);
        return { port, side: { ...side, list: side.list.map((position) => reached[position]) } };
      },
      synapse: () => this.synapses.read(spec.get("synapse"), DEFAULT_TAU),
      seed: () => {
        const given = spec.get("seed");
        return given && readWhole(given);
      },
    });
    spec.requireKnownKeys();
    const key = () => (seed === undefined ? streamOf(name ?? `${ends} #${rank}`) : seedKey(seed));
    const modulatory = spec.get("modulatory")?.value ?? false;
    if (modulatory && name === undefined)
      spec
        .get("modulatory")
        ?.reject("a modulatory connection with no name can have no effect", "give it a name, for scale_by or a probe");
    const own =
      modulatory && !spec.has("index_post") && !spec.has("members") ? ownSize(spec, pre.side.list.length) : undefined;
    const side = own === undefined ? post.side : { ...post.side, list: range(own) };
    const [bias, initial, scaleBy] = [spec.get("bias"), spec.get("initial"), spec.get("scale_by")];
    const termination: Termination = {
      path: name ?? `${ends} #${rank}`,
      label,
      place: spec.own,
      source: pre.port,
      columns: pre.side.list,
      post: post.port,
      rows: side.list,
      matrix: readTransform(spec, pre.side, side, post.port.port === NEURONS, key),
      synapse,
      bias: bias && readBias(bias, pre.side),
      initial: initial && this.synapses.readInitial(initial, synapse, side.list.length),
      scaleBy: scaleBy && { path: names.connection(scaleBy), named: scaleBy },
      modulatory,
    };
    this.terminations.all.set(termination.path, termination);
  }

  /** Call this after the last connection and before the first probe. */
  finishConnections(problems: Problems): void {
    this.terminations.connect(problems);
  }

  readProbe(name: string, cursor: Cursor<Spec.Probe>, names: Namespace): { probe: Probe; source: Endpoint } {
    const label = `probe "${name}"`;
    if (name === "time")
      cursor.reject('a probe cannot be called "time", which is the first column of the output', "rename it", "key");
    const path = cursor.isMap ? cursor.need("target", "say what to record") : cursor.scalar();
    const found = names.find(path.value, path);
    const owner =
      found.kind === "a connection" && found.port === "output" ? this.terminations.named(found.path) : undefined;
    const target = owner ? this.terminations.output(owner) : names.source(path);
    const isState = owner !== undefined || (target.object.kind === "ensemble" && !isOrigin(target));
    const accumulate = isState && target.port.port === SPIKES;
    if (accumulate)
      cursor.forbid(["function"], `cannot apply to spike counts, though it can to ${target.object.path}.${NEURONS}`);
    const { taken, synapse, interval } = cursor.scope.problems.all({
      taken: () => {
        const given = cursor.get("function");
        const { port, size } = given ? this.applyFunction(target, given, label, true) : target;
        return { port, list: readSide(cursor.get("index"), size, `"${path.value}"`).list };
      },
      synapse: () => this.synapses.read(cursor.get("synapse"), isState ? 0 : DEFAULT_TAU),
      interval: () => numberOr(cursor.get("interval"), this.dt, { above: 0 }),
    });
    cursor.requireKnownKeys();
    const compared = cursor.get("similarity");
    const similarity = compared && readSimilarity(compared, taken.list);
    const [size, every] = [
      similarity?.columns.length ?? taken.list.length,
      Math.max(1, Math.min(MOST_STEPS, Math.round(interval / this.dt))),
    ];
    const probe = this.registry.add({
      kind: "probe",
      path: `probe#${name}`,
      name,
      label,
      place: cursor,
      size,
      every,
      accumulate,
      columns: similarity?.columns,
    });
    const terms = [{ source: taken.port, matrix: similarity?.matrix ?? routing(range(size), taken.list) }];
    this.connections.push({ label, place: cursor, terms, post: portOf(probe.path), synapse, observes: true });
    return { probe, source: target };
  }
}

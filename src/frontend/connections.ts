/** Reads connections and probes, which both take a function of a source through a matrix and a synapse. */

import { cached } from "../ir/collections.ts";
import type { StreamKey } from "../ir/distribution.ts";
import { identity, range, routing } from "../ir/matrix.ts";
import { type Connection, NEURONS, type Probe, SPIKES, VALUE } from "../ir/model.ts";
import { portName, portOf } from "../ir/ports.ts";
import type { Problems } from "../ir/problems.ts";
import { MOST_STEPS } from "../ir/signal.ts";
import { count } from "../ir/words.ts";
import { seedKey, subKey } from "../random/stream.ts";
import type { Cursor, Layers } from "./cursor.ts";
import type * as Spec from "./generated/spec.ts";
import type { Endpoint, Namespace } from "./names.ts";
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
  if (!cursor.isList) return list.map(() => values[0]);
  if (values.length === list.length) return values;
  return cursor.reject(
    `bias has ${count(values.length, "number")}, but ${name} has size ${list.length}`,
    "it is added before the transform; give one number, or one for each input",
  );
}

export class ConnectionReader {
  readonly connections: Connection[] = [];
  private readonly read: Termination[] = [];
  private readonly terminations: Terminations;
  private readonly ranks = new Map<string, number>();
  private readonly functions = new Map<string, Endpoint>();

  constructor(
    private readonly names: Namespace,
    private readonly dt: number,
    private readonly root: StreamKey,
    private readonly synapses: SynapseReader,
  ) {
    this.terminations = new Terminations(names, this.connections);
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
        this.names.addOrigin(object, origin);
        return { object, port: portOf(object.path, origin.name), size: object.length * origin.size };
      });
    }
    if (cursor.isMap) cursor.reject(`a table can be decoded only from an ensemble's value`, "use an expression here");
    const [exprs, path] = [readFunction(cursor, size, ["t"]), `${portName(port)}#${this.names.objects.size}`];
    const node = this.names.add({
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

  readConnection(spec: Layers<Spec.Connection>): void {
    const { problems } = spec.own.scope;
    const name = spec.get("name")?.value;
    const [from, to] = [
      spec.need("pre", "say where the connection starts"),
      spec.need("post", "say where the connection ends"),
    ];
    const ends = `${from.value} -> ${to.value}`;
    const label = name === undefined ? `the connection ${ends}` : `connection "${name}"`;
    const rank = this.ranks.get(ends) ?? 0;
    if (name === undefined) this.ranks.set(ends, rank + 1);

    const { pre, post, synapse, seed } = problems.all({
      pre: () => {
        const [plain, given] = [this.names.source(from), spec.get("function")];
        const { port, size } = given ? this.applyFunction(plain, given, label, false) : plain;
        return {
          port,
          side: readSide(spec.get("index_pre"), size, given ? `the function of "${from.value}"` : `"${from.value}"`),
        };
      },
      post: () => {
        const { object, port, size } = this.names.target(to);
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
    const key = () => (seed === undefined ? subKey(this.root, name ?? `${ends} #${rank}`) : seedKey(seed));
    const modulatory = spec.get("modulatory")?.value ?? false;
    if (modulatory && name === undefined)
      spec
        .get("modulatory")
        ?.reject("a modulatory connection with no name can have no effect", "give it a name, for scale_by or a probe");
    const own =
      modulatory && !spec.has("index_post") && !spec.has("members") ? ownSize(spec, pre.side.list.length) : undefined;
    const side = own === undefined ? post.side : { ...post.side, list: range(own) };
    const [bias, initial] = [spec.get("bias"), spec.get("initial")];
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
      scaleBy: spec.get("scale_by"),
      modulatory,
    };
    this.read.push(termination);
    if (name !== undefined) this.names.terminations.set(name, termination);
  }

  /** Call this after the last connection and before the first probe. */
  finishConnections(problems: Problems): void {
    this.terminations.connect(this.read, problems);
  }

  readProbe(name: string, cursor: Cursor<Spec.Probe>): { probe: Probe; source: Endpoint } {
    const label = `probe "${name}"`;
    if (name === "time")
      cursor.reject('a probe cannot be called "time", which is the first column of the output', "rename it", "key");
    const path = cursor.isMap ? cursor.need("target", "say what to record") : cursor.scalar();
    const owner = this.names.outputOwner(path);
    const target = owner ? this.terminations.output(owner) : this.names.source(path);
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
    const [size, every] = [taken.list.length, Math.max(1, Math.min(MOST_STEPS, Math.round(interval / this.dt)))];
    const probe = this.names.add({
      kind: "probe",
      path: `probe#${name}`,
      name,
      label,
      place: cursor,
      size,
      every,
      accumulate,
    });
    const terms = [{ source: taken.port, matrix: routing(range(size), taken.list) }];
    this.connections.push({ label, place: cursor, terms, post: portOf(probe.path), synapse, observes: true });
    return { probe, source: target };
  }
}

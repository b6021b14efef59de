/** The one namespace of a spec's objects, and the paths into it. */

import { INPUT, NEURONS, type Port, VALUE } from "../ir/model/connection.ts";
import { DERIVATIVE, derivativePath } from "../ir/model/dynamical-system.ts";
import type { Ensemble, Input, ModelObject, Origin } from "../ir/model/model.ts";
import { isGenerated } from "../ir/model/names.ts";
import { inputSize, outputSize, portName, portOf, statePorts } from "../ir/model/ports.ts";
import { partName } from "../ir/model/projection.ts";
import { cached } from "../support/collections.ts";
import { type Place, type Problems, Rejection, reject, within } from "../support/diagnostics/problems.ts";
import { suggest, typographyHint } from "../support/diagnostics/suggest.ts";
import { Cursor } from "./cursor.ts";
import { sliceHint } from "./syntax/nengo-hints.ts";

const isName = (name: string): boolean =>
  /^[A-Za-z_][\w -]*$/.test(name) || /^[\p{L}_][\p{L}\p{M}\p{N}_ -]*$/u.test(name);

const NAME_RULE = 'start it with a letter or "_", and go on with letters, digits, "_", "-" or spaces';
const MOST_ALIAS_DEPTH = 500;

function checkName(name: string, at: Place, point?: "key"): void {
  if (!isName(name)) reject(at, `"${name}" is not a valid name`, typographyHint(name) ?? NAME_RULE, point);
}

export const requireName = (map: Cursor<unknown>, name: string): void =>
  checkName(name, within(map.place, name), "key");

export interface Endpoint {
  readonly object: ModelObject;
  readonly port: Port;
  readonly size: number;
}

type Kind = "an input" | "an ensemble" | "a node" | "a connection" | "a network" | "an alias";

/** A resolved path: the full path of the declared thing, and the port that is left, such as `spikes` in `net.a.spikes`. */
interface Found {
  readonly path: string;
  readonly kind: Kind;
  readonly port: string;
}

/** Everything that a spec declares, by full path. */
export class Registry {
  readonly objects = new Map<string, ModelObject>();
  /** The kind of each path, even if its object could not be read. */
  readonly kinds = new Map<string, Kind>();
  readonly aliases = new Map<string, () => Found>();
  /** The names of the elements of those objects that have some. */
  readonly columns = new Map<string, readonly string[]>();
  /** The aliases that are being followed. */
  readonly following: string[] = [];
  private readonly values = new Map<ModelObject, Port>();

  /** Nearly every connection ends at the values of objects, so each object has one such port. */
  portOf(object: ModelObject, port: string): Port {
    return port === VALUE ? cached(this.values, object, () => portOf(object.path)) : portOf(object.path, port);
  }

  add<T extends ModelObject>(object: T): T {
    this.objects.set(object.path, object);
    return object;
  }

  /** Each valid alias, with the full path that it resolves to. */
  aliasPaths(problems: Problems): [string, string][] {
    return [...this.aliases].flatMap(([alias, follow]): [string, string][] => {
      const found = problems.attempt(follow);
      return found ? [[alias, portName(portOf(found.path, found.port))]] : [];
    });
  }

  /** Gives an ensemble one more origin. The frontend owns the list until the model is done. */
  addOrigin(ensemble: Ensemble, origin: Origin): void {
    (ensemble.origins as Origin[]).push(origin);
  }
}

/** The names as one network sees them: its own, and those inside it. */
export class Namespace {
  private readonly own = new Map<string, Kind>();
  private readonly inner = new Map<string, Namespace>();
  /** Part of the network could not be read, so an unknown name may be one of its own. */
  incomplete = false;

  /** @param prefix The network's path and a dot, or nothing at the top. */
  constructor(
    readonly registry: Registry,
    readonly prefix = "",
  ) {}

  /** Returns the full path. */
  declare(name: string, kind: Kind, at: Place, point?: "key"): string {
    checkName(name, at, point);
    const other = this.own.get(name);
    if (other)
      reject(
        at,
        `the name "${name}" is taken by ${other}`,
        "the objects and connections of a network share their names; rename one",
        point,
      );
    this.own.set(name, kind);
    this.registry.kinds.set(this.prefix + name, kind);
    return this.prefix + name;
  }

  declareNetwork(name: string, at: Place): Namespace {
    const inner = new Namespace(this.registry, `${this.declare(name, "a network", at, "key")}.`);
    this.inner.set(name, inner);
    return inner;
  }

  /** Returns a function that resolves the alias. */
  declareAlias(name: string, at: Place, target: () => Cursor<string>): () => Found {
    const path = this.declare(name, "an alias", at, "key");
    const { following, aliases } = this.registry;
    let found: Found | "broken" | undefined;
    const follow = (): Found => {
      if (found === "broken") throw new Rejection();
      if (following.length > MOST_ALIAS_DEPTH)
        target().reject(
          `aliases lead on to more than the limit of ${MOST_ALIAS_DEPTH} others`,
          "point one at an object",
        );
      if (following.includes(path)) {
        const loop = [...following.slice(following.indexOf(path)), path];
        target().reject(
          `aliases go round in a loop: ${loop.slice(0, 30).join(" -> ")}`,
          "point one of them at an object",
        );
      }
      following.push(path);
      found ??= target().scope.problems.attempt(() => this.find(target().value, target().place)) ?? "broken";
      following.pop();
      return found === "broken" ? follow() : found;
    };
    aliases.set(path, follow);
    return follow;
  }

  has(name: string): boolean {
    return this.own.has(name);
  }

  all(): string[] {
    return [...this.own.keys()];
  }

  networkAt(path: string): Namespace | undefined {
    const names = path.slice(this.prefix.length).split(".");
    return names.reduce((network: Namespace | undefined, name) => network?.inner.get(name), this);
  }

  find(written: string, at: Place, point?: "key"): Found {
    const slice = written.endsWith("]") && sliceHint(written, at.key);
    if (slice) reject(at, `"${written}" is not a path`, slice, point);
    const dot = written.indexOf(".");
    const [name, rest] = dot < 0 ? [written, VALUE] : [written.slice(0, dot), written.slice(dot + 1)];
    const kind = this.own.get(name);
    if (!kind && this.incomplete) throw new Rejection();
    if (!kind) {
      const where = this.prefix && ` in the network "${this.prefix.slice(0, -1)}"`;
      reject(at, `unknown name "${name}"${where}`, suggest(name, this.own.keys(), "names there"), point);
    }
    if (dot === written.length - 1 || isGenerated(rest))
      reject(at, `"${written}" is not a path`, `write ${name}, or ${name}.NAME`, point);
    const found = this.registry.aliases.get(this.prefix + name)?.() ?? { path: this.prefix + name, kind, port: VALUE };
    if (rest === VALUE) return found;
    const network = found.kind === "a network" ? this.networkAt(found.path) : undefined;
    return network?.find(rest, at, point) ?? { ...found, port: found.port === VALUE ? rest : `${found.port}.${rest}` };
  }

  /** The full path of a named connection. */
  connection(cursor: Cursor<string>): string {
    const name = cursor.value;
    const found = this.own.has(name.split(".")[0]) || this.incomplete ? this.find(name, cursor.place) : undefined;
    if (found?.kind === "a connection" && (found.port === VALUE || found.port === "output")) return found.path;
    return cursor.reject(
      `there is no connection named "${name}"`,
      suggest(name, this.namesOf("a connection"), "named connections"),
    );
  }

  input(name: string, at: Place, point?: "key"): Input {
    const found = this.own.has(name.split(".")[0]) || this.incomplete ? this.find(name, at, point) : undefined;
    if (found?.kind !== "an input" || found.port !== VALUE)
      reject(at, `there is no input "${name}"`, suggest(name, this.namesOf("an input"), "inputs"), point);
    const object = this.registry.objects.get(found.path);
    if (object?.kind !== "input") throw new Rejection();
    return object;
  }

  private namesOf(sought: Kind): string[] {
    return [...this.own].flatMap(([name, kind]) => (kind === sought ? [name] : []));
  }

  private object(cursor: Cursor<string>, asTarget = false): { object: ModelObject; port: string } {
    const { path, kind, port } = this.find(cursor.value, cursor.place);
    if (kind === "a connection") {
      const [part, ...rest] = port.split(".");
      const added = asTarget ? undefined : this.registry.objects.get(partName(path, part));
      if (added) return { object: added, port: rest.join(".") };
      cursor.reject(
        `"${path}" is a connection`,
        `name an input, a node or an ensemble; a probe can read ${path}.output or ${path}.weights`,
      );
    }
    const network = kind === "a network" ? this.networkAt(path) : undefined;
    // A network stands for its `output` when it is read, and for its `input` when it is written.
    const side = asTarget ? "input" : "output";
    if (network?.has(side))
      return this.object(new Cursor(`${cursor.value}.${side}`, cursor.scope, cursor.parent, cursor.key), asTarget);
    if (network && !network.incomplete) {
      const ports = network.namesOf("an alias");
      const parts = (ports.length > 0 ? ports : [...network.own.keys()]).map((name) => `${cursor.value}.${name}`);
      cursor.reject(`"${path}" is a network`, `name a part of it: ${parts.slice(0, 12).join(", ")}`);
    }
    const object = this.registry.objects.get(path);
    if (!object) throw new Rejection();
    if (
      object.kind === "ensemble" &&
      (object.mode === "direct" || object.mode === "express") &&
      statePorts(object).includes(port)
    ) {
      const message = `${object.label} is in ${object.mode} mode, so it has no ${port}`;
      const hint = "give it mode: spike or mode: rate";
      if (!asTarget || object.mode !== "direct") cursor.reject(message, hint);
      cursor.scope.problems.warn(cursor.place, `${message}, and this connection has no effect`, hint);
    }
    return { object, port };
  }

  source(cursor: Cursor<string>): Endpoint {
    const { object, port } = this.object(cursor);
    const size = outputSize(object, port);
    if (size !== undefined) return { object, port: this.registry.portOf(object, port), size };
    if (port === DERIVATIVE && this.registry.objects.has(derivativePath(object.path)))
      cursor.reject(
        `"${cursor.value}" is only a target, and cannot be read`,
        "read what is connected to it, or a function of the value",
      );
    if (object.kind !== "ensemble")
      return cursor.reject(`${object.label} has no part "${port}"`, `write ${object.path} alone`);
    if (Object.hasOwn(object.neuron.spike.observables, port))
      cursor.reject(`${object.label} is in rate mode, so it has no ${port}`, "run it in spike mode");
    const origins = object.origins.map(({ name }) => name).filter((name) => name !== VALUE && !isGenerated(name));
    return cursor.reject(
      `${object.label} has no origin or state "${port}"`,
      suggest(port, [...origins, ...statePorts(object), INPUT], "choices"),
    );
  }

  target(cursor: Cursor<string>): Endpoint {
    const { object, port } = this.object(cursor, true);
    if (object.kind === "input")
      cursor.reject(
        `a connection cannot go into ${object.label}`,
        "an input depends on time alone; connect to a node or an ensemble",
      );
    if (port === DERIVATIVE) {
      const node = this.registry.objects.get(derivativePath(object.path));
      if (!node)
        cursor.reject(
          `${object.label} has no dynamics, so it has no derivative`,
          'give it "dynamics: 0", which integrates what it gets there',
        );
      return { object: node, port: this.registry.portOf(node, VALUE), size: inputSize(node, VALUE) as number };
    }
    const size =
      object.kind === "node" && object.dynamics && port === VALUE ? object.dynamics.inputs : inputSize(object, port);
    if (size === 0 && object.kind === "node" && object.dynamics)
      cursor.reject(
        `the derivative of ${object.label} does not use u, so this connection would have no effect`,
        `use u there, or connect to ${cursor.value}.${DERIVATIVE}`,
      );
    if (size !== undefined) return { object, port: this.registry.portOf(object, port), size };
    const hint = `connect to ${object.path}${object.kind === "ensemble" ? ` or to ${object.path}.${NEURONS}` : ""}`;
    return cursor.reject(`a connection cannot go into "${cursor.value}"`, hint);
  }
}

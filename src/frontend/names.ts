/** The one namespace of a spec's objects, and the paths into it. */

import {
  type Ensemble,
  INPUT,
  type Input,
  type ModelObject,
  NEURONS,
  type Origin,
  type Port,
  VALUE,
} from "../ir/model.ts";
import { inputSize, outputSize, portOf, statePorts } from "../ir/ports.ts";
import { type Place, Rejection, reject, within } from "../ir/problems.ts";
import type { Cursor } from "./cursor.ts";
import { suggest } from "./suggest.ts";
import type { Termination } from "./terminations.ts";
import { unsupported } from "./unsupported.ts";

const isName = (name: string): boolean =>
  /^[A-Za-z_][\w -]*$/.test(name) || /^[\p{L}_][\p{L}\p{M}\p{N}_ -]*$/u.test(name);

const NAME_RULE = 'start it with a letter or "_", and go on with letters, digits, "_", "-" or spaces';

export function requireName(map: Cursor<unknown>, name: string): void {
  if (!isName(name)) reject(within(map, name), `"${name}" is not a valid name`, NAME_RULE, "key");
}

export interface Endpoint {
  readonly object: ModelObject;
  readonly port: Port;
  readonly size: number;
}

export class Namespace {
  readonly objects = new Map<string, ModelObject>();
  readonly terminations = new Map<string, Termination>();
  /** What each name is, also where its object could not be read. */
  private readonly kinds = new Map<string, string>();
  /** A section could not be read, so an unknown name may be one of its own. */
  incomplete = false;

  declare(name: string, kind: string, at: Place, point?: "key"): void {
    if (!isName(name)) reject(at, `"${name}" is not a valid name`, NAME_RULE, point);
    const other = this.kinds.get(name);
    if (other)
      reject(
        at,
        `the name "${name}" is taken by ${other}`,
        "inputs, ensembles, nodes and connections share their names; rename one",
        point,
      );
    this.kinds.set(name, kind);
  }

  add<T extends ModelObject>(object: T): T {
    this.objects.set(object.path, object);
    return object;
  }

  /** Gives an ensemble one more origin. The frontend owns the list until the model is done. */
  addOrigin(ensemble: Ensemble, origin: Origin): void {
    (ensemble.origins as Origin[]).push(origin);
  }

  /** The named connection whose output a path reads, if it reads one. */
  outputOwner(cursor: Cursor<string>): Termination | undefined {
    const name = cursor.value.replace(/\.output$/, "");
    return name !== cursor.value && this.kinds.get(name) === "a connection" ? this.termination(cursor) : undefined;
  }

  termination(cursor: Cursor<string>): Termination {
    const name = cursor.value.replace(/\.output$/, "");
    if (this.kinds.get(name) !== "a connection") {
      const named = [...this.kinds].flatMap(([other, kind]) => (kind === "a connection" ? [other] : []));
      cursor.reject(`there is no connection named "${name}"`, suggest(name, named, "named connections"));
    }
    const termination = this.terminations.get(name);
    if (!termination) throw new Rejection();
    return termination;
  }

  input(name: string, at: Place, point?: "key"): Input {
    const object = this.objects.get(name);
    if (object?.kind === "input") return object;
    if (this.kinds.get(name) === "an input") throw new Rejection();
    const inputs = [...this.kinds].flatMap(([other, kind]) => (kind === "an input" ? [other] : []));
    return reject(at, `there is no input "${name}"`, suggest(name, inputs, "inputs"), point);
  }

  private find(cursor: Cursor<string>): { object: ModelObject; port: string } {
    const path = cursor.value;
    const dot = path.indexOf(".");
    const [name, port] = dot < 0 ? [path, VALUE] : [path.slice(0, dot), path.slice(dot + 1)];
    const kind = this.kinds.get(name);
    if (kind === "a connection") {
      if (port === "weights") cursor.reject(...unsupported(`a connection's "${port}"`));
      cursor.reject(
        `"${name}" is a connection`,
        `name an input, a node or an ensemble; a probe can read ${name}.output`,
      );
    }
    if (!kind && !this.incomplete) cursor.reject(`unknown name "${name}"`, suggest(name, this.kinds.keys(), "objects"));
    const object = kind && this.objects.get(name);
    if (!object) throw new Rejection();
    if (dot === path.length - 1 || port.includes("#"))
      cursor.reject(`"${path}" is not a path`, `write ${name}, or ${name}.NAME`);
    return { object, port };
  }

  private rejectDirect(cursor: Cursor<string>, object: ModelObject, port: string): void {
    if (
      object.kind !== "ensemble" ||
      (object.mode !== "direct" && object.mode !== "express") ||
      !statePorts(object).includes(port)
    )
      return;
    cursor.reject(
      `${object.label} is in ${object.mode} mode, so it has no ${port}`,
      "give it mode: spike or mode: rate",
    );
  }

  source(cursor: Cursor<string>): Endpoint {
    const { object, port } = this.find(cursor);
    this.rejectDirect(cursor, object, port);
    const size = outputSize(object, port);
    if (size !== undefined) return { object, port: portOf(object.path, port), size };
    if (object.kind !== "ensemble")
      return cursor.reject(`${object.label} has no part "${port}"`, `write ${object.path} alone`);
    if (Object.hasOwn(object.neuron.spike.observables, port)) {
      cursor.reject(`${object.label} is in rate mode, so it has no ${port}`, "run it in spike mode");
    }
    const origins = object.origins.map(({ name }) => name).filter((name) => name !== VALUE && !name.includes("#"));
    return cursor.reject(
      `${object.label} has no origin or state "${port}"`,
      suggest(port, [...origins, ...statePorts(object), INPUT], "choices"),
    );
  }

  target(cursor: Cursor<string>): Endpoint {
    const { object, port } = this.find(cursor);
    if (object.kind === "input") {
      cursor.reject(
        `a connection cannot go into ${object.label}`,
        "an input depends on time alone; connect to a node or an ensemble",
      );
    }
    this.rejectDirect(cursor, object, port);
    const size = inputSize(object, port);
    if (size !== undefined) return { object, port: portOf(object.path, port), size };
    const hint = `connect to ${object.path}${object.kind === "ensemble" ? ` or to ${object.path}.${NEURONS}` : ""}`;
    return cursor.reject(`a connection cannot go into "${cursor.value}"`, hint);
  }
}

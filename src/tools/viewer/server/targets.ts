/** Resolves a panel's target. Each function rejects a target of the wrong kind. */

import type { Build } from "../../../api/build.ts";
import { Cursor } from "../../../frontend/cursor.ts";
import { noIdealOf } from "../../../frontend/readers/probes.ts";
import { range, routing } from "../../../ir/matrix.ts";
import { PARTS_OF_WEIGHTS, type Part, type Term, VALUE } from "../../../ir/model/connection.ts";
import type { Ensemble, ModelObject } from "../../../ir/model/model.ts";
import { probePath } from "../../../ir/model/names.ts";
import { outputSize, portOf } from "../../../ir/model/ports.ts";
import { materialisedPart, type Projection, projectionsOf, shapeOf } from "../../../ir/model/projection.ts";
import { count } from "../../../support/diagnostics/format.ts";
import { Problems, reject } from "../../../support/diagnostics/problems.ts";
import { suggest } from "../../../support/diagnostics/suggest.ts";

/** `probes.NAME` shows what a probe of the spec reads, before its synapse. */
export const PROBES = "probes.";

/** A value of a panel, as though it were in the spec under `key`. */
export function cursorOf<T>({ written: { root } }: Build, key: string, value: T): Cursor<T> {
  return new Cursor(value, { ...root.scope, problems: new Problems() }, root, key);
}

export const refuse = (build: Build, message: string, hint: string): never =>
  reject(build.written.root.place, message, hint);

const namesOf = (build: Build) => build.written.networks[0].names;

/** The rules' names, if this is the `utilities` or the `output` of an entry of `actions`. */
export const rulesAt = (build: Build, path: string) => namesOf(build).registry.columns.get(path);

/** The paths of the entries of `actions`. */
export const actionsOf = (build: Build): string[] =>
  [...namesOf(build).registry.columns.keys()].flatMap((path) => /^(.*)\.utilities$/.exec(path)?.[1] ?? []);

export function objectAt(build: Build, target: string): { object: ModelObject; port: string } {
  const { objects } = build.model;
  const whole = objects.get(target);
  if (whole && whole.kind !== "probe") return { object: whole, port: VALUE };
  const { path, port, kind } = namesOf(build).find(target, build.written.root.place);
  const found = objects.has(path) ? portOf(path, port) : namesOf(build).source(cursorOf(build, "target", target)).port;
  const object =
    objects.get(found.object) ?? refuse(build, `"${target}" is ${kind}`, "name an input, a node or an ensemble");
  return { object, port: found.port };
}

export function neuronsOf(build: Build, target: string): { ensemble: Ensemble; port: string } {
  const { object, port } = objectAt(build, target);
  if (object.kind !== "ensemble") return refuse(build, `${object.label} has no neurons`, "name an ensemble");
  if (object.mode === "direct" || object.mode === "express")
    refuse(build, `${object.label} is in ${object.mode} mode, so it has no neurons`, "run it in spike or rate mode");
  return { ensemble: object, port };
}

export interface Vector {
  readonly term: Term;
  readonly size: number;
  readonly ideal: boolean;
  readonly columns?: readonly string[];
  /** It is a probe's `similarity`, so its columns are words. */
  readonly compares?: boolean;
  /** The largest radius, if it is the value of an ensemble. */
  readonly radius?: number;
}

/** Rejects a probe's bare name, and a misspelt probe, unless an object or a network has that name. */
function requireNoProbeMeant(build: Build, target: string): void {
  if (build.model.objects.has(target) || namesOf(build).has(target.split(".")[0])) return;
  const probes = [...build.model.objects.values()].flatMap((each) =>
    each.kind === "probe" ? [PROBES + each.name] : [],
  );
  if (probes.includes(PROBES + target)) refuse(build, `"${target}" is a probe`, `write ${PROBES}${target}`);
  if (target.startsWith(PROBES) && !probes.includes(target))
    refuse(build, `there is no probe "${target.slice(PROBES.length)}"`, suggest(target, probes, "probes"));
}

export function vectorAt(build: Build, target: string): Vector {
  const { objects, connections } = build.model;
  const probe = target.startsWith(PROBES) ? objects.get(probePath(target.slice(PROBES.length))) : undefined;
  const probed = probe && connections.find(({ post }) => post.object === probe.path);
  if (probed && probe.kind === "probe") {
    // A probe with a synapse for each element has several connections, from one node that has all elements.
    const gathered = connections.find(({ post }) => post.object === `${probe.path}#unfiltered`);
    const [term] = (gathered ?? probed).terms;
    const compares = probe.columns !== undefined && !probe.ofRules;
    return { term, size: probe.size, ideal: !probe.noIdeal, columns: probe.columns, compares };
  }
  requireNoProbeMeant(build, target);
  const { object, port } = objectAt(build, target);
  const size = outputSize(object, port);
  if (size === undefined) {
    namesOf(build).source(cursorOf(build, "target", target));
    return refuse(build, `${object.label} has no ${port || "value"} in this mode`, "choose another mode");
  }
  const source = portOf(object.path, port);
  const added = namesOf(build).registry.kinds.get(object.path) === undefined;
  return {
    term: { source, matrix: routing(range(size), range(size)) },
    size,
    columns: rulesAt(build, object.path),
    ideal: !added && !noIdealOf({ object, port: source, size }),
    radius: object.kind === "ensemble" && port === VALUE ? object.radius.reduce((a, b) => Math.max(a, b)) : undefined,
  };
}

/** The host multiplies a whole matrix out for each sample. */
const MOST_WEIGHTS = 1 << 22;

export interface MatrixTarget {
  readonly projection: Projection;
  readonly part: Part;
  readonly shape: readonly [rows: number, columns: number];
}

/** A connection alone stands for the matrix that it learns, or else for its weights. */
export function matrixAt(build: Build, target: string): MatrixTarget {
  const { objects } = build.model;
  const projections = projectionsOf(build.model);
  const suffix = PARTS_OF_WEIGHTS.find(
    (part) => target.endsWith(`.${part}`) && projections.has(target.slice(0, -part.length - 1)),
  );
  const { path, port } = projections.has(target)
    ? { path: target, port: VALUE }
    : suffix
      ? { path: target.slice(0, -suffix.length - 1), port: suffix }
      : namesOf(build).find(target, build.written.root.place);
  const projection =
    projections.get(path) ??
    refuse(build, `"${target}" is not a connection`, "give a connection a name, and name it here");
  const parts = PARTS_OF_WEIGHTS.filter((part) => shapeOf(objects, projection, part));
  const learned = materialisedPart(projection) ?? projection.rules?.[0]?.learns;
  const part =
    port === VALUE ? (parts.find((each) => each === learned) ?? "weights") : parts.find((each) => each === port);
  const hint = `it has ${parts.map((each) => `${path}.${each}`).join(", ")}`;
  if (!part) return refuse(build, `${projection.label} has no ${port} of its own`, hint);
  const shape = shapeOf(objects, projection, part) as [number, number];
  if (shape[0] * shape[1] > MOST_WEIGHTS)
    refuse(build, `${count(shape[0] * shape[1], "entry", "entries")} are too many to show`, hint);
  return { projection, part, shape };
}

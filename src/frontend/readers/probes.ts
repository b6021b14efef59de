/** Reads probes. */

import { type Matrix, range, routing } from "../../ir/matrix.ts";
import { NEURONS, PARTS_OF_WEIGHTS, type Part, type Port, SPIKES } from "../../ir/model/connection.ts";
import type { Probe } from "../../ir/model/model.ts";
import { probePath } from "../../ir/model/names.ts";
import { portOf, statePorts } from "../../ir/model/ports.ts";
import { shapeOf } from "../../ir/model/projection.ts";
import { MOST_STEPS } from "../../ir/signal.ts";
import { count } from "../../support/diagnostics/format.ts";
import { Rejection } from "../../support/diagnostics/problems.ts";
import type { Cursor } from "../cursor.ts";
import type * as Spec from "../generated/spec.ts";
import type { Endpoint, Namespace } from "../names.ts";
import { type ConnectionReader, isOrigin } from "./connections/connections.ts";
import { readSide } from "./connections/indices.ts";
import { gatherUnfiltered, groupsOf, throughGroups } from "./connections/synapse-groups.ts";
import { DEFAULT_TAU } from "./connections/synapses.ts";
import { readRows } from "./matrices.ts";
import { numberOr, readIndices } from "./values.ts";

/** The dot product of the probed elements with each of a vocabulary's vectors, or with each of a list. */
export function readSimilarity(
  cursor: Cursor<Spec.Numbers>,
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
  const listed = cursor.items().map(({ value, isList }, k) => `${isList ? k : value}`.replace(/\s+/g, ""));
  const named = cursor.scope.vocabularies.get(`${cursor.value}`) ?? listed;
  return {
    matrix: { form: "dense", row: rows, column: elements, values },
    columns: named.length === rows.length ? [...named] : rows.map(String),
  };
}

type Written = Cursor<Spec.Probe>;
type Recorded = Pick<Probe, "size" | "accumulate" | "columns" | "ofRules" | "noIdeal" | "recordedMatrix">;

export function noIdealOf({ object, port }: Endpoint): string | undefined {
  if (object.kind !== "ensemble") return undefined;
  if (statePorts(object).includes(port.port)) return "reads a neuron's state";
  const origin = object.origins.find(({ name }) => name === port.port);
  return origin?.source && (origin.fit || !origin.function) ? "is decoded from a neuron's state" : undefined;
}

/** A matrix of a connection, row by row. */
function readMatrixProbe(
  cursor: Written,
  target: Cursor<string>,
  path: string,
  part: Part,
  { terminations, registry }: ConnectionReader,
): Recorded {
  const projection = terminations.projection(path);
  if (!projection) throw new Rejection();
  cursor.allowOnly(["target", "index", "interval"], "cannot apply to a matrix");
  const shape = shapeOf(registry.objects, projection, part);
  const parts = PARTS_OF_WEIGHTS.filter((other) => shapeOf(registry.objects, projection, other));
  if (!shape) return target.reject(`${projection.label} has no ${part} of its own`, `probe its ${parts.join(" or ")}`);
  const given = cursor.get("index");
  const index = given && readIndices(given, shape[0] * shape[1], `"${target.value}"`).list;
  return {
    size: index?.length ?? shape[0] * shape[1],
    accumulate: false,
    noIdeal: "reads a matrix",
    recordedMatrix: { path, part, index },
  };
}

function readSignalProbe(
  cursor: Written,
  path: Cursor<string>,
  target: Endpoint,
  isOutput: boolean,
  { label, post }: { label: string; post: Port },
  reader: ConnectionReader,
): Recorded {
  const isState = isOutput || (target.object.kind === "ensemble" && !isOrigin(target));
  const accumulate = isState && target.port.port === SPIKES;
  if (accumulate)
    cursor.forbid(["function"], `cannot apply to spike counts, though it can to ${target.object.path}.${NEURONS}`);
  const { picked, filter } = cursor.scope.problems.all({
    picked: () => {
      const given = cursor.get("function");
      const { port, size } = given ? reader.applyFunction(target, given, label, true) : target;
      return { port, list: readSide(cursor.get("index"), size, `"${path.value}"`).list };
    },
    filter: () => reader.synapses.readEach(cursor.get("synapse"), isState ? 0 : DEFAULT_TAU),
  });
  cursor.requireKnownKeys();

  const compared = cursor.get("similarity");
  const similarity = compared && readSimilarity(compared, picked.list);
  const size = similarity?.columns.length ?? picked.list.length;
  const terms = [{ source: picked.port, matrix: similarity?.matrix ?? routing(range(size), picked.list) }];
  const common = { label, place: cursor.place, post, observes: true };
  if (filter.listFor) {
    const groups = groupsOf(filter.listFor(size, label));
    const node = `${post.object}#unfiltered`;
    reader.connections.push(gatherUnfiltered(reader.registry, node, size, { ...common, terms }));
    for (const each of throughGroups(groups, node, range(size), common)) reader.connections.push(each);
  } else reader.connections.push({ ...common, terms, synapse: filter.synapse });
  const named = reader.registry.columns.get(picked.port.object);
  const columns = similarity?.columns ?? (named && picked.list.map((k) => named[k]));
  return { size, accumulate, columns, ofRules: named && !similarity ? true : undefined, noIdeal: noIdealOf(target) };
}

export function readProbe(
  name: string,
  cursor: Written,
  names: Namespace,
  reader: ConnectionReader,
  dt: number,
): Probe {
  const label = `probe "${name}"`;
  const path = probePath(name);
  if (name === "time")
    cursor.reject('a probe cannot be called "time", which is the first column of the output', "rename it", "key");
  const target = cursor.isMap ? cursor.need("target", "say what to record") : cursor.scalar();
  const found = names.find(target.value, target.place);
  const ofConnection = found.kind === "a connection";
  const interval = cursor.scope.problems.attempt(() => numberOr(cursor.get("interval"), dt, { above: 0 })) ?? dt;

  const read = (): Recorded => {
    const part = PARTS_OF_WEIGHTS.find((each) => each === found.port);
    const isOutput = ofConnection && found.port === "output";
    if (ofConnection && part) return readMatrixProbe(cursor, target, found.path, part, reader);
    const source = isOutput ? reader.signal(target, names) : names.source(target);
    const recorded = readSignalProbe(cursor, target, source, isOutput, { label, post: portOf(path) }, reader);
    return ofConnection && !isOutput ? { ...recorded, noIdeal: "reads a part that dale adds" } : recorded;
  };
  const every = Math.max(1, Math.min(MOST_STEPS, Math.round(interval / dt)));
  return reader.registry.add({ kind: "probe", path, name, label, place: cursor.place, every, ...read() });
}

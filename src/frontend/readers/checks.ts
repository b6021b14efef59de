/** Reads `checks`. */

import type { Check, OriginCheck, ProbeCheck } from "../../ir/model/check.ts";
import type { Probe } from "../../ir/model/model.ts";
import { brief, count, listing } from "../../support/diagnostics/format.ts";
import { Rejection } from "../../support/diagnostics/problems.ts";
import { suggest } from "../../support/diagnostics/suggest.ts";
import type { Cursor } from "../cursor.ts";
import type * as Spec from "../generated/spec.ts";
import type { Namespace } from "../names.ts";
import { sliceHint } from "../syntax/nengo-hints.ts";
import { readSignal, type SignalContext } from "./signals.ts";
import { numberOr, readIndices, readNumber, wholeOr } from "./values.ts";

/** By path. A probe that could not be read maps to undefined. */
export type Probes = ReadonlyMap<string, Probe | undefined>;

type Unnamed<T> = Omit<T, "name" | "place">;

/** The probes, and the prefix of the network whose check names one. */
type Visible = readonly [probes: Probes, prefix: string];

function findProbe(cursor: Cursor<string>, [probes, prefix]: Visible) {
  if (!probes.has(prefix + cursor.value))
    cursor.reject(
      `unknown probe "${cursor.value}"`,
      sliceHint(cursor.value, "probe") ?? suggest(cursor.value, probes.keys(), "probes"),
    );
  const found = probes.get(prefix + cursor.value);
  if (!found) throw new Rejection();
  return found;
}

function readOtherProbe(cursor: Cursor<string>, probe: Probe, probes: Visible, index?: readonly number[]) {
  const other = findProbe(cursor, probes);
  if (other === probe) cursor.reject("a probe that is compared with itself cannot fail", "name another probe");
  if (other.size !== probe.size && other.size !== index?.length) {
    cursor.reject(
      `${other.label} has ${count(other.size, "dimension")}, but ${probe.label} has ${probe.size}${index ? `, of which index picks ${index.length}` : ""}`,
      "pick elements with index",
    );
  }
  if (probe.every % other.every !== 0)
    cursor.reject(`${other.label} does not sample whenever ${probe.label} does`, "give them the same interval");
  return { probe: other.name, index: other.size === probe.size ? index : undefined };
}

/** Positions, or the names of the probe's columns, such as words or rules. */
function readColumns(cursor: Cursor<Spec.Indices>, { columns = [], size, label }: Probe): readonly number[] {
  const named = cursor
    .items()
    .map(({ value }) => (typeof value === "string" ? columns.indexOf(value.replace(/\s+/g, "")) : -1));
  return named.length > 0 && !named.includes(-1) ? named : readIndices(cursor, size, label).list;
}

function readProbeCheck(cursor: Cursor<Spec.Check>, probes: Visible, context: SignalContext): Unnamed<ProbeCheck> {
  cursor.forbid(["samples"], "belongs to the check of an origin");
  const named = cursor.need("probe");
  const probe = findProbe(named, probes);
  const from = numberOr(cursor.get("from"), 0, { atLeast: 0 });
  const to = numberOr(cursor.get("to"), Number.POSITIVE_INFINITY);
  if (to < from) cursor.need("to").reject(`to (${brief(to)}) is before from (${brief(from)})`, "swap them");
  const picked = cursor.get("index");
  const index = picked && readColumns(picked, probe);
  const check = { kind: "probe" as const, probe: probe.name, index, from, to };

  const expect = cursor.get("expect");
  if (!expect || expect.value === "ideal") {
    if (probe.noIdeal)
      (expect ?? named).reject(
        `${probe.label} ${probe.noIdeal}, which has no ideal`,
        'give "expect" a value or another probe',
      );
    return { ...check, expect: "ideal" };
  }
  const size = index?.length ?? probe.size;
  const { columns = [] } = probe;
  const word = columns.find((column) => column === expect.value);
  const length = word && expect.scope.params.get(word)?.items.length;
  if (length && length !== 1 && length !== size)
    expect.reject(
      `${probe.label} records a number for each of ${listing(columns)}, and no vector`,
      `write index: ${word} and expect: 1`,
    );
  const other = expect.get("probe");
  if (!other) return { ...check, expect: { signal: readSignal(expect, { ...context, size }) } };
  expect.allowOnly(["probe"], 'cannot go with "probe"');
  return { ...check, expect: readOtherProbe(other, probe, probes, index) };
}

function readOriginCheck(cursor: Cursor<Spec.Check>, names: Namespace): Unnamed<OriginCheck> {
  cursor.forbid(["expect", "from", "to"], "belongs to the check of a probe");
  const named = cursor.need("origin");
  const { object, port, size } = names.source(named);
  const origin = object.kind === "ensemble" ? object.origins.find(({ name }) => name === port.port) : undefined;
  if (object.kind !== "ensemble" || !origin)
    return named.reject(`"${named.value}" has no decoders`, "name an ensemble, or one of its origins");
  if (object.mode === "direct" || origin.direct)
    named.reject(
      `"${named.value}" is in direct mode, so it has no error to check`,
      "give it neurons, or remove the check",
    );
  if (origin.source || typeof origin.express === "object")
    named.reject(
      `"${named.value}" is not decoded from rates, so it has no static error`,
      "check a probe of it instead",
    );
  if (!origin.function && !origin.table)
    named.reject(`"${named.value}" has nothing to be compared with`, "give the origin the function that it decodes");
  if (origin.table) cursor.forbid(["samples"], "has no effect on a table, which is checked at its own points");
  const index = cursor.get("index");
  return {
    kind: "origin",
    ensemble: object.path,
    origin: origin.name,
    index: index && readIndices(index, size, `"${named.value}"`).list,
    samples: wholeOr(cursor.get("samples"), 500, { atLeast: 1, atMost: 1_000_000 }),
  };
}

export function readCheck(
  name: string,
  cursor: Cursor<Spec.Check>,
  names: Namespace,
  probes: Probes,
  context: SignalContext,
): Check {
  const limit = (key: "rmse" | "max_error") => () => {
    const given = cursor.get(key);
    return given && readNumber(given, { atLeast: 0 });
  };
  const { subject, rmse, maxError } = cursor.scope.problems.all({
    subject: () =>
      cursor.oneOf(["probe", "origin"]) === "probe"
        ? readProbeCheck(cursor, [probes, names.prefix], context)
        : readOriginCheck(cursor, names),
    rmse: limit("rmse"),
    maxError: limit("max_error"),
  });
  cursor.requireKnownKeys();
  if (rmse === undefined && maxError === undefined)
    cursor.reject(`the check "${name}" has no limit, so it cannot fail`, "give it rmse or max_error", "key");
  return { ...subject, name, place: cursor.place, rmse, maxError };
}

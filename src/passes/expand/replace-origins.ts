/** Replaces origins by nodes that compute them from the ensemble's input, for direct mode and express mode. */

import {
  type Expr,
  elementName,
  lt,
  min,
  mul,
  reduceBalanced,
  select,
  sub,
  substituter,
  sum,
  toExpr,
  variable,
} from "../../ir/expr/expr.ts";
import { range } from "../../ir/matrix.ts";
import { type Connection, INPUT, type Port, VALUE } from "../../ir/model/connection.ts";
import type { Ensemble, MemberTables, Model, Node, Origin } from "../../ir/model/model.ts";
import { ensemblesOf, portName, portOf, portsRead, statePorts } from "../../ir/model/ports.ts";
import { applyScale } from "../../nef/decoding/responses.ts";
import { mapValues } from "../../support/collections.ts";
import { Editor, identityTerm } from "../editor.ts";

/** Code that looks up the table's row for the evaluation point nearest to x. Per-member values become parameters. */
function nearestRow({ radius, length }: Ensemble, points: MemberTables, table: MemberTables): Exact {
  const parameters: Record<string, Float64Array> = {};
  const rowOf = ({ rows, columns, values, members }: MemberTables, name: string, row: number): Expr[] =>
    range(columns).map((k) => {
      const at = row * columns + k;
      if (!members) return toExpr(values[at]);
      parameters[`${name}${at}`] = Float64Array.from(range(length), (member) => values[member * rows * columns + at]);
      return variable(`${name}${at}`);
    });
  const scaled = radius.map((r, k) => mul(variable(elementName(k)), 1 / r));
  const candidates = range(points.rows).map((m) => ({
    distance: sum(
      rowOf(points, "point", m)
        .map((element, k) => sub(scaled[k], element))
        .map((gap) => mul(gap, gap)),
    ),
    row: rowOf(table, "target", m),
  }));
  const { row } = reduceBalanced(candidates, (a, b) => ({
    distance: min(a.distance, b.distance),
    row: a.row.map((value, k) => select(lt(b.distance, a.distance), b.row[k], value)),
  }));
  return { function: row, inner: points.members || table.members ? { parameters, states: [], step: [] } : undefined };
}

type Exact = Replacement & { readonly function: readonly Expr[] };

/** Code that computes an origin without neurons. Undefined if it has neither a function nor a table. */
export function exactCode(ensemble: Ensemble, unscaled: Origin): Exact | undefined {
  const { table, function: exprs } = applyScale(unscaled);
  if (table && typeof ensemble.points !== "number") return nearestRow(ensemble, ensemble.points, table);
  return exprs && { function: exprs };
}

/** One member's `exactCode`, with its parameters substituted. */
export function functionFor({ function: exprs, inner }: Exact, member: number): readonly Expr[] {
  if (!inner) return exprs;
  const own = mapValues(inner.parameters, (values) => toExpr(typeof values === "number" ? values : values[member]));
  return exprs.map(substituter(own));
}

/** How a node computes an origin from the ensemble's input. With no function, the origin is that input. */
export type Replacement = Pick<Node, "function" | "products" | "inner">;

/** An ensemble that is left with no origin, and whose neurons nobody reads, becomes a node that sums its input. */
export function replaceOrigins(
  model: Model,
  replace: (ensemble: Ensemble, origin: Origin) => Replacement | undefined,
): Model {
  const editor = new Editor(model);
  const moved = new Map<string, Port>();
  let read: ReturnType<typeof portsRead> | undefined;
  for (const ensemble of ensemblesOf(model)) {
    const { path, label, place, device, dimensions, length, origins } = ensemble;
    const replacements = origins.map((origin) => replace(ensemble, origin));
    if (!replacements.some(Boolean)) continue;
    read ??= portsRead(model.connections);
    const kept = origins.filter((_, k) => !replacements[k]);
    const emptied = kept.length === 0 && !statePorts(ensemble).some((port) => read?.get(path)?.has(port));
    const input = portOf(path, emptied ? VALUE : INPUT);
    const node = { kind: "node" as const, path, label, place, device, dimensions, length };
    editor.add(emptied ? node : { ...ensemble, origins: kept });
    moved.set(portName(portOf(path, INPUT)), input);

    for (const [k, origin] of origins.entries()) {
      const replacement = replacements[k];
      const port = portName(portOf(path, origin.name));
      if (replacement?.function) {
        const exact = editor.add({ ...node, path: `${port}#exact`, place: origin.place, ...replacement });
        editor.link(ensemble, [identityTerm(input, length * dimensions)], exact);
        moved.set(port, exact);
      } else if (replacement) moved.set(port, input);
    }
  }
  if (moved.size === 0) return model;
  const replaced = editor.doneRedirecting(moved);
  // A connection to the neurons of an ensemble that became a node has no target left.
  const hasTarget = ({ post }: Connection): boolean =>
    post.port === VALUE || editor.objects.get(post.object)?.kind !== "node";
  return { ...replaced, connections: replaced.connections.filter(hasTarget) };
}

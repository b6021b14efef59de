/** What direct and express mode share: origins that nodes compute, in place of the neurons. */

import {
  type Expr,
  elementName,
  lt,
  min,
  mul,
  reduceBalanced,
  select,
  sub,
  sum,
  toExpr,
  variable,
} from "../ir/expr.ts";
import { identity, range, type Table } from "../ir/matrix.ts";
import {
  type Connection,
  type Ensemble,
  INPUT,
  type Model,
  type ModelObject,
  type Node,
  type Origin,
  type Port,
  VALUE,
} from "../ir/model.ts";
import { ensemblesOf, portName, portOf, portsRead, redirectSources, statePorts } from "../ir/ports.ts";
import { applyScale } from "../nef/responses.ts";

/** The table's row for the evaluation point nearest to x. */
function nearestRow({ radius, dimensions }: Ensemble, points: Table, table: Table): Expr[] {
  const scaled = radius.map((r, k) => mul(variable(elementName(k)), 1 / r));
  const candidates = range(points.rows).map((m) => ({
    distance: sum(scaled.map((x, k) => sub(x, points.values[m * dimensions + k])).map((gap) => mul(gap, gap))),
    row: range(table.columns).map((k) => toExpr(table.values[m * table.columns + k])),
  }));
  return reduceBalanced(candidates, (a, b) => ({
    distance: min(a.distance, b.distance),
    row: a.row.map((value, k) => select(lt(b.distance, a.distance), b.row[k], value)),
  })).row;
}

/** What an origin gives with no neurons, if it can do without them. */
export function exactFunction(ensemble: Ensemble, unscaled: Origin): readonly Expr[] | undefined {
  const { table, function: exprs } = applyScale(unscaled);
  return table && typeof ensemble.points !== "number" ? nearestRow(ensemble, ensemble.points, table) : exprs;
}

/** How a node computes an origin from the ensemble's input. With no function, the origin is that input. */
export type Replacement = Pick<Node, "function" | "inner">;

/** An ensemble that is left with no origin, and whose neurons nobody reads, becomes a node that sums its input. */
export function replaceOrigins(
  model: Model,
  replace: (ensemble: Ensemble, origin: Origin) => Replacement | undefined,
): Model {
  const objects = new Map<string, ModelObject>(model.objects);
  const added: Connection[] = [];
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
    objects.set(
      path,
      emptied ? { kind: "node", path, label, place, device, dimensions, length } : { ...ensemble, origins: kept },
    );
    moved.set(portName(portOf(path, INPUT)), input);

    for (const [k, origin] of origins.entries()) {
      const [replacement, port] = [replacements[k], portName(portOf(path, origin.name))];
      const node = `${port}#exact`;
      if (replacement) moved.set(port, replacement.function ? portOf(node) : input);
      if (!replacement?.function) continue;
      objects.set(node, {
        kind: "node",
        path: node,
        label,
        place: origin.place,
        device,
        dimensions,
        length,
        ...replacement,
      });
      added.push({
        label,
        place,
        terms: [{ source: input, matrix: identity(length * dimensions) }],
        post: portOf(node),
      });
    }
  }
  if (moved.size === 0) return model;
  const arriving = model.connections.filter(
    ({ post }) => post.port === VALUE || objects.get(post.object)?.kind !== "node",
  );
  return {
    ...model,
    objects,
    connections: [...redirectSources(arriving, (port) => moved.get(portName(port))), ...added],
  };
}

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
import { type Connection, type Ensemble, INPUT, type Model, type ModelObject, type Port, VALUE } from "../ir/model.ts";
import { ensemblesOf, portName, portOf, redirectSources } from "../ir/ports.ts";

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

/** Turns direct ensembles and origins into nodes, which compute exactly. */
export function expandDirect(model: Model): Model {
  const objects = new Map<string, ModelObject>(model.objects);
  const added: Connection[] = [];
  const moved = new Map<string, Port>();
  for (const ensemble of ensemblesOf(model)) {
    const { path, label, place, dimensions, length, points, origins } = ensemble;
    const direct = ensemble.mode === "direct";
    const input = portOf(path, direct ? VALUE : INPUT);
    if (direct) {
      objects.set(path, { kind: "node", path, label, place, dimensions, length });
      moved.set(portName(portOf(path, INPUT)), input);
    } else objects.set(path, { ...ensemble, origins: origins.filter((origin) => !origin.direct) });

    for (const origin of origins.filter((origin) => direct || origin.direct)) {
      const port = portName(portOf(path, origin.name));
      if (origin.name === VALUE) {
        moved.set(port, input);
        continue;
      }
      const exact =
        origin.table && typeof points !== "number" ? nearestRow(ensemble, points, origin.table) : origin.function;
      if (!exact) continue;
      const node = `${port}#exact`;
      objects.set(node, { kind: "node", path: node, label, place: origin.place, dimensions, length, function: exact });
      added.push({
        label,
        place,
        terms: [{ source: input, matrix: identity(length * dimensions) }],
        post: portOf(node),
      });
      moved.set(port, portOf(node));
    }
  }
  if (moved.size === 0) return model;
  return {
    ...model,
    objects,
    connections: [...redirectSources(model.connections, (port) => moved.get(portName(port))), ...added],
  };
}

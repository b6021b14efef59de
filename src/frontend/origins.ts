import { cached } from "../ir/collections.ts";
import { type Expr, elementName, variable } from "../ir/expr.ts";
import { range } from "../ir/matrix.ts";
import { type Ensemble, INPUT, type Origin, type Solver, VALUE } from "../ir/model.ts";
import { count } from "../ir/words.ts";
import { subKey } from "../random/stream.ts";
import type { Cursor } from "./cursor.ts";
import { environmentOf } from "./expression/meaning.ts";
import type * as Spec from "./generated/spec.ts";
import { asVectors, readMatrix } from "./matrices.ts";
import { numberOr, readChoice, readFunction, readSingleExpression, readWhole } from "./values.ts";

export const LEAST_SQUARES: Solver = { type: "least_squares" };
const SOLVERS = new Map((["least_squares", "svd"] as const).map((name) => [name, name]));

export function readSolver(cursor: Cursor<Spec.Solver>, dimensions: number): Solver {
  const named = cursor.isMap ? cursor.get("type") : cursor.scalar();
  const type = named ? readChoice(named, SOLVERS, "solver") : "least_squares";
  if (type === "least_squares") {
    cursor.forbid(["singular_values", "cost"], "is an option of the svd solver only");
    return LEAST_SQUARES;
  }
  const [kept, cost] = [cursor.get("singular_values"), cursor.get("cost")];
  return {
    type,
    singularValues: kept && readWhole(kept, { atLeast: 1 }),
    cost: cost && [readSingleExpression(cost, environmentOf([], dimensions))],
  };
}

const identities = new Map<number, readonly Expr[]>();

export const identityFunction = (dimensions: number): readonly Expr[] =>
  cached(identities, dimensions, () => range(dimensions).map((k) => variable(elementName(k))));

/** What an origin approximates. */
export function readTarget(
  cursor: Cursor<Spec.Function>,
  ensemble: Ensemble,
): Pick<Origin, "size" | "function" | "table" | "place"> {
  if (!cursor.isMap) {
    const exprs = readFunction(cursor, ensemble.dimensions);
    return { size: exprs.length, function: exprs, table: undefined, place: cursor };
  }
  const [{ points, label, key }, given] = [
    ensemble,
    cursor.need("table", "give a table, or an expression in place of the map"),
  ];
  if (typeof points === "number") {
    return given.reject(
      `a table needs the points that its rows belong to, and ${label} draws its own`,
      "give the ensemble a matrix of eval_points",
    );
  }
  const table = readMatrix(given, { rows: points.rows, columns: 1, key: () => subKey(key, "table") });
  if (table.rows !== points.rows) {
    given.reject(
      `the table has ${count(table.rows, "row")}, but ${label} has ${count(points.rows, "evaluation point")}`,
      "give one row for each point",
    );
  }
  return { size: table.columns, function: undefined, table, place: cursor };
}

function readDecoders(cursor: Cursor<Spec.Matrix>, ensemble: Ensemble, origin: Origin, hasTarget: boolean): Origin {
  const { neurons, length, label, key } = ensemble;
  const written = readMatrix(cursor, {
    rows: origin.size,
    columns: neurons,
    key: () => subKey(key, `decoders ${origin.name}`),
  });
  const { rows, values } = asVectors(cursor, written, neurons, `${label} has ${count(neurons, "neuron")}`);
  if (hasTarget && rows !== origin.size) {
    cursor.reject(
      `decoders has ${count(rows, "row")}, but the function has ${count(origin.size, "output")}`,
      "give one row for each output",
    );
  }
  if (!hasTarget && (origin.direct || ensemble.mode === "direct")) {
    cursor.reject("direct mode has no neurons for these decoders", "give the origin the function that they decode");
  }
  return {
    ...origin,
    size: rows,
    function: hasTarget ? origin.function : undefined,
    decoders: new Array(length).fill(values),
  };
}

/** `ensemble.origins[0]` is the identity, which holds the ensemble's solver. */
export function readOrigin(
  name: string,
  cursor: Cursor<Spec.Origin>,
  ensemble: Ensemble,
  reserved: readonly string[],
): Origin {
  if (name === VALUE || name === INPUT || reserved.includes(name)) {
    cursor.reject(`an origin cannot be called "${name}", which is a state of the ensemble`, "rename it", "key");
  }
  const [base] = ensemble.origins;
  const [given, solver, decoders] = [cursor.get("function"), cursor.get("solver"), cursor.get("decoders")];
  const origin: Origin = {
    ...base,
    name,
    place: cursor,
    ...(given && readTarget(given, ensemble)),
    solver: solver ? readSolver(solver, ensemble.dimensions) : base.solver,
    noise: numberOr(cursor.get("decoder_noise"), base.noise, { atLeast: 0 }),
    direct: cursor.get("mode")?.value === "direct",
  };
  cursor.requireKnownKeys();
  if (!decoders) return origin;
  cursor.forbid(["solver", "decoder_noise"], "has no effect on given decoders");
  return readDecoders(decoders, ensemble, origin, given !== undefined);
}

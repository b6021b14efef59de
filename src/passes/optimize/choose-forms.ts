/** Stores each matrix as dense or sparse, whichever is faster to apply, and drops its zeros. */

import { countEntries, type Matrix, toDense, toSparse } from "../../ir/matrix.ts";
import type { Model } from "../../ir/model/model.ts";
import { denseCost, matrixCost, sparseCost } from "../../ir/plan/cost.ts";

function cheapest(matrix: Matrix): Matrix {
  if (matrix.form === "dense") {
    const cost = matrixCost(matrix);
    return sparseCost(countEntries(matrix, cost / sparseCost(1) + 1)) < cost ? toSparse(matrix) : matrix;
  }
  const entries = countEntries(matrix);
  const mayBeDense = sparseCost(entries) > denseCost(1, 1);
  if (mayBeDense && denseCost(new Set(matrix.row).size, new Set(matrix.column).size) < sparseCost(entries))
    return toDense(matrix);
  return entries < matrix.values.length ? toSparse(matrix) : matrix;
}

export function chooseForms(model: Model): Model {
  const connections = model.connections.map((connection) => {
    const matrices = connection.terms.map(({ matrix }) => cheapest(matrix));
    if (connection.terms.every(({ matrix }, k) => matrix === matrices[k])) return connection;
    return { ...connection, terms: connection.terms.map(({ source }, k) => ({ source, matrix: matrices[k] })) };
  });
  return { ...model, connections };
}

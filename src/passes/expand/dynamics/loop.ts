/** Gives an ensemble's loop its function and its two transforms. */

import type { Expr } from "../../../ir/expr/expr.ts";
import { type Matrix, range, routing, toSparse } from "../../../ir/matrix.ts";
import type { Connection } from "../../../ir/model/connection.ts";
import { derivativePath, type EnsembleDynamics, FEEDBACK } from "../../../ir/model/dynamical-system.ts";
import type { Ensemble, Model } from "../../../ir/model/model.ts";
import { ensemblesOf, mapEnsembles } from "../../../ir/model/ports.ts";
import type { Square } from "../../../numerics/state-space/state-space.ts";

export type DynamicEnsemble = Ensemble & { readonly dynamics: EnsembleDynamics };

export const dynamicEnsembles = (model: Model): DynamicEnsemble[] =>
  ensemblesOf(model).filter((ensemble): ensemble is DynamicEnsemble => ensemble.dynamics !== undefined);

/** A linear system's transforms on x and on the input, or any other's function of x and factor on the input. */
export type Mapping =
  | { readonly feedback: Square; readonly input: Square }
  | { readonly feedback: readonly Expr[]; readonly input: number };

const isLinear = (mapping: Mapping): mapping is Extract<Mapping, { input: Square }> =>
  typeof mapping.input !== "number";

/** Repeats a block along the diagonal, up to this size. */
export function blockDiagonal(block: Square, size: number): Matrix {
  const order = range(block.length);
  const { row, column, values } = toSparse({
    form: "dense",
    row: order,
    column: order,
    values: Float64Array.from(block.flat()),
  });
  const starts = range(size / block.length).map((k) => k * block.length);
  const repeated = (indices: readonly number[]): number[] =>
    starts.flatMap((start) => indices.map((index) => start + index));
  return { form: "sparse", row: repeated(row), column: repeated(column), values: starts.flatMap(() => values) };
}

export const withMatrix = (connection: Connection, matrix: Matrix): Connection => ({
  ...connection,
  terms: [{ source: connection.terms[0].source, matrix }],
  declared: connection.declared && { ...connection.declared, matrix },
});

/** Replaces whatever mapping the loops had. */
export function mapLoops(model: Model, mappingOf: (ensemble: DynamicEnsemble) => Mapping): Model {
  const functions = new Map<string, readonly Expr[]>();
  const loops = new Map<string | undefined, Matrix>();
  const inputs = new Map<string | undefined, Matrix>();
  for (const ensemble of dynamicEnsembles(model)) {
    const { path, dynamics, length, dimensions } = ensemble;
    const all = range(length * dimensions);
    const mapping = mappingOf(ensemble);
    if (isLinear(mapping)) {
      loops.set(dynamics.loop, blockDiagonal(mapping.feedback, all.length));
      inputs.set(derivativePath(path), blockDiagonal(mapping.input, all.length));
    } else {
      functions.set(path, mapping.feedback);
      inputs.set(derivativePath(path), routing(all, all, mapping.input));
    }
  }
  const connections = model.connections.map((connection) => {
    const matrix = loops.get(connection.path) ?? inputs.get(connection.terms[0]?.source.object);
    return matrix ? withMatrix(connection, matrix) : connection;
  });
  return mapEnsembles({ ...model, connections }, (ensemble) => {
    const exprs = functions.get(ensemble.path);
    if (!exprs) return ensemble;
    return {
      ...ensemble,
      origins: ensemble.origins.map((each) => (each.name === FEEDBACK ? { ...each, function: exprs } : each)),
    };
  });
}

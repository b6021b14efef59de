/** Multiplies slices and transforms into decoders, where that is cheaper: reading `a[0]` decodes just one output. */

import { compact, forEachEntry, range, routing } from "../../ir/matrix.ts";
import type { Term } from "../../ir/model/connection.ts";
import type { Ensemble, Model, Origin } from "../../ir/model/model.ts";
import { mapEnsembles, portOf, withOrigins } from "../../ir/model/ports.ts";
import { decodeCost, matrixCost, SPARSE_ENTRY } from "../../ir/plan/cost.ts";
import { groupBy, total } from "../../support/collections.ts";

/** Returns an origin that decodes matrix · origin directly, and the term that replaces `term`. */
function fold({ path, neurons }: Ensemble, origin: Origin, decoders: Float64Array, term: Term, name: string) {
  const { used, position } = compact([term.matrix.row]);
  const folded = new Float64Array(used.length * neurons);
  forEachEntry(term.matrix, (row, column, weight) => {
    const start = (position.get(row) as number) * neurons;
    for (let n = 0; n < neurons; n++) folded[start + n] += weight * decoders[column * neurons + n];
  });
  return {
    origin: { ...origin, name, size: used.length, decoders: [folded], function: undefined, table: undefined },
    term: { source: portOf(path, name), matrix: routing(used, range(used.length)) },
  };
}

export function foldDecoders(model: Model): Model {
  const readers = groupBy(
    model.connections.flatMap(({ terms }) => terms),
    ({ source }) => source.object,
  );
  const replaced = new Map<Term, Term>();
  const folded = mapEnsembles(model, (ensemble) => {
    if (ensemble.length > 1 || ensemble.origins.every(({ size }) => size === 1)) return ensemble;
    const byPort = groupBy(readers.get(ensemble.path) ?? [], ({ source }) => source.port);
    const perOutput = decodeCost(ensemble.neurons);
    const origins = ensemble.origins.flatMap((origin): Origin[] => {
      const terms = byPort.get(origin.name);
      const decoders = origin.decoders?.[0];
      if (!terms || !decoders || origin.plasticity) return [origin];
      const before = origin.size * perOutput + total(terms, ({ matrix }) => matrixCost(matrix));
      const after = total(terms, ({ matrix }) => new Set(matrix.row).size * (perOutput + SPARSE_ENTRY));
      if (after > 0.9 * before) return [origin];
      return terms.map((term, k) => {
        const result = fold(ensemble, origin, decoders, term, `${origin.name}#folded ${k}`);
        replaced.set(term, result.term);
        return result.origin;
      });
    });
    return withOrigins(ensemble, origins);
  });
  const connections = model.connections.map((connection) =>
    connection.terms.some((term) => replaced.has(term))
      ? { ...connection, terms: connection.terms.map((term) => replaced.get(term) ?? term) }
      : connection,
  );
  return { ...folded, connections };
}

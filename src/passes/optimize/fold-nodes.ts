/**
 * Removes pass-through nodes where that is cheaper, by multiplying the matrices on either side: `a -A-> node -B-> b`
 * becomes `a -BA-> b`. It expects one term per connection.
 */

import type { Connection } from "../../ir/model/connection.ts";
import type { Model } from "../../ir/model/model.ts";
import { matrixCost, sparseCost } from "../../ir/plan/cost.ts";
import { cached, total } from "../../support/collections.ts";
import { compose, InnerMatrix } from "../compose.ts";
import type { Context } from "../pass.ts";

/** A node with more pairs of incoming and outgoing connections is kept. The limit also keeps the pass linear. */
const MOST_PAIRS = 32;
/** The cost of keeping a node, which may add a stage. */
const NODE_COST = 5;

const filterCost = (connection: Connection, rows: number): number => (connection.synapse ? sparseCost(2 * rows) : 0);

function currentCost(connection: Connection): number {
  const [{ matrix }] = connection.terms;
  return matrixCost(matrix) + filterCost(connection, new Set(matrix.row).size);
}

/** The connections that bypass a node, if they cost less than those through it. */
function bypass(incoming: readonly Connection[], outgoing: readonly Connection[]): Connection[] | undefined {
  const pairs = incoming.flatMap((first) => outgoing.map((second) => ({ first, second })));
  // Give up on a synapse with initial values, which belong to its rows; on two synapses in series; and on a self-loop.
  if ([...incoming, ...outgoing].some(({ initial }) => initial)) return undefined;
  if (pairs.some(({ first, second }) => first === second || (first.synapse && second.synapse))) return undefined;
  const inners = new Map<Connection, InnerMatrix>();
  const innerOf = (first: Connection): InnerMatrix =>
    cached(inners, first, () => new InnerMatrix(first.terms[0].matrix));
  const options = pairs.map(({ first, second }) => ({
    product: compose(second.terms[0].matrix, innerOf(first)),
    source: first.terms[0].source,
    joined: { ...(first.synapse ? first : second), post: second.post },
  }));
  const cost = total(options, ({ product, joined }) => product.cost + filterCost(joined, product.rows));
  if (cost > NODE_COST + total([...incoming, ...outgoing], currentCost)) return undefined;
  return options.flatMap(({ product, source, joined }) =>
    product.rows === 0 ? [] : [{ ...joined, terms: [{ source, matrix: product.build() }] }],
  );
}

/** Whether folding would move a synapse off the node, or drop one that only the node feeds. */
const wouldMoveSynapse = (incoming: ReadonlySet<Connection>, outgoing: ReadonlySet<Connection>): boolean =>
  [...(incoming.size > 0 ? incoming : outgoing)].some(({ synapse }) => synapse);

export function foldNodes(model: Model, { keepStates }: Pick<Context, "keepStates"> = {}): Model {
  const plain = new Map<string, { incoming: Set<Connection>; outgoing: Set<Connection> }>();
  for (const object of model.objects.values()) {
    if (object.kind === "node" && !object.function && !object.module)
      plain.set(object.path, { incoming: new Set(), outgoing: new Set() });
  }
  if (plain.size === 0) return model;
  const connections = new Set<Connection>();
  const edit = (action: "add" | "delete", connection: Connection): void => {
    connections[action](connection);
    plain.get(connection.post.object)?.incoming[action](connection);
    plain.get(connection.terms[0].source.object)?.outgoing[action](connection);
  };
  for (const connection of model.connections) edit("add", connection);

  const objects = new Map(model.objects);
  for (const [path, { incoming, outgoing }] of plain) {
    if (keepStates && wouldMoveSynapse(incoming, outgoing)) continue;
    const replacements = incoming.size * outgoing.size <= MOST_PAIRS && bypass([...incoming], [...outgoing]);
    if (!replacements) continue;
    for (const connection of [...incoming, ...outgoing]) edit("delete", connection);
    for (const connection of replacements) edit("add", connection);
    objects.delete(path);
  }
  return { ...model, objects, connections: [...connections] };
}

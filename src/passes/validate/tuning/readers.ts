/** Finds who reads each ensemble, and through which synapses. */

import { countEntries, range } from "../../../ir/matrix.ts";
import { type Connection, type Port, type Synapse, type Term, tauOfRise, VALUE } from "../../../ir/model/connection.ts";
import type { Model } from "../../../ir/model/model.ts";
import { isSpecial } from "../../../ir/model/projection.ts";
import { cached, groupBy, total } from "../../../support/collections.ts";
import { amongLoops } from "../../loops.ts";

export interface Reader extends Term {
  /** The time constants of the first low-pass filters on the least filtered way to a probe, in seconds. */
  readonly taus: readonly number[];
  /** The time constant of the synapse, if this reader closes a loop. */
  readonly loop?: number;
  readonly observes?: boolean;
}

/** Further filters take out little more than the floor of noise leaves. */
const MOST_FILTERS = 2;
/** Faster loops, such as mutual inhibition, are taken to settle, and to hold nothing. */
const LEAST_LOOP_TAU = 0.03;
/** How many objects the way may pass. */
const MOST_HOPS = 6;

/** The time constant of the low-pass that passes as much of a spike in its first step. A delay filters nothing. */
function tauOf(synapse: Synapse | undefined, dt: number): number | undefined {
  if (synapse?.kind !== "filter") return undefined;
  const { parameters: p } = synapse;
  const order = Object.keys(p).filter((name) => /^b\d+$/.test(name)).length;
  const taps = range(order).map((k) => p[`b${k}`]);
  const first =
    p.rise ??
    (p.d === undefined
      ? Math.max(0, ...taps.map(Math.abs))
      : Math.abs(p.d + total(range(order), (k) => p[`c${k}`] * taps[k])));
  return first > 0 && first < 1 ? tauOfRise(first, dt) : undefined;
}

/** Gives a function from an object's path to its readers. */
export function readerFinder({ connections: all, header, objects }: Model): (path: string) => Reader[] {
  // A fixed weight of 0 reads nothing, and closes no loop.
  const connections = all.filter(
    ({ terms, declared }) =>
      (declared && isSpecial(declared)) || terms.some(({ matrix }) => countEntries(matrix, 1) > 0),
  );
  const edges = connections.flatMap((connection) => connection.terms.map((term) => ({ term, connection })));
  const leaving = groupBy(edges, ({ term }) => term.source.object);
  const looped = amongLoops(connections);
  const known = range(MOST_HOPS).map(() => new Map<string, readonly number[]>());
  const sum = (taus: readonly number[]): number => total(taus, (tau) => tau);

  // A function that bends turns fast noise into slow error, which later filters pass.
  const isLinear = ({ object, port }: Port): boolean => {
    const owner = objects.get(object);
    return port === VALUE && !(owner?.kind === "node" && owner.function);
  };

  function through({ synapse, post }: Connection, hops: number): readonly number[] {
    const own = tauOf(synapse, header.dt);
    return [...(own ? [own] : []), ...after(post.object, hops + 1)].slice(0, MOST_FILTERS);
  }
  function after(path: string, hops: number): readonly number[] {
    if (hops >= MOST_HOPS) return [];
    return cached(known[hops], path, () => {
      const ways = (leaving.get(path) ?? []).map(({ term, connection }) =>
        isLinear(term.source) ? through(connection, hops) : [],
      );
      return ways.reduce((least, way) => (sum(way) < sum(least) ? way : least), ways[0] ?? []);
    });
  }
  return (path) =>
    (leaving.get(path) ?? []).map(({ term, connection }) => {
      const taus = through(connection, 0);
      const closesLoop = looped.has(path) && looped.has(connection.post.object) && taus[0] >= LEAST_LOOP_TAU;
      return { ...term, taus, loop: closesLoop ? taus[0] : undefined, observes: connection.observes };
    });
}

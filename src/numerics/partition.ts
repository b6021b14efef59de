/**
 * Multilevel graph partitioning (Karypis and Kumar 1998): cuts a graph into parts of about equal weight, with few edges
 * between them. Each recursive bisection coarsens the graph, cuts the coarsest, and refines the cut on the way back.
 */

import { range } from "../ir/matrix.ts";
import { sortByKey, total } from "../support/collections.ts";
import { type StreamKey, seedKey, subKey, uniformAt } from "../support/random-stream.ts";

export interface Edge {
  readonly a: number;
  readonly b: number;
  readonly weight: number;
}

export const FREE = -1;

/** The neighbours of vertex v are at `starts[v]` up to `starts[v + 1]`. `pins` has its part or its side, or `FREE`. */
interface Graph {
  readonly weights: Float64Array;
  readonly pins: Int32Array;
  readonly starts: Int32Array;
  readonly neighbours: Int32Array;
  readonly edgeWeights: Float64Array;
}

/** The graph with vertex v merged into `into[v]`, or left out where that is -1. */
function contract({ weights, pins, starts, neighbours, edgeWeights }: Graph, into: Int32Array, size: number): Graph {
  const merged = {
    weights: new Float64Array(size),
    pins: new Int32Array(size).fill(FREE),
    starts: new Int32Array(size + 1),
    neighbours: new Int32Array(neighbours.length),
    edgeWeights: new Float64Array(neighbours.length),
  };
  const targets = into.map((target) => (target < 0 ? size : target));
  const sorted = sortByKey(targets, size + 1);
  const edgeTo = new Int32Array(size).fill(-1);
  for (let target = 0, end = 0; target < size; merged.starts[++target] = end) {
    for (let k = sorted.starts[target]; k < sorted.starts[target + 1]; k++) {
      const v = sorted.order[k];
      merged.weights[target] += weights[v];
      if (pins[v] !== FREE) merged.pins[target] = pins[v];
      for (let edge = starts[v]; edge < starts[v + 1]; edge++) {
        const other = into[neighbours[edge]];
        if (other < 0 || other === target) continue;
        if (edgeTo[other] < merged.starts[target]) edgeTo[other] = end++;
        merged.neighbours[edgeTo[other]] = other;
        merged.edgeWeights[edgeTo[other]] += edgeWeights[edge];
      }
    }
  }
  return { ...merged, neighbours: merged.neighbours.subarray(0, merged.starts[size]) };
}

function shuffled(size: number, key: StreamKey): Int32Array {
  const order = new Int32Array(size);
  for (let k = 0; k < size; k++) {
    const other = Math.floor(uniformAt(key, k) * (k + 1));
    order[k] = order[other];
    order[other] = k;
  }
  return order;
}

/** Heavy-edge matching: pairs each vertex with the unmatched neighbour of highest edge weight² / vertex weight. */
function match(
  { weights, pins, starts, neighbours, edgeWeights }: Graph,
  heaviest: number,
  key: StreamKey,
): { into: Int32Array; size: number } {
  const into = new Int32Array(weights.length).fill(-1);
  let size = 0;
  for (const v of shuffled(weights.length, key)) {
    if (into[v] >= 0) continue;
    let partner = v;
    let best = 0;
    for (let edge = starts[v]; edge < starts[v + 1]; edge++) {
      const other = neighbours[edge];
      if (into[other] >= 0 || pins[other] !== pins[v] || weights[v] + weights[other] > heaviest) continue;
      const rating = edgeWeights[edge] ** 2 / (weights[other] + 1);
      if (rating > best) [partner, best] = [other, rating];
    }
    into[v] = into[partner] = size++;
  }
  return { into, size };
}

/** A heap of vertices by falling gain. Call `update` when a vertex's entry in `gains` changes. */
class GainHeap {
  private readonly vertices: Int32Array;
  /** Where each vertex is in `vertices`. */
  private readonly places: Int32Array;
  private size = 0;

  constructor(private readonly gains: Float64Array) {
    this.vertices = new Int32Array(gains.length);
    this.places = new Int32Array(gains.length);
  }

  top(): number | undefined {
    return this.size > 0 ? this.vertices[0] : undefined;
  }

  push(vertex: number): void {
    this.put(this.rise(this.size++, this.gains[vertex]), vertex);
  }

  update(vertex: number): void {
    const gain = this.gains[vertex];
    this.put(this.sink(this.rise(this.places[vertex], gain), gain), vertex);
  }

  drop(): void {
    const last = this.vertices[--this.size];
    this.put(this.sink(0, this.gains[last]), last);
  }

  /** Moves a gap up to where `gain` belongs, and gives that place. */
  private rise(from: number, gain: number): number {
    const { gains, vertices } = this;
    let at = from;
    for (; at > 0 && gains[vertices[(at - 1) >> 1]] < gain; at = (at - 1) >> 1) this.put(at, vertices[(at - 1) >> 1]);
    return at;
  }

  private sink(from: number, gain: number): number {
    const { gains, vertices, size } = this;
    let at = from;
    for (let child = 2 * at + 1; child < size; at = child, child = 2 * at + 1) {
      if (child + 1 < size && gains[vertices[child + 1]] > gains[vertices[child]]) child++;
      if (gains[vertices[child]] <= gain) break;
      this.put(at, vertices[child]);
    }
    return at;
  }

  private put(at: number, vertex: number): void {
    this.vertices[at] = vertex;
    this.places[vertex] = at;
  }
}

/** The weight that side 0 should have, give or take `slack`. */
interface Balance {
  readonly weight: number;
  readonly slack: number;
}

/** A bisection's imbalance beyond the slack, its cut, and its imbalance. Scores are compared in that order. */
type Score = readonly [number, number, number];

const isBetter = (a: Score, b: Score): boolean => (a[0] - b[0] || a[1] - b[1] || a[2] - b[2]) < 0;

/** Returns the weight of the cut, and writes to `gains` how much moving each vertex would lower it. */
function computeGains({ starts, neighbours, edgeWeights }: Graph, sides: Uint8Array, gains: Float64Array): number {
  let cut = 0;
  for (let v = 0; v < sides.length; v++) {
    let crossing = 0;
    let all = 0;
    for (let edge = starts[v]; edge < starts[v + 1]; edge++) {
      // A product, since the processor cannot predict a branch on the sides.
      crossing += (sides[neighbours[edge]] ^ sides[v]) * edgeWeights[edge];
      all += edgeWeights[edge];
    }
    gains[v] = 2 * crossing - all;
    cut += crossing / 2;
  }
  return cut;
}

const MOST_IDLE_MOVES = 100;
const MOST_PASSES = 6;

/** One pass of Fiduccia and Mattheyses: it moves each vertex at most once, the best first, and keeps the best state that it met. */
function improve(graph: Graph, sides: Uint8Array, balance: Balance): { score: Score; changed: boolean } {
  const { weights, pins, starts, neighbours, edgeWeights } = graph;
  const gains = new Float64Array(sides.length);
  const moved = new Uint8Array(sides.length);
  const queues = [new GainHeap(gains), new GainHeap(gains)];
  let cut = computeGains(graph, sides, gains);
  let surplus = -balance.weight;
  for (let v = 0; v < sides.length; v++) {
    if (sides[v] === 0) surplus += weights[v];
    if (pins[v] === FREE) queues[sides[v]].push(v);
    else moved[v] = 1;
  }
  const excess = (amount: number): number => Math.max(0, Math.abs(amount) - balance.slack);
  const shift = (v: number): number => (sides[v] === 0 ? -weights[v] : weights[v]);
  const moves: number[] = [];
  let best = { score: [excess(surplus), cut, Math.abs(surplus)] as Score, moves: 0 };
  while (moves.length - best.moves < MOST_IDLE_MOVES) {
    const tops = queues.map((queue) => queue.top()).filter((top) => top !== undefined);
    const [v] = tops.sort((a, b) => excess(surplus + shift(a)) - excess(surplus + shift(b)) || gains[b] - gains[a]);
    if (v === undefined) break;
    queues[sides[v]].drop();
    surplus += shift(v);
    cut -= gains[v];
    sides[v] ^= 1;
    moved[v] = 1;
    moves.push(v);
    for (let edge = starts[v]; edge < starts[v + 1]; edge++) {
      const other = neighbours[edge];
      gains[other] += (sides[other] === sides[v] ? -2 : 2) * edgeWeights[edge];
      if (!moved[other]) queues[sides[other]].update(other);
    }
    const score: Score = [excess(surplus), cut, Math.abs(surplus)];
    if (isBetter(score, best.score)) best = { score, moves: moves.length };
  }
  for (const v of moves.slice(best.moves)) sides[v] ^= 1;
  return { score: best.score, changed: best.moves > 0 };
}

interface Bisection {
  readonly sides: Uint8Array;
  readonly score: Score;
}

function refine(graph: Graph, sides: Uint8Array, balance: Balance): Bisection {
  for (let pass = 1; ; pass++) {
    const { score, changed } = improve(graph, sides, balance);
    if (!changed || pass === MOST_PASSES) return { sides, score };
  }
}

const bestOf = (tries: readonly Bisection[]): Bisection =>
  tries.reduce((best, each) => (isBetter(each.score, best.score) ? each : best));

const COARSEST = 100;
const STARTS = 20;

function bisect(graph: Graph, balance: Balance, key: StreamKey): Bisection {
  const count = graph.weights.length;
  const { into, size } = match(graph, balance.slack, key);
  if (count > COARSEST && size < 0.9 * count) {
    const coarse = bisect(contract(graph, into, size), balance, subKey(key, "coarser"));
    const sides = new Uint8Array(count).map((_, v) => coarse.sides[into[v]]);
    return refine(graph, sides, balance);
  }
  // Side 0 starts as one vertex, and grows by the best gain because it is too light.
  const seeds = shuffled(count, key).subarray(0, count > 20 * COARSEST ? 2 : STARTS);
  const startFrom = (seed: number) => Uint8Array.from(graph.pins, (pin, v) => (pin === FREE ? +(v !== seed) : pin));
  return bestOf([...seeds].map((seed) => refine(graph, startFrom(seed), balance)));
}

/** A bisection depends on its matching, so the best of a few is taken. */
const TRIES = 2;

function split(graph: Graph, first: number, parts: number): Int32Array {
  const result = new Int32Array(graph.weights.length).fill(first);
  if (parts === 1 || result.length === 0) return result;
  const left = Math.ceil(parts / 2);
  const whole = total(graph.weights, (weight) => weight);
  // Two parts get 40 to 60 % each. A cut that others follow has less slack, since they add theirs.
  const balance = {
    weight: (whole * left) / parts,
    slack: (0.2 * whole * (parts - left)) / parts / Math.ceil(Math.log2(parts)),
  };
  const sided = { ...graph, pins: graph.pins.map((pin) => (pin === FREE ? FREE : +(pin >= first + left))) };
  const { sides } = bestOf(range(TRIES).map((attempt) => bisect(sided, balance, seedKey(attempt))));
  for (const side of [0, 1]) {
    let size = 0;
    const into = Int32Array.from(sides, (own) => (own === side ? size++ : -1));
    const inner = split(contract(graph, into, size), first + side * left, side === 0 ? left : parts - left);
    for (const [v, target] of into.entries()) if (target >= 0) result[v] = inner[target];
  }
  return result;
}

/** Gives each vertex its part. `pins` has the part that a vertex must have, or `FREE`. */
export function partition(
  weights: readonly number[],
  pins: readonly number[],
  edges: readonly Edge[],
  parts: number,
): Int32Array {
  const ends = new Int32Array(2 * edges.length).map((_, end) => (end & 1 ? edges[end >> 1].b : edges[end >> 1].a));
  const { starts, order } = sortByKey(ends, weights.length);
  const graph = {
    weights: Float64Array.from(weights),
    pins: Int32Array.from(pins),
    starts,
    neighbours: order.map((end) => ends[end ^ 1]),
    edgeWeights: Float64Array.from(order, (end) => edges[end >> 1].weight),
  };
  // Contracting nothing still adds up parallel edges, and drops loops.
  return split(contract(graph, Int32Array.from(weights.keys()), weights.length), 0, parts);
}

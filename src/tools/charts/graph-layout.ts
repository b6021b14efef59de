/** Lays out the boxes and edges of a graph, in bounded time however large it is. It also runs in the viewer's page. */

import { graphlib, layout } from "@dagrejs/dagre";
import { cached, groupBy } from "../../support/collections.ts";
import { count } from "../../support/diagnostics/format.ts";
import type { Graph, GraphConnection, GraphObject } from "./graph.ts";

export interface Point {
  readonly x: number;
  readonly y: number;
}

/** `x` and `y` are its top left corner, in pixels. */
export interface Box extends Point {
  /** For a `more` box: the path of the network whose other contents it stands for, or "" at the top. */
  readonly path: string;
  readonly kind: GraphObject["kind"] | "open" | "folded" | "more";
  /** Two lines that fit the box, at 13 and 11 pixels. An open network has room for its label along its top. */
  readonly label: string;
  readonly detail: string;
  readonly width: number;
  readonly height: number;
}

/** All connections of one sort between two boxes. */
export interface GraphEdge extends Omit<GraphConnection, "path"> {
  readonly connections: readonly string[];
  readonly recurrent: boolean;
  /** An SVG path, which ends on the border of `post`. */
  readonly d: string;
}

export interface GraphLayout {
  readonly width: number;
  readonly height: number;
  /** A network comes before its contents. */
  readonly boxes: readonly Box[];
  readonly edges: readonly GraphEdge[];
  /** Objects that are in `more` boxes, and connections that are left out for lack of room. */
  readonly hidden: { readonly objects: number; readonly connections: number };
}

/** Dagre's time grows with edges × ranks. Edges beyond those that it routes are straight. */
const MOST_BOXES = 60;
const MOST_ROUTED = 70;
const MOST_EDGES = 300;
const BOX_HEIGHT = 42;
const LOOP_HEIGHT = 20;
const MARGIN = 12;
const LONGEST_LABEL = 28;
const BUNDLE_GAP = 22;

type Unplaced = Pick<Box, "path" | "kind" | "label" | "detail"> & { readonly parent: string };

const parentsOf = ({ networks, objects }: Graph): Map<string, string> =>
  new Map([...networks, ...objects].map(({ path, parent }) => [path, parent]));

/** Networks are opened from the top down, smallest first, while no more than `most` boxes show. */
export function foldedAtFirst(graph: Graph, most = 24): Set<string> {
  const contents = groupBy([...graph.networks, ...graph.objects], ({ parent }) => parent);
  const folded = new Set(graph.networks.map(({ path }) => path));
  const sizeOf = (path: string): number => contents.get(path)?.length ?? 0;
  let shown = sizeOf("");
  for (let level = [""]; level.length > 0; ) {
    const inner = level.flatMap((path) => contents.get(path) ?? []).filter(({ path }) => folded.has(path));
    level = [];
    for (const { path } of inner.sort((a, b) => sizeOf(a.path) - sizeOf(b.path))) {
      if (shown + sizeOf(path) > most && inner.length + shown > 2) break;
      shown += sizeOf(path);
      folded.delete(path);
      level.push(path);
    }
  }
  return folded;
}

/** An object or a network's contents, with what is connected to it. Lay it out with nothing folded. */
export function focusOn(graph: Graph, path: string): Graph {
  const inside = (other: string): boolean => other === path || other.startsWith(`${path}.`);
  const connections = graph.connections.filter(({ pre, post }) => inside(pre) || inside(post));
  const near = new Set(connections.flatMap(({ pre, post }) => [pre, post]));
  const objects = [
    ...graph.objects.filter((object) => inside(object.path)),
    ...graph.objects.filter((object) => !inside(object.path) && near.has(object.path)),
  ];
  const parents = parentsOf(graph);
  const needed = new Set<string>();
  for (const { parent } of objects) for (let at = parent; at !== ""; at = parents.get(at) ?? "") needed.add(at);
  return { networks: graph.networks.filter((network) => needed.has(network.path)), objects, connections };
}

function shortName(path: string): string {
  const letters = [...path.slice(path.lastIndexOf(".") + 1)];
  return letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : letters.join("");
}

/** Every object and network. They come in the order of a walk along connections, so that the first few are linked. */
function candidates(graph: Graph, folded: ReadonlySet<string>, parents: ReadonlyMap<string, string>): Unplaced[] {
  const outgoing = groupBy(graph.connections, ({ pre }) => pre);
  const objects = new Map(graph.objects.map((object) => [object.path, object]));
  const order = new Set<string>();
  const walk = (path: string): void => {
    order.add(path);
    const queue = [path];
    for (const at of queue) {
      // Only a few targets are followed, or else one input that reaches everything would fill the picture.
      for (const { post } of outgoing.get(at)?.slice(0, 3) ?? [])
        if (!order.has(post) && order.add(post)) queue.push(post);
    }
  };
  for (const { path } of graph.objects) if (!order.has(path)) walk(path);

  const neurons = new Map<string, number>();
  const list = new Set<string>();
  for (const path of order) {
    for (let at = path; at !== ""; at = parents.get(at) ?? "") {
      neurons.set(at, (neurons.get(at) ?? 0) + (objects.get(path)?.neurons ?? 0));
      list.add(at);
    }
  }
  return [...list].map((path) => {
    const object = objects.get(path);
    const inside = neurons.get(path) ?? 0;
    const detail = [
      inside > 0 && count(inside, "neuron"),
      object ? `${object.dimensions}-D` : inside === 0 && "network",
    ];
    return {
      path,
      parent: parents.get(path) ?? "",
      kind: object?.kind ?? (folded.has(path) ? "folded" : "open"),
      label: shortName(path),
      detail: detail.filter(Boolean).join(", "),
    };
  });
}

/** Open networks take turns to show one more of their contents, and what is left of each becomes one box. */
function choose(all: readonly Unplaced[]): Unplaced[] {
  const contents = groupBy(all, ({ parent }) => parent);
  const chosen: Unplaced[] = [];
  const taken = new Map([["", 0]]);
  for (let before = -1; chosen.length > before; ) {
    before = chosen.length;
    for (const [network, done] of [...taken]) {
      const next = contents.get(network)?.[done];
      if (!next || chosen.length + taken.size > MOST_BOXES) continue;
      chosen.push(next);
      taken.set(network, done + 1);
      if (next.kind === "open") taken.set(next.path, 0);
    }
  }
  const rest = [...taken].flatMap(([path, done]): Unplaced[] => {
    const left = (contents.get(path)?.length ?? 0) - done;
    const label = `${left.toLocaleString("en-US")} more`;
    return left > 0 ? [{ path, parent: path, kind: "more", label, detail: "not drawn" }] : [];
  });
  return [...chosen, ...rest];
}

const pair = ({ x, y }: Point): string => `${x.toFixed(1)},${y.toFixed(1)}`;
const between = (a: Point, b: Point): Point => ({ x: (a.x + b.x) / 2, y: (a.y + b.y) / 2 });
const centreOf = ({ x, y, width, height }: Box): Point => ({ x: x + width / 2, y: y + height / 2 });

/** Where an edge towards a point leaves a box: by a side if it can, to stay clear of the boxes above and below. */
function border(box: Box, towards: Point): Point {
  const centre = centreOf(box);
  const dx = towards.x - centre.x;
  const dy = towards.y - centre.y;
  if (Math.abs(dx) > box.width / 2)
    return { x: centre.x + (Math.sign(dx) * box.width) / 2, y: centre.y + 9 * Math.tanh(dy / 15) };
  const fraction = 1 / Math.max((2 * Math.abs(dx)) / box.width, (2 * Math.abs(dy)) / box.height, 1e-9);
  return { x: centre.x + fraction * dx, y: centre.y + fraction * dy };
}

function curve(from: Box, to: Box, through: readonly Point[]): string {
  const end = border(to, through.at(-1) ?? centreOf(from));
  const bends = through.map(
    (point, k) => `Q${pair(point)} ${pair(through[k + 1] ? between(point, through[k + 1]) : end)}`,
  );
  return `M${pair(border(from, through[0] ?? centreOf(to)))}${bends.join("") || `L${pair(end)}`}`;
}

function loop(box: Box, rank: number): string {
  const { x } = centreOf(box);
  const { y } = box;
  const half = 11 + 6 * rank;
  const top = y - (LOOP_HEIGHT * 4) / 3;
  return `M${pair({ x: x + half, y })}C${pair({ x: x + half + 2, y: top })} ${pair({ x: x - half - 2, y: top })} ${pair({ x: x - half, y })}`;
}

/** Dagre fails on some tangles of edges among networks. It is then given half as many to route. */
function arrange(
  shown: readonly Unplaced[],
  ids: ReadonlyMap<string, number>,
  looped: ReadonlySet<number>,
  routed: readonly { from: number; to: number }[],
): graphlib.Graph {
  const dagre = new graphlib.Graph({ compound: true });
  dagre.setGraph({ rankdir: "LR", nodesep: 26, edgesep: 14, ranksep: 44, marginx: MARGIN, marginy: MARGIN });
  shown.forEach(({ kind, label, detail, parent }, id) => {
    const width = 24 + Math.max(7.6 * label.length, 6 * detail.length, 30);
    dagre.setNode(
      `n${id}`,
      kind === "open" ? {} : { width, height: BOX_HEIGHT + (looped.has(id) ? 2 * LOOP_HEIGHT : 0) },
    );
    if (parent !== "") dagre.setParent(`n${id}`, `n${ids.get(parent)}`);
  });
  for (const { from, to } of routed) dagre.setEdge(`n${from}`, `n${to}`, {});
  try {
    if (shown.length > 0) layout(dagre);
    const points: Point[] = [
      ...dagre.nodes().map((id: string) => dagre.node(id)),
      ...dagre.edges().flatMap((edge: { v: string; w: string }) => dagre.edge(edge).points),
    ];
    if (routed.length === 0 || points.every(({ x, y }) => Number.isFinite(x + y))) return dagre;
  } catch (error) {
    if (routed.length === 0) throw error;
  }
  return arrange(shown, ids, looped, routed.slice(0, routed.length >> 1));
}

export function layOutGraph(graph: Graph, folded: ReadonlySet<string>): GraphLayout {
  const parents = parentsOf(graph);
  const shown = choose(candidates(graph, folded, parents));
  // Dagre keeps nodes in plain objects, so it is given numbers and never a user's names.
  const ids = new Map(shown.flatMap(({ path, kind }, id) => (kind === "more" ? [] : [[path, id]])));
  const boxOf = (path: string): number | undefined => {
    let at = path;
    while (at !== "" && !ids.has(at)) at = parents.get(at) ?? "";
    const id = ids.get(at);
    return id === undefined || shown[id].kind === "open" ? undefined : id;
  };

  const links = new Map<string, { from: number; to: number; all: GraphConnection[] }>();
  let undrawn = 0;
  for (const connection of graph.connections) {
    const from = boxOf(connection.pre);
    const to = boxOf(connection.post);
    const key = [from, to, connection.learns, connection.toNeurons, connection.modulatory].join();
    if (from !== undefined && from === to && shown[from].kind === "folded") continue;
    if (from === undefined || to === undefined || (links.size >= MOST_EDGES && !links.has(key))) undrawn++;
    else cached(links, key, () => ({ from, to, all: [] })).all.push(connection);
  }

  const looped = new Set([...links.values()].flatMap(({ from, to }) => (from === to ? [from] : [])));
  // Of several edges between two boxes, dagre routes one, and the others run beside that.
  const endsOf = (from: number, to: number): string => `${Math.min(from, to)},${Math.max(from, to)}`;
  const bundles = groupBy(links.values(), ({ from, to }) => endsOf(from, to));
  const routed = [...bundles.values()]
    .map(([first]) => first)
    .filter(({ from, to }) => from !== to)
    .slice(0, MOST_ROUTED);
  const dagre = arrange(shown, ids, looped, routed);

  // The size that dagre gives leaves out edges that go round everything.
  const routeOf = (from: number, to: number): Point[] =>
    dagre.edge(`n${from}`, `n${to}`)?.points ?? dagre.edge(`n${to}`, `n${from}`)?.points.slice().reverse() ?? [];
  const levels = routed.flatMap(({ from, to }) => routeOf(from, to).map(({ y }) => y));
  const drop = Math.max(0, MARGIN - Math.min(...levels));
  const boxes = shown.map(({ path, kind, label, detail }, id): Box => {
    const { x = 0, y = 0, width, height: reserved } = dagre.node(`n${id}`);
    const height = kind === "open" ? reserved : BOX_HEIGHT;
    return { path, kind, label, detail, x: x - width / 2, y: y + drop - height / 2, width, height };
  });
  const edges = [...links.values()].map((link): GraphEdge => {
    const { from, to, all } = link;
    const { learns, toNeurons, modulatory } = all[0];
    const bundle = bundles.get(endsOf(from, to)) ?? [];
    const rank = bundle.indexOf(link);
    const aside = BUNDLE_GAP * (rank - (bundle.length - 1) / 2);
    const points = routeOf(from, to).map(({ x, y }) => ({ x, y: y + drop + aside }));
    return {
      pre: boxes[from].path,
      post: boxes[to].path,
      learns,
      toNeurons,
      modulatory,
      connections: all.map(({ path }) => path),
      recurrent: from === to,
      d: from === to ? loop(boxes[from], rank) : curve(boxes[from], boxes[to], points.slice(1, -1)),
    };
  });
  const { width = 0, height = 0 } = dagre.graph();
  const objects = graph.objects.filter(({ path }) => boxOf(path) === undefined).length;
  const lowest = Math.max(height, Math.max(...levels) + MARGIN);
  return { width, height: lowest + drop, boxes, edges, hidden: { objects, connections: undrawn } };
}

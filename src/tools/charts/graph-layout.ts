/** Lays out the boxes and edges of a graph, in bounded time however large it is. It also runs in the viewer's page. */

import { graphlib, layout } from "@dagrejs/dagre";
import { isWithin } from "../../ir/model/names.ts";
import { cached, groupBy } from "../../support/collections.ts";
import { count } from "../../support/diagnostics/format.ts";
import type { Graph, GraphConnection, GraphObject } from "./graph.ts";
import {
  arc,
  around,
  curve,
  dotAt,
  type EdgeRoute,
  type Flow,
  loop,
  middleOf,
  type Point,
  type Rectangle,
} from "./graph-routes.ts";

export interface Box extends Rectangle {
  /** Its path, with `.*` added for a `more` box. */
  readonly key: string;
  readonly parent: string;
  /** For a `more` box: the path of the network whose other contents it stands for, or "" at the top. */
  readonly path: string;
  readonly kind: GraphObject["kind"] | "open" | "folded" | "more";
  /** Two lines that fit the box, at 13 and 11 pixels. A crowded graph has no details. An open network has room for its label along its top. */
  readonly label: string;
  readonly detail: string;
}

/** All connections of one sort between two boxes. Its route ends on the border of `post`. */
export interface GraphEdge extends Omit<GraphConnection, "path" | "teachers">, EdgeRoute {
  readonly connections: readonly string[];
  readonly recurrent: boolean;
  /** It carries an error or a modulator from `pre` to the edge of `connections`, and ends on that. */
  readonly teaches?: true;
}

type Link = Omit<GraphEdge, keyof EdgeRoute>;

export interface GraphLayout extends Rectangle {
  /** A network comes before its contents. */
  readonly boxes: readonly Box[];
  readonly edges: readonly GraphEdge[];
  /** Objects that are in `more` boxes, and connections that are left out for lack of room. */
  readonly hidden: { readonly objects: number; readonly connections: number };
}

export interface GraphOptions {
  readonly flow?: Flow;
  /** Boxes have no second line. */
  readonly namesOnly?: boolean;
  readonly mostBoxes?: number;
}

/** About as many as a panel holds with legible names. */
export const USUAL_BOXES = 60;
/** Dagre's time grows with edges × ranks. Edges beyond those that it routes are arcs. */
const MOST_ROUTED = 70;
const EDGES_PER_BOX = 5;
const BOX_HEIGHT = 42;
export const LABEL_HEIGHT = 28;
/** With more boxes than this, each has its label alone. */
const MOST_DETAILED = 16;
const MARGIN = 12;
const LONGEST_LABEL = 28;
const BUNDLE_GAP = 22;

type Unplaced = Pick<Box, "path" | "parent" | "kind" | "label" | "detail">;

const parentsOf = ({ networks, objects }: Graph): Map<string, string> =>
  new Map([...networks, ...objects].map(({ path, parent }) => [path, parent]));

/** Networks that are not generated are opened from the top down, smallest first, while no more than `most` boxes show. */
export function foldedAtFirst(graph: Graph, most = 24): Set<string> {
  const contents = groupBy([...graph.networks, ...graph.objects], ({ parent }) => parent);
  const folded = new Set(graph.networks.map(({ path }) => path));
  const written = new Set(graph.networks.flatMap(({ path, generated }) => (generated ? [] : [path])));
  const sizeOf = (path: string): number => contents.get(path)?.length ?? 0;
  let shown = sizeOf("");
  for (let level = [""]; level.length > 0; ) {
    const inner = level.flatMap((path) => contents.get(path) ?? []).filter(({ path }) => written.has(path));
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
  const inside = (other: string): boolean => isWithin(other, path);
  const endsOf = ({ pre, post, teachers = [] }: GraphConnection): string[] => [pre, post, ...teachers];
  const connections = graph.connections.filter((connection) => endsOf(connection).some(inside));
  const near = new Set(connections.flatMap(endsOf));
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
function choose(all: readonly Unplaced[], mostBoxes: number): Unplaced[] {
  const contents = groupBy(all, ({ parent }) => parent);
  const chosen: Unplaced[] = [];
  const taken = new Map([["", 0]]);
  for (let before = -1; chosen.length > before; ) {
    before = chosen.length;
    for (const [network, done] of [...taken]) {
      const next = contents.get(network)?.[done];
      if (!next || chosen.length + taken.size > mostBoxes) continue;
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

/** Dagre fails on some tangles of edges among networks. It is then given half as many to route. */
function arrange(
  shown: readonly Unplaced[],
  ids: ReadonlyMap<string, number>,
  flow: Flow,
  routed: readonly { from: number; to: number }[],
): graphlib.Graph {
  const dagre = new graphlib.Graph({ compound: true });
  // Half of the space between ranks lies inside the top of a frame, where its label goes.
  const ranksep = shown.some(({ kind }) => kind === "open") ? 38 : 24;
  dagre.setGraph(
    flow === "right"
      ? { rankdir: "LR", nodesep: 24, edgesep: 18, ranksep: 44 }
      : { rankdir: "TB", nodesep: 22, edgesep: 10, ranksep },
  );
  shown.forEach(({ kind, label, detail, parent }, id) => {
    const width = 20 + Math.max(7.6 * (label.length + (kind === "folded" ? 2 : 0)), 6 * detail.length, 30);
    dagre.setNode(`n${id}`, kind === "open" ? {} : { width, height: detail ? BOX_HEIGHT : LABEL_HEIGHT });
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
  return arrange(shown, ids, flow, routed.slice(0, routed.length >> 1));
}

const bundleOf = ({ pre, post }: Link): string => JSON.stringify([pre, post].sort());

/**
 * Gives the links their routes, and the whole its bounds.
 * @param guide Dagre's control points between two boxes. Without them, an edge is an arc.
 */
export function joined(
  boxes: readonly Box[],
  links: readonly Link[],
  hidden: GraphLayout["hidden"],
  guide?: { readonly flow: Flow; through(link: Link): readonly Point[] },
): GraphLayout {
  const byKey = new Map(boxes.map((box) => [box.key, box]));
  const solid = boxes.filter(({ kind }) => kind !== "open");
  const endsOf = ({ pre, post }: Link) => [pre, post].map((key) => byKey.get(key) as Box);
  const carrying = links.filter(({ teaches }) => !teaches);
  const bundles = groupBy(carrying, bundleOf);
  const routeOf = (link: Link): EdgeRoute => {
    const [from, to] = endsOf(link);
    const bundle = bundles.get(bundleOf(link)) ?? [];
    const rank = bundle.indexOf(link);
    if (from === to) return loop(from, rank);
    const aside = BUNDLE_GAP * (rank - (bundle.length - 1) / 2);
    const through = guide?.through(link) ?? [];
    if (through.length === 0) return arc(from, to, solid, link.pre < link.post ? aside : -aside);
    const beside = through.map(({ x, y }) => (guide?.flow === "down" ? { x: x + aside, y } : { x, y: y + aside }));
    return curve(from, to, beside, guide?.flow);
  };
  const edges = carrying.map((link): GraphEdge => ({ ...link, ...routeOf(link) }));
  for (const link of links.filter(({ teaches }) => teaches)) {
    const [from, to] = endsOf(link);
    // A connection that is folded away is taught at its network's box.
    const taught = edges.find(({ connections, teaches }) => !teaches && connections.includes(link.connections[0]));
    if (!taught && from === to) continue;
    const end = taught ? dotAt(middleOf(taught)) : to;
    edges.push({ ...link, ...arc(from, end, solid, taught && [taught.pre, taught.post].includes(link.pre) ? 40 : 0) });
  }
  const reach = edges.map(({ points }) => around(points.map(dotAt), 0));
  return { ...around([...boxes, ...reach], MARGIN), boxes, edges, hidden };
}

export function layOutGraph(graph: Graph, folded: ReadonlySet<string>, options: GraphOptions = {}): GraphLayout {
  const { flow = "right", namesOnly, mostBoxes = USUAL_BOXES } = options;
  const parents = parentsOf(graph);
  const chosen = choose(candidates(graph, folded, parents), mostBoxes);
  const crowded = namesOnly || chosen.filter(({ kind }) => kind !== "open").length > MOST_DETAILED;
  const shown = crowded ? chosen.map((box) => ({ ...box, detail: "" })) : chosen;
  // Dagre keeps nodes in plain objects, so it is given numbers and never a user's names.
  const ids = new Map(shown.flatMap(({ path, kind }, id) => (kind === "more" ? [] : [[path, id]])));
  const boxOf = (path: string): number | undefined => {
    let at = path;
    while (at !== "" && !ids.has(at)) at = parents.get(at) ?? "";
    const id = ids.get(at);
    return id === undefined || shown[id].kind === "open" ? undefined : id;
  };

  const links = new Map<string, Link & { from: number; to: number; connections: string[] }>();
  const add = (
    from: number,
    to: number,
    path: string,
    sort: Pick<Link, "learns" | "toNeurons" | "modulatory" | "teaches">,
    taught?: number,
  ): boolean => {
    const key = JSON.stringify([from, to, sort, taught]);
    if (links.size >= EDGES_PER_BOX * mostBoxes && !links.has(key)) return false;
    const ends = { from, to, pre: shown[from].path, post: shown[to].path, recurrent: from === to };
    cached(links, key, () => ({ ...ends, ...sort, connections: [] })).connections.push(path);
    return true;
  };
  let undrawn = 0;
  for (const { path, pre, post, learns, toNeurons, modulatory, teachers = [] } of graph.connections) {
    const [from, to] = [boxOf(pre), boxOf(post)];
    const inside = from !== undefined && from === to && shown[from].kind === "folded";
    if (from === undefined || to === undefined || !(inside || add(from, to, path, { learns, toNeurons, modulatory }))) {
      undrawn++;
      continue;
    }
    for (const teacher of teachers.map(boxOf))
      if (teacher !== undefined)
        add(teacher, to, path, { learns: false, toNeurons: false, modulatory: false, teaches: true }, from);
  }

  // Of several edges between two boxes, dagre routes one, and the others run beside that.
  const routed = [...groupBy(links.values(), bundleOf).values()]
    .map((bundle) => bundle.find(({ teaches }) => !teaches) ?? bundle[0])
    .filter(({ from, to }) => from !== to)
    .slice(0, MOST_ROUTED);
  const dagre = arrange(shown, ids, flow, routed);
  const through = ({ pre, post }: Link): Point[] => {
    const [from, to] = [pre, post].map((path) => `n${ids.get(path)}`);
    return (dagre.edge(from, to)?.points ?? dagre.edge(to, from)?.points.slice().reverse() ?? []).slice(1, -1);
  };
  const boxes = shown.map((box, id): Box => {
    const { x = 0, y = 0, width = 0, height = 0 } = dagre.node(`n${id}`);
    return {
      ...box,
      key: box.kind === "more" ? `${box.path}.*` : box.path,
      x: x - width / 2,
      y: y - height / 2,
      width,
      height,
    };
  });
  const objects = graph.objects.filter(({ path }) => boxOf(path) === undefined).length;
  return joined(boxes, [...links.values()], { objects, connections: undrawn }, { flow, through });
}

/** Chooses the layout of a graph that is most legible in a given room. */

import { groupBy } from "../../support/collections.ts";
import type { Graph } from "./graph.ts";
import { foldedAtFirst, type GraphLayout, layOutGraph } from "./graph-layout.ts";
import { moved, type Places } from "./graph-places.ts";
import { centreOf, type Flow, type Point, type Rectangle } from "./graph-routes.ts";

export type Room = Pick<Rectangle, "width" | "height">;

/** Below this, labels cannot be read. */
export const READABLE_ZOOM = 0.65;
/** Below this, a box's second line is too small, and its room is better spent on the names. */
const DETAILED_ZOOM = 0.85;
const GAP = { x: 26, y: 24 };
const SWAP_PASSES = 4;

export const zoomToFit = (drawing: Room, room: Room): number =>
  Math.min(room.width / drawing.width, room.height / drawing.height);

/** Swaps two cells' boxes wherever that lowers the sum of the edges' squared lengths. */
function shortenEdges(cells: Map<string, Point>, edges: GraphLayout["edges"]): Places {
  const ends = groupBy(
    edges.flatMap(({ pre, post }) => [
      [pre, post],
      [post, pre],
    ]),
    ([key]) => key,
  );
  const at = (key: string): Point => cells.get(key) as Point;
  const cost = (key: string): number =>
    (ends.get(key) ?? []).reduce(
      (sum, [, other]) => sum + (at(key).x - at(other).x) ** 2 + (at(key).y - at(other).y) ** 2,
      0,
    );
  const swap = (a: string, b: string): void => {
    const first = at(a);
    cells.set(a, at(b)).set(b, first);
  };
  const keys = [...ends.keys()];
  for (let pass = 0; pass < SWAP_PASSES; pass++)
    for (const [k, a] of keys.entries())
      for (const b of keys.slice(k + 1)) {
        const before = cost(a) + cost(b);
        swap(a, b);
        if (cost(a) + cost(b) > before - 1) swap(a, b);
      }
  return cells;
}

/** The boxes in the order of the flow, in rows that run right and left by turns, so that a chain stays unbroken. */
function inRows(layout: GraphLayout, flow: Flow, room: Room): Places {
  const [along, across] = flow === "right" ? (["x", "y"] as const) : (["y", "x"] as const);
  const boxes = layout.boxes
    .map((box) => ({ ...box, ...centreOf(box) }))
    .sort(
      (a, b) => +(a.kind === "more") - +(b.kind === "more") || Math.round(a[along] - b[along]) || a[across] - b[across],
    );
  const width = Math.max(...boxes.map((box) => box.width)) + GAP.x;
  const height = Math.max(...boxes.map((box) => box.height)) + GAP.y;
  const zoomWith = (columns: number): number =>
    zoomToFit({ width: columns * width, height: Math.ceil(boxes.length / columns) * height }, room);
  const columns = boxes.map((_, k) => k + 1).reduce((a, b) => (zoomWith(b) > zoomWith(a) ? b : a));
  const cells = new Map(
    boxes.map(({ key }, k) => {
      const row = Math.floor(k / columns);
      return [key, { x: width * (row % 2 ? columns - 1 - (k % columns) : k % columns), y: height * row }];
    }),
  );
  return shortenEdges(cells, layout.edges);
}

/** Left to right, or else top to bottom, then with names alone, or else in rows, which cannot keep an open network together. */
export function layOutIn(graph: Graph, folded: ReadonlySet<string>, room: Room, mostBoxes?: number): GraphLayout {
  const zoom = (layout: GraphLayout): number => Math.min(1, zoomToFit(layout, room));
  const flowing = (namesOnly: boolean): [GraphLayout, Flow] => {
    const right = layOutGraph(graph, folded, { flow: "right", namesOnly, mostBoxes });
    if (right.boxes.length === 0 || zoom(right) === 1) return [right, "right"];
    const down = layOutGraph(graph, folded, { flow: "down", namesOnly, mostBoxes });
    return zoom(down) > zoom(right) ? [down, "down"] : [right, "right"];
  };
  let [best, flow] = flowing(false);
  if (zoom(best) < DETAILED_ZOOM && best.boxes.some(({ detail }) => detail)) [best, flow] = flowing(true);
  if (best.boxes.length === 0 || zoom(best) >= READABLE_ZOOM || best.boxes.some(({ kind }) => kind === "open"))
    return best;
  const rows = moved(best, inRows(best, flow, room));
  return zoom(rows) > 1.15 * zoom(best) ? rows : best;
}

/** As much is unfolded as can be read. */
export function foldedToFit(graph: Graph, room: Room): Set<string> {
  const closed = foldedAtFirst(graph, 0);
  const fits = (folded: Set<string>): boolean =>
    folded.size === closed.size || zoomToFit(layOutIn(graph, folded, room), room) >= READABLE_ZOOM;
  return [24, 12, 6].map((most) => foldedAtFirst(graph, most)).find(fits) ?? closed;
}

/** The SVG geometry of a laid-out graph. The viewer styles it with CSS, and the report with attributes. */

import type { Box, GraphEdge, GraphLayout } from "./graph-layout.ts";

const HEAD = { markerWidth: 9, markerHeight: 9, refX: 9, refY: 4.5, orient: "auto", markerUnits: "userSpaceOnUse" };

/** The heads of edges: the attributes of each `marker`, and the shape inside it. */
export const EDGE_HEADS = [
  { marker: { id: "arrow", ...HEAD }, tag: "path", shape: { d: "M0,0.5 9,4.5 0,8.5z" } },
  { marker: { id: "dot", ...HEAD }, tag: "circle", shape: { cx: 4.5, cy: 4.5, r: 4 } },
] as const;

export const edgePath = ({ d, toNeurons }: GraphEdge) => ({ d, "marker-end": `url(#${toNeurons ? "dot" : "arrow"})` });

/** Inputs have square corners, and ensembles have round ends. */
export function boxRect({ kind, x, y, width, height }: Box) {
  return { x, y, width, height, rx: kind === "ensemble" ? height / 2 : kind === "input" ? 0 : 6 };
}

/** Where a box's text is anchored: centred, except for an open network's label, which starts at its top left. */
export function boxAnchors({ kind, x, y, width }: Box) {
  const label = kind === "open" ? { x: x + 8, y: y + 14 } : { x: x + width / 2, y: y + 18 };
  return { label, detail: { x: label.x, y: y + 33 } };
}

/** Draws from back to front: open networks, then edges, then the other boxes. */
export function inPaintOrder<T>(layout: GraphLayout, drawBox: (box: Box) => T, drawEdge: (edge: GraphEdge) => T): T[] {
  const boxes = (open: boolean): T[] => layout.boxes.filter(({ kind }) => (kind === "open") === open).map(drawBox);
  return [...boxes(true), ...layout.edges.map(drawEdge), ...boxes(false)];
}

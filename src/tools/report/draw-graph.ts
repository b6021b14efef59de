/** A laid-out graph as SVG. */

import type { Box, GraphEdge, GraphLayout } from "../charts/graph-layout.ts";
import { type Palette, seriesColour } from "../charts/palette.ts";
import { type Drawing, element, label, tooltip } from "./svg.ts";
import { fitted } from "./text.ts";

function drawBox({ path, kind, label: name, detail, x, y, width, height }: Box, palette: Palette): string {
  const open = kind === "open";
  const hue = ["ensemble", "", "input"].indexOf(kind);
  const shape = element("rect", {
    x,
    y,
    width,
    height,
    rx: kind === "ensemble" ? height / 2 : kind === "input" ? 0 : 6,
    fill: open || kind === "folded" ? palette.surface : palette.background,
    stroke: hue >= 0 ? seriesColour(palette, hue) : palette.axis,
    "stroke-opacity": open ? 0.4 : undefined,
    "stroke-width": kind === "folded" ? 3 : 1.5,
    "stroke-dasharray": kind === "more" ? "4 3" : undefined,
  });
  const middle = { x: x + width / 2, "text-anchor": "middle" };
  const words = open
    ? [label(fitted(name, 12, width - 12), { x: x + 8, y: y + 14, "font-weight": "bold", fill: palette.muted })]
    : [
        label(fitted(name, 13, width), { ...middle, y: y + 18, "font-size": 13, fill: palette.text }),
        label(detail, { ...middle, y: y + 33, "font-size": 11, fill: palette.muted }),
      ];
  return element("g", {}, tooltip(path), shape, ...words);
}

const drawEdge = ({ d, learns, toNeurons, modulatory, connections }: GraphEdge, palette: Palette): string =>
  element(
    "path",
    {
      d,
      fill: "none",
      stroke: learns ? palette.positive : palette.axis,
      "stroke-width": learns ? 2.6 : 1.3,
      "stroke-dasharray": modulatory ? "4 3" : undefined,
      "marker-end": toNeurons ? "url(#dot)" : "url(#arrow)",
    },
    tooltip(connections.slice(0, 10).join("\n")),
  );

export function drawGraph({ width, height, boxes, edges }: GraphLayout, palette: Palette): Drawing {
  const head = { markerWidth: 9, markerHeight: 9, refX: 9, refY: 4.5, orient: "auto", markerUnits: "userSpaceOnUse" };
  const drawn = (open: boolean): string[] =>
    boxes.filter(({ kind }) => (kind === "open") === open).map((box) => drawBox(box, palette));
  const marks = [
    element("marker", { id: "arrow", ...head }, element("path", { d: "M0,0.5 9,4.5 0,8.5z", fill: palette.axis })),
    element("marker", { id: "dot", ...head }, element("circle", { cx: 4.5, cy: 4.5, r: 4, fill: palette.axis })),
    ...drawn(true),
    ...edges.map((edge) => drawEdge(edge, palette)),
    ...drawn(false),
  ];
  return { width, height, markup: marks.join("") };
}

/** What the marks of this graph mean. */
export function keyOf({ boxes, edges }: GraphLayout): string {
  const has = (kind: Box["kind"]): boolean => boxes.some((box) => box.kind === kind);
  return [
    has("input") && "Inputs have square corners.",
    has("ensemble") && "Ensembles have round ends.",
    has("node") && "Nodes are grey.",
    has("folded") && "A thick border is a folded network.",
    edges.some(({ learns }) => learns) && "A thick arrow learns.",
    edges.some(({ modulatory }) => modulatory) && "A dashed arrow is modulatory.",
    edges.some(({ toNeurons }) => toNeurons) && "A dot ends on neurons.",
  ]
    .filter(Boolean)
    .join(" ");
}

/** A laid-out graph as SVG. */

import type { Box, GraphEdge, GraphLayout } from "../charts/graph-layout.ts";
import { boxAnchors, boxRect, EDGE_HEADS, edgePath, inPaintOrder } from "../charts/graph-shapes.ts";
import { type Palette, seriesColour } from "../charts/palette.ts";
import { type Drawing, element, label, pixels, tooltip } from "./svg.ts";
import { fitted } from "./text.ts";

function drawBox(box: Box, palette: Palette): string {
  const { path, kind, label: name, detail, width } = box;
  const open = kind === "open";
  const hue = ["ensemble", "", "input"].indexOf(kind);
  const shape = element("rect", {
    ...boxRect(box),
    fill: open || kind === "folded" ? palette.surface : palette.background,
    stroke: hue >= 0 ? seriesColour(palette, hue) : palette.axis,
    "stroke-opacity": open ? 0.4 : undefined,
    "stroke-width": kind === "folded" ? 3 : 1.5,
    "stroke-dasharray": kind === "more" ? "4 3" : undefined,
  });
  const at = boxAnchors(box);
  const middle = { "text-anchor": "middle" };
  const words = open
    ? [label(fitted(name, 12, width - 12), { ...at.label, "font-weight": "bold", fill: palette.muted })]
    : [
        label(fitted(name, 13, width), { ...at.label, ...middle, "font-size": 13, fill: palette.text }),
        label(detail, { ...at.detail, ...middle, "font-size": 11, fill: palette.muted }),
      ];
  return element("g", {}, tooltip(path), shape, ...words);
}

function drawEdge(edge: GraphEdge, palette: Palette): string {
  const style = {
    fill: "none",
    stroke: edge.learns || edge.teaches ? palette.positive : palette.axis,
    "stroke-width": edge.learns ? 2.6 : 1.3,
    "stroke-dasharray": edge.teaches ? "2 3" : edge.modulatory ? "4 3" : undefined,
  };
  return element("path", { ...edgePath(edge), ...style }, tooltip(edge.connections.slice(0, 10).join("\n")));
}

export function drawGraph(layout: GraphLayout, palette: Palette): Drawing {
  const heads = EDGE_HEADS.map(({ marker, tag, shape }) =>
    element("marker", marker, element(tag, { ...shape, fill: palette.axis })),
  );
  const marks = inPaintOrder(
    layout,
    (box) => drawBox(box, palette),
    (edge) => drawEdge(edge, palette),
  );
  const scene = element("g", { transform: `translate(${pixels(-layout.x)} ${pixels(-layout.y)})` }, ...marks);
  return { width: layout.width, height: layout.height, markup: [...heads, scene].join("") };
}

/** The graph's legend, in words. */
export function keyOf({ boxes, edges }: GraphLayout): string {
  const has = (kind: Box["kind"]): boolean => boxes.some((box) => box.kind === kind);
  return [
    has("input") && "Inputs have square corners.",
    has("ensemble") && "Ensembles have round ends.",
    has("node") && "Nodes are grey.",
    has("folded") && "A thick border is a folded network.",
    edges.some(({ learns }) => learns) && "A thick arrow learns.",
    edges.some(({ teaches }) => teaches) && "A dotted arrow teaches the connection that it points at.",
    edges.some(({ modulatory }) => modulatory) && "A dashed arrow is modulatory.",
    edges.some(({ toNeurons }) => toNeurons) && "A dot ends on neurons.",
  ]
    .filter(Boolean)
    .join(" ");
}

/** One plot with its title, legend and axes. */

import { extent } from "d3-array";
import { scaleLinear } from "d3-scale";
import {
  type Axis,
  type AxisRange,
  type AxisScale,
  byLength,
  lanesAxis,
  layOutAxis,
  spikeHeight,
  type Tick,
} from "../charts/axes.ts";
import { lineEntries, referenceEntry } from "../charts/legend.ts";
import { type Palette, seriesColour } from "../charts/palette.ts";
import type { Points } from "../charts/thin.ts";
import { type Drawing, element, label, pixels, tooltip } from "./svg.ts";
import { fitted, widthOf } from "./text.ts";

export interface Line extends Points {
  /** For the legend. */
  readonly name?: string;
  /** Which of a vector's elements this is: its index or its word. */
  readonly element?: string;
  /** The ideal or target, drawn dashed. */
  readonly reference?: Points;
}

export interface Chart {
  readonly title: string;
  readonly note?: string;
  readonly xLabel: string;
  readonly yLabel: string;
  readonly domain: AxisRange;
  readonly lines?: readonly Line[];
  readonly referenceName?: string;
  readonly band?: { readonly name: string; readonly low: Points; readonly high: Points };
  /** The times of each neuron's spikes. */
  readonly raster?: readonly { readonly neuron: number; readonly times: readonly number[] }[];
}

const LEFT = 74;
const RIGHT = 22;
const BELOW = 42;
const ROW = 18;
const SWATCH = 20;
const SMALL = 500;
/** A title of 14 pixels is as wide as plain text of this size. */
const BOLD_TITLE = 17;
const DASHES = "5 3";

/** An axis that covers every finite value, and ends at round numbers. */
function valueAxis({ lines = [], band }: Chart): Axis {
  const all = [...lines.flatMap((line) => [line, line.reference]), band?.low, band?.high];
  const [low = 0, high = 0] = extent(all.flatMap((points) => points?.y.filter(Number.isFinite) ?? []));
  // Differences within the rounding of 32 bits are not worth an axis.
  const padding = high - low > 1e-6 * Math.abs(high) ? 0 : Math.abs(high) / 10 || 1;
  const [from, to] = scaleLinear([low - padding, high + padding], [0, 1])
    .nice(5)
    .domain();
  return { range: [from, to] };
}

/** A value that is not finite leaves a gap. Each piece starts with a dot, so that a lone sample shows. */
function trace({ x, y }: Points, across: AxisScale, up: AxisScale): string {
  const steps = x.map((at, k) => {
    if (!Number.isFinite(y[k])) return "";
    const point = `${pixels(across(at))},${pixels(up(y[k]))}`;
    return Number.isFinite(y[k - 1]) ? ` ${point}` : `M${point} ${point}`;
  });
  return steps.join("");
}

/** One line's reference has the colour of text. Among several, each has its line's, and the lines are paler. */
function drawLines({ lines = [], band }: Chart, across: AxisScale, up: AxisScale, palette: Palette): string[] {
  const outline = band && {
    x: [...band.low.x, ...[...band.high.x].reverse()],
    y: [...band.low.y, ...[...band.high.y].reverse()],
  };
  const path = (points: Points, stroke: string, more: Record<string, string | number | undefined>): string =>
    element("path", { d: trace(points, across, up), fill: "none", stroke, "stroke-linejoin": "round", ...more });
  const several = lines.length > 1;
  return [
    outline ? path(outline, palette.grid, { fill: palette.grid }) : "",
    ...lines.map((line, k) =>
      path(line, seriesColour(palette, k), {
        class: "line",
        "stroke-width": line.x.length === 1 ? 5 : 1.3,
        "stroke-linecap": "round",
        "stroke-opacity": several && line.reference ? 0.7 : undefined,
      }),
    ),
    ...lines.map(({ reference }, k) =>
      reference
        ? path(reference, several ? seriesColour(palette, k) : palette.text, {
            class: "reference",
            "stroke-width": several ? 1.6 : 1.1,
            "stroke-dasharray": DASHES,
          })
        : "",
    ),
  ];
}

function drawRaster(
  raster: NonNullable<Chart["raster"]>,
  across: AxisScale,
  up: AxisScale,
  palette: Palette,
): string[] {
  const tall = pixels(Math.min(12, spikeHeight(up)));
  const marks = raster.flatMap(({ times }, row) =>
    times.map((time) => `M${pixels(across(time))},${pixels(up(row) - tall / 2)}v${tall}`),
  );
  return [element("path", { class: "spikes", d: marks.join(""), stroke: palette.text, "stroke-width": 0.7 })];
}

/** Entries flow in rows from `top` down. */
function drawLegend(chart: Chart, top: number, width: number, palette: Palette): { marks: string[]; bottom: number } {
  const { lines = [], band, referenceName = "" } = chart;
  const names = lines.map(({ name }) => name);
  const hasReference = lines.some(({ reference }) => reference);
  const entries = [
    ...lineEntries(palette, names).map((entry) => ({ ...entry, thickness: 2.5 })),
    ...referenceEntry(palette, referenceName, hasReference).map((entry) => ({ ...entry, thickness: 1.2 })),
    ...(band ? [{ name: band.name, colour: palette.grid, dashed: false, thickness: 10 }] : []),
  ];
  let x = LEFT;
  let y = top;
  const marks = entries.map(({ name, colour, dashed, thickness }) => {
    const stroke = { stroke: colour, "stroke-width": thickness, "stroke-dasharray": dashed ? DASHES : undefined };
    const text = fitted(name, 12, 200);
    const taken = SWATCH + 5 + widthOf(text, 12);
    if (x > LEFT && x + taken > width - RIGHT) {
      x = LEFT;
      y += ROW;
    }
    const swatch = element("path", { d: `M${pixels(x)},${y + 8}h${SWATCH}`, ...stroke });
    const mark = swatch + label(text, { x: x + SWATCH + 5, y: y + 12, fill: palette.text });
    x += taken + 14;
    return mark;
  });
  return { marks, bottom: entries.length > 0 ? y + ROW : top };
}

/** @param tall The height of the area inside the axes. */
export function drawChart(chart: Chart, width: number, tall: number, palette: Palette): Drawing {
  const { title, note = "", xLabel, yLabel, domain, raster } = chart;
  const right = width - RIGHT;
  const room = width - RIGHT - LEFT;
  const heading = fitted(title, BOLD_TITLE, room);
  // Small plots stand side by side, and line up if each has one row under its title: the legend, or else the note.
  const spareRow = width < SMALL && !chart.lines?.some(({ name }) => name);
  const noteBelow = note !== "" && (spareRow || widthOf(heading, BOLD_TITLE) + widthOf(note, 12) + 16 > room);
  const legend = drawLegend(chart, noteBelow ? 22 + ROW : 22, width, palette);
  const top = legend.bottom + 8;
  const bottom = legend.bottom + 8 + tall;

  const xCount = Math.max(4, Math.floor(room / 90));
  const { scale: across, ticks: xTicks } = layOutAxis({ range: domain }, [LEFT, right], xCount, byLength(10));
  const yAxis = raster ? lanesAxis(raster.map(({ neuron }) => `${neuron}`)) : valueAxis(chart);
  const { scale: up, ticks: yTicks } = layOutAxis(yAxis, [bottom, top], raster ? 6 : 5, byLength(7));
  const rules = (ticks: readonly Tick[], rule: (at: number) => string): string =>
    ticks.map(({ at }) => rule(pixels(at))).join("");
  const frame = [
    `M${LEFT},${top}V${bottom}H${right}`,
    rules(xTicks, (x) => `M${x},${bottom}v4`),
    rules(yTicks, (y) => `M${LEFT},${y}h-4`),
  ];
  const bold = { "font-size": 14, "font-weight": "bold", fill: palette.text };
  const middle = { "text-anchor": "middle", fill: palette.text };
  const marks = [
    element("g", {}, tooltip(title), label(heading, { x: LEFT, y: 15, ...bold })),
    note &&
      label(fitted(note, 12, room), {
        fill: palette.muted,
        ...(noteBelow ? { x: LEFT, y: 15 + ROW } : { x: right, y: 15, "text-anchor": "end" }),
      }),
    ...legend.marks,
    raster ? "" : element("path", { d: rules(yTicks, (y) => `M${LEFT},${y}H${right}`), stroke: palette.grid }),
    ...(raster ? drawRaster(raster, across, up, palette) : drawLines(chart, across, up, palette)),
    element("path", { d: frame.join(""), stroke: palette.axis, fill: "none" }),
    ...xTicks.map(({ at, text }) => label(text, { x: at, y: bottom + 17, ...middle, fill: palette.muted })),
    ...yTicks.map(({ at, text }) => label(text, { x: LEFT - 7, y: at + 4, "text-anchor": "end", fill: palette.muted })),
    label(xLabel, { x: LEFT + room / 2, y: bottom + 35, ...middle }),
    label(yLabel, { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)`, ...middle }),
  ];
  return { width, height: bottom + BELOW, markup: marks.join("") };
}

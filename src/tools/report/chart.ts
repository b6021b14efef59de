/** One plot with its title, legend and axes. */

import { extent } from "d3-array";
import { type ScaleLinear, scaleLinear } from "d3-scale";
import { type Palette, seriesColour } from "../charts/palette.ts";
import type { Points } from "../charts/thin.ts";
import { type Drawing, element, label, pixels, tooltip } from "./svg.ts";
import { fitted, widthOf } from "./text.ts";

export interface Line extends Points {
  /** For the legend. */
  readonly name?: string;
  /** What it should be, which is drawn dashed. */
  readonly reference?: Points;
}

export interface Chart {
  readonly title: string;
  readonly note?: string;
  readonly xLabel: string;
  readonly yLabel: string;
  readonly domain: readonly [number, number];
  readonly lines?: readonly Line[];
  readonly referenceName?: string;
  readonly band?: { readonly name: string; readonly low: Points; readonly high: Points };
  /** The times of each neuron's spikes. */
  readonly raster?: readonly { readonly neuron: number; readonly times: readonly number[] }[];
}

type Scale = ScaleLinear<number, number>;
interface Tick {
  readonly at: number;
  readonly text: string;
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
/** Ticks have at most this many characters before they are written with an exponent. */
const LONGEST_TICK = 7;

function ticksOf(scale: Scale, wanted: number, longest = LONGEST_TICK): Tick[] {
  const values = scale.ticks(wanted);
  const plain = scale.tickFormat(wanted, "f");
  const format = values.some((value) => plain(value).length > longest) ? scale.tickFormat(wanted, "~e") : plain;
  return values.map((value) => ({ at: scale(value), text: value === 0 ? "0" : format(value) }));
}

function valueRange({ lines = [], band }: Chart): [number, number] {
  const all = [...lines.flatMap((line) => [line, line.reference]), band?.low, band?.high];
  const [low = 0, high = 0] = extent(all.flatMap((points) => points?.y.filter(Number.isFinite) ?? []));
  // Differences within the rounding of 32 bits are not worth an axis.
  if (high - low > 1e-6 * Math.abs(high)) return [low, high];
  const room = Math.abs(high) / 10 || 1;
  return [low - room, high + room];
}

/** A value that is not finite leaves a gap. Each piece starts with a stroke of no length, so that a lone sample shows. */
function trace({ x, y }: Points, across: Scale, up: Scale): string {
  const steps = x.map((at, k) => {
    if (!Number.isFinite(y[k])) return "";
    const point = `${pixels(across(at))},${pixels(up(y[k]))}`;
    return Number.isFinite(y[k - 1]) ? ` ${point}` : `M${point} ${point}`;
  });
  return steps.join("");
}

/** One line's reference has the colour of text. Among several, each has its line's, and the lines are paler. */
function drawLines({ lines = [], band }: Chart, across: Scale, up: Scale, palette: Palette): string[] {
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

function drawRaster(raster: NonNullable<Chart["raster"]>, across: Scale, up: Scale, palette: Palette): string[] {
  const tall = pixels(Math.min(12, 0.8 * (up(0) - up(1))));
  const marks = raster.flatMap(({ times }, row) =>
    times.map((time) => `M${pixels(across(time))},${pixels(up(row) - tall / 2)}v${tall}`),
  );
  return [element("path", { class: "spikes", d: marks.join(""), stroke: palette.text, "stroke-width": 0.7 })];
}

/** Entries flow in rows from `top` down. */
function drawLegend(chart: Chart, top: number, width: number, palette: Palette): { marks: string[]; bottom: number } {
  const { lines = [], band, referenceName = "" } = chart;
  const entries = [
    ...lines.flatMap(({ name }, k) => (name ? [{ name, stroke: seriesColour(palette, k), "stroke-width": 2.5 }] : [])),
    ...(lines.some(({ reference }) => reference)
      ? [{ name: referenceName, stroke: palette.text, "stroke-width": 1.2, "stroke-dasharray": DASHES }]
      : []),
    ...(band ? [{ name: band.name, stroke: palette.grid, "stroke-width": 10 }] : []),
  ];
  let x = LEFT;
  let y = top;
  const marks = entries.map(({ name, ...stroke }) => {
    const text = fitted(name, 12, 200);
    const taken = SWATCH + 5 + widthOf(text, 12);
    if (x > LEFT && x + taken > width - RIGHT) [x, y] = [LEFT, y + ROW];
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

  const across = scaleLinear(domain, [LEFT, right]);
  const up = raster
    ? scaleLinear([-0.5, raster.length - 0.5], [bottom, top])
    : scaleLinear(valueRange(chart), [bottom, top]).nice(5);
  const xTicks = ticksOf(across, Math.max(4, Math.floor(room / 90)), 10);
  const yTicks = raster
    ? up.ticks(6).flatMap((row) => (raster[row] ? [{ at: up(row), text: `${raster[row].neuron}` }] : []))
    : ticksOf(up, 5);
  const rules = (ticks: readonly Tick[], rule: (at: number) => string): string =>
    ticks.map(({ at }) => rule(pixels(at))).join("");
  const frame = [
    `M${LEFT},${top}V${bottom}H${right}`,
    rules(xTicks, (x) => `M${x},${bottom}v4`),
    rules(yTicks, (y) => `M${LEFT},${y}h-4`),
  ];
  const middle = { "text-anchor": "middle", fill: palette.text };
  const marks = [
    element(
      "g",
      {},
      tooltip(title),
      label(heading, { x: LEFT, y: 15, "font-size": 14, "font-weight": "bold", fill: palette.text }),
    ),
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

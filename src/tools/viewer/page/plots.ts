/** How each kind of plot is drawn, and what its table holds. */

import { bisectLeft, extent, max, maxIndex, range } from "d3-array";
import { scaleLinear } from "d3-scale";
import { roundUp } from "../../../support/collections.ts";
import { type AxisRange, lanesAxis, spikeHeight } from "../../charts/axes.ts";
import type { Curves } from "../../charts/curves.ts";
import { type LegendEntry, lineEntries, referenceEntry } from "../../charts/legend.ts";
import { seriesColour } from "../../charts/palette.ts";
import { Extremes, type Points } from "../../charts/thin.ts";
import type { Feed, Panel, PlotKind } from "../protocol.ts";
import {
  axes,
  endThatFits,
  heatMap,
  innerHeightOf,
  type PlotArea,
  type Surface,
  spikeMarks,
  stroke,
} from "./canvas.ts";
import type { History } from "./history.ts";
import { drawLabels, labelMargin, strongest } from "./line-labels.ts";

/** What a plot shows: the samples from `first` to `last` (-1 if there are none), which lie in the time `span`. */
export interface Scene {
  readonly panel: Panel;
  readonly feed: Feed;
  readonly history: History;
  readonly span: AxisRange;
  readonly first: number;
  readonly last: number;
  /** The lowest and highest values so far in this run, so that the axes do not jump. */
  readonly seen: [number, number];
  readonly seenOfIdeal: [number, number];
}

/** A legend's entry may show the line's latest value. One with no colour is a remark. */
export type LiveLegendEntry = LegendEntry & {
  readonly value?: number;
  /** It stands for broad bands. */
  readonly band?: boolean;
  /** It is for screen readers, since the canvas shows it. */
  readonly unseen?: boolean;
};

export interface PlotTable {
  readonly headings: readonly string[];
  readonly rows: Iterable<readonly number[]>;
}

interface Plot {
  /** Whether the view's low-pass filter applies. */
  readonly filtered?: boolean;
  draw(surface: Surface, scene: Scene): LiveLegendEntry[];
  table(scene: Scene): PlotTable;
}

export const PLOT_NAMES: Record<Panel["plot"], string> = {
  graph: "Graph",
  value: "Value",
  xy: "X-Y",
  raster: "Spikes",
  voltage: "Voltage",
  rates: "Firing rates",
  tuning: "Tuning curves",
  decoded: "Decoded function",
  weights: "Weights",
  similarity: "Similarity",
  function: "Function view",
  utilities: "Utilities",
  slider: "Sliders",
  expression: "Expression",
};

/** The plots whose `index` lists neurons. */
export const NEURON_PLOTS: readonly Panel["plot"][] = ["raster", "voltage", "rates", "tuning"];

const colourOf = ({ theme }: Surface, line: number): string => seriesColour(theme, line);
const timeAxis = ({ span }: Scene) => ({ label: "Time (s)", range: span });
const latest = ({ history, last }: Scene): Float32Array =>
  last < 0 ? new Float32Array(history.stride) : history.row(last);

/** An ideal that runs away, as a memory's does while neurons saturate, leaves the plot at this multiple of their reach. */
const IDEAL_REACH = 3;

/** The panel's own range, or else one that holds the usual range and all that has been seen. */
function rangeOf({ panel, feed, seen, seenOfIdeal }: Scene, values: Iterable<number> = []): AxisRange {
  if (panel.range) return panel.range;
  widen(seen, values);
  const real = [...(feed.range ?? []), ...seen].filter(Number.isFinite);
  const limit = IDEAL_REACH * Math.max(feed.range ? 0 : 1, ...real.map(Math.abs));
  const ideal = seenOfIdeal.filter(Number.isFinite).map((value) => Math.max(-limit, Math.min(limit, value)));
  const [low, high] = extent([...real, ...ideal]);
  if (low === undefined) return [-1, 1];
  if (low === high) return [low - 1, high + 1];
  const margin = 0.04 * (high - low);
  return [low === 0 ? 0 : low - margin, high + margin];
}

function widen(seen: [number, number], values: Iterable<number>): void {
  for (const value of values) {
    if (value < seen[0] && value > -Infinity) seen[0] = value;
    if (value > seen[1] && value < Infinity) seen[1] = value;
  }
}

/** With many lines each gets fewer points, so that a frame takes about the same time. */
const POINTS_IN_A_FRAME = 12_000;
const FEW_LINES = 8;

/** A line for each column, thinned to at most one bin a pixel. Also widens what has been seen. */
function thinnedLines({ width }: Surface, { feed, history, first, last, seen, seenOfIdeal }: Scene): Points[] {
  const { stride, values, interval } = history;
  const bins = Math.ceil(Math.max(24, Math.min(width, POINTS_IN_A_FRAME / stride)));
  const span = Math.max(1, Math.ceil((last - first + 1) / bins));
  // Bins are fixed in time, so that a line does not shimmer as it scrolls. That may take one bin more.
  const phase = Math.round(history.time(first) / interval) % span;
  const extremes = new Extremes(stride, roundUp(bins + 1, 2), span, phase);
  for (let sample = first; sample <= last; sample++) extremes.add(history.time(sample), values, history.offset(sample));
  const lines = range(stride).map((column) => extremes.points(column));
  for (const [k, { y }] of lines.entries()) widen(k < feed.width ? seen : seenOfIdeal, y);
  return lines;
}

/** A column that has only a number is a neuron or a dimension. */
export function columnNames({ panel, feed }: Pick<Scene, "panel" | "feed">): string[] {
  const prefix = NEURON_PLOTS.includes(panel.plot) ? "neuron " : "dimension ";
  return feed.columns.map((name) => (/^\d+$/.test(name) ? prefix + name : name));
}

export function overTime(scene: Scene): PlotTable {
  const { feed, history } = scene;
  const names = columnNames(scene);
  function* rows() {
    for (let sample = 0; sample < history.length; sample++) yield [history.time(sample), ...history.row(sample)];
  }
  const ideals = feed.ideal ? names.map((name) => `${name} ideal`) : [];
  return { headings: ["time", ...names, ...ideals], rows: rows() };
}

/** What checks expect is a broad pale band, under the line that should follow it. */
function drawExpected(area: PlotArea, { feed, span: [from, to] }: Scene): void {
  area.context.globalAlpha = 0.3;
  for (const { x, y, column } of feed.expected ?? []) {
    const shown = [Math.max(0, bisectLeft(x, from) - 1), bisectLeft(x, to) + 1];
    stroke(area, { x: x.slice(...shown), y: y.slice(...shown) }, colourOf(area, column), 12);
  }
  area.context.globalAlpha = 1;
}

/** Names the strongest lines beside their ends. The legend has the same for a screen reader. */
function nameLines(area: PlotArea, scene: Scene, names: readonly string[], marked = -1): LiveLegendEntry[] {
  const now = latest(scene);
  const all = names.map((name, k) => ({ name, colour: colourOf(area, k), value: now[k], marked: k === marked }));
  const labels = strongest(area, all);
  drawLabels(area, labels);
  return labels.map((label) => ({
    ...label,
    name: label.marked ? `${label.name} (chosen)` : label.name,
    unseen: true,
  }));
}

const linePlot = (label: string): Plot => ({
  filtered: true,
  table: overTime,
  draw(surface, scene) {
    const { width, ideal, named, expected = [] } = scene.feed;
    const lines = thinnedLines(surface, scene);
    const names = columnNames(scene);
    for (const { y } of expected) widen(scene.seen, y);
    const margin = named ? labelMargin(surface, names) : undefined;
    const area = axes(surface, timeAxis(scene), { label, range: rangeOf(scene) }, margin);
    drawExpected(area, scene);
    const thickness = width > FEW_LINES ? 1 : 1.5;
    for (const k of range(width)) stroke(area, lines[k], colourOf(area, k), thickness);
    for (const k of range(ideal ? width : 0))
      stroke(area, lines[width + k], named || width > FEW_LINES ? colourOf(area, k) : area.theme.text, 1, true);
    const now = scene.last < 0 ? [] : latest(scene);
    const entries = named
      ? nameLines(area, scene, names)
      : lineEntries(area.theme, names).map((entry, k) => ({ ...entry, value: now[k] }));
    const band = expected.length > 0 ? [{ name: "expected", colour: area.theme.muted, band: true }] : [];
    return [...entries, ...referenceEntry(area.theme, "ideal", ideal), ...band];
  },
});

/** A rule's output is near 1 while it acts, and near 0 otherwise. */
const ACTING = 0.5;
const STRIP = 13;

/** A sample has the utilities and then the outputs. A strip along the top has the colour and the name of the rule that acts. */
const utilities: Plot = {
  filtered: true,
  table: overTime,
  draw(surface, scene) {
    const { feed, history, first, last } = scene;
    const rules = feed.columns.slice(0, feed.width / 2);
    const winnerAt = (sample: number): number => {
      const outputs = history.row(sample).subarray(rules.length);
      const best = maxIndex(outputs);
      return outputs[best] > ACTING ? best : -1;
    };
    const lines = thinnedLines(surface, scene);
    const [low, high] = rangeOf(scene);
    const headroom = STRIP / Math.max(STRIP, innerHeightOf(surface) - STRIP);
    const up = { label: "Utility", range: scene.panel.range ?? ([low, high + headroom * (high - low)] as const) };
    const area = axes(surface, timeAxis(scene), up, labelMargin(surface, rules));
    const { context, x, y } = area;
    const [left, right] = x.range();
    for (const k of range(rules.length)) stroke(area, lines[k], colourOf(area, k), 1.5);
    const winners = range(left, right).map((pixel) => {
      const time = x.invert(pixel);
      const sample = history.at(time);
      return sample < first || last < 0 || time > history.time(last) ? -1 : winnerAt(sample);
    });
    const top = y.range()[1] - 3;
    for (let start = 0, end = 1; start < winners.length; end++) {
      const winner = winners[start];
      if (winners[end] === winner) continue;
      if (winner >= 0) {
        context.fillStyle = colourOf(area, winner);
        context.fillRect(left + start, top, end - start, STRIP);
        context.fillStyle = area.theme.background;
        const name = endThatFits(area, rules[winner], end - start - 4);
        context.fillText(name, left + (start + end) / 2, top + STRIP / 2 + 0.5);
      }
      start = end;
    }
    const labels = nameLines(area, scene, rules, last < 0 ? -1 : winnerAt(last));
    return [...labels, { name: "The strip shows the chosen rule", colour: "" }];
  },
};

const xy: Plot = {
  filtered: true,
  table: overTime,
  draw(surface, scene) {
    const { feed, history, first, last } = scene;
    const samples = range(first, last + 1, Math.ceil((last - first + 1) / POINTS_IN_A_FRAME) || 1);
    const across = 0;
    const up = Math.min(1, feed.width - 1);
    const read = (column: number) => samples.map((sample) => history.values[history.offset(sample) + column]);
    const pathFrom = (column: number): Points => ({ x: read(column + across), y: read(column + up) });
    const path = pathFrom(0);
    const names = columnNames(scene);
    const both = rangeOf(scene, [...path.x, ...path.y]);
    const area = axes(surface, { label: names[across], range: both }, { label: names[up], range: both });
    const { context, x, y } = area;
    const colour = colourOf(area, 0);
    if (feed.ideal) stroke(area, pathFrom(feed.width), area.theme.muted, 1, true);
    stroke(area, path, colour, samples.length > 2000 ? 1 : 1.5);
    const now = latest(scene);
    context.beginPath();
    context.arc(x(now[across]), y(now[up]), last < 0 ? 0 : 4, 0, 2 * Math.PI);
    context.fillStyle = colour;
    context.fill();
    return [{ name: "value", colour }, ...referenceEntry(area.theme, "ideal", feed.ideal)];
  },
};

const raster: Plot = {
  table: overTime,
  draw(surface, scene) {
    const area = axes(surface, timeAxis(scene), { ...lanesAxis(scene.feed.columns), label: "Neuron" });
    const { history, first, last, feed } = scene;
    const { values } = history;
    const tall = Math.max(1.5, spikeHeight(area.y));
    const tops = range(feed.width).map((neuron) => area.y(neuron) - tall / 2);
    spikeMarks(area, area.theme.series[0], tall, (mark) => {
      for (let sample = first; sample <= last; sample++) {
        const left = area.x(history.time(sample));
        const offset = history.offset(sample);
        for (let neuron = 0; neuron < feed.width; neuron++) if (values[offset + neuron] !== 0) mark(left, tops[neuron]);
      }
    });
    return [];
  },
};

/** Each neuron has a lane of its own. */
const voltage: Plot = {
  table: overTime,
  draw(surface, scene) {
    const lines = thinnedLines(surface, scene);
    const [low, high] = rangeOf(scene);
    const area = axes(surface, timeAxis(scene), { ...lanesAxis(scene.feed.columns), label: "Voltage, by neuron" });
    for (const k of range(scene.feed.width)) {
      const lane = scaleLinear([low, high], [area.y(k - 0.45), area.y(k + 0.45)]);
      stroke({ ...area, y: lane }, lines[k], colourOf(area, k), 1);
    }
    const name = `each lane spans ${low.toPrecision(2)} to ${high.toPrecision(2)}`;
    return [{ name, colour: "" }];
  },
};

const rates: Plot = {
  filtered: true,
  table: overTime,
  draw(surface, scene) {
    const now = latest(scene).subarray(0, scene.feed.width);
    const columns = Math.min(now.length, now.length <= 25 ? 5 : 10 * Math.ceil(Math.sqrt(now.length) / 10));
    const shape = [Math.ceil(now.length / columns), columns] as const;
    const bar = { label: "Rate (Hz)", range: scene.panel.range ?? ([0, Math.max(1, rangeOf(scene, now)[1])] as const) };
    heatMap(surface, now, shape, ["Neuron in its row", `Row of ${columns}`], bar, surface.theme.magnitudes);
    return [];
  },
};

const shapeOf = ({ feed }: Scene): readonly [number, number] => feed.shape ?? [1, feed.width];

const weights: Plot = {
  table(scene) {
    const [rows, columns] = shapeOf(scene);
    const [posts, pres] = scene.feed.indices ?? [range(rows), range(columns)];
    const now = latest(scene);
    return {
      headings: ["post", ...pres.map((k) => `pre ${k}`)],
      rows: range(scene.last < 0 ? 0 : rows).map((row) => [
        posts[row],
        ...now.subarray(row * columns, (row + 1) * columns),
      ]),
    };
  },
  draw(surface, scene) {
    const now = latest(scene).subarray(0, scene.feed.width);
    widen(scene.seen, now);
    const reach = max(scene.seen.filter(Number.isFinite), Math.abs) || 1;
    const bar = { label: "Weight", range: scene.panel.range ?? ([-reach, reach] as const) };
    heatMap(surface, now, shapeOf(scene), ["Pre", "Post"], bar, surface.theme.signs, scene.feed.indices);
    return [];
  },
};

const NO_CURVES: Curves = { x: [], xLabel: "x", values: [] };

/** Lines against x. `referenceName` names their dashed references in the legend. */
function curvePlot(
  label: string,
  referenceName: string,
  curvesOf: (scene: Scene) => Curves,
  nameOf: (scene: Scene, line: number) => string,
): Plot {
  return {
    table(scene) {
      const { x, xLabel, values, targets = [] } = curvesOf(scene);
      return {
        headings: [
          xLabel,
          ...values.map((_, k) => nameOf(scene, k)),
          ...targets.map((_, k) => `${nameOf(scene, k)} ${referenceName}`),
        ],
        rows: x.map((at, k) => [at, ...[...values, ...targets].map((line) => line[k])]),
      };
    },
    draw(surface, scene) {
      const { x, xLabel, values, targets = [] } = curvesOf(scene);
      const area = axes(
        surface,
        { label: xLabel, range: [x[0] ?? -1, x.at(-1) ?? 1] },
        { label, range: rangeOf(scene, [...values, ...targets].flat()) },
      );
      const thickness = values.length > FEW_LINES ? 1 : 2;
      for (const [k, y] of values.entries()) stroke(area, { x, y }, colourOf(area, k), thickness);
      for (const y of targets) stroke(area, { x, y }, area.theme.text, 1, true);
      if (scene.panel.plot === "tuning" && values.length > FEW_LINES) return [];
      const names = values.map((_, k) => nameOf(scene, k));
      return [...lineEntries(area.theme, names), ...referenceEntry(area.theme, referenceName, targets.length > 0)];
    },
  };
}

const fixedCurves = ({ feed }: Scene): Curves => feed.curves ?? NO_CURVES;
const columnName = (scene: Scene, line: number): string => columnNames(scene)[line] ?? String(line);

/** f(x) = sum over i of value[i] basis(i, x) */
function weightedBasis(scene: Scene): Curves {
  const basis = fixedCurves(scene);
  const now = latest(scene);
  const { width, ideal } = scene.feed;
  const from = (start: number) => [
    basis.x.map((_, k) => basis.values.reduce((sum, line, i) => sum + now[start + i] * line[k], 0)),
  ];
  return { ...basis, values: from(0), targets: ideal ? from(width) : [] };
}

export const PLOTS: Record<Exclude<PlotKind, "slider" | "expression">, Plot> = {
  value: linePlot("Value"),
  similarity: linePlot("Similarity"),
  utilities,
  xy,
  raster,
  voltage,
  rates,
  weights,
  tuning: curvePlot("Firing rate (Hz)", "target", fixedCurves, columnName),
  decoded: curvePlot("Decoded value", "target", fixedCurves, columnName),
  function: { ...curvePlot("f(x)", "ideal", weightedBasis, ({ panel }) => panel.label ?? "f(x)"), filtered: true },
};

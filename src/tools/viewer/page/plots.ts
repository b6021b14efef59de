/** How each kind of plot is drawn, and what its table holds. */

import { extent, max, range } from "d3-array";
import { scaleLinear } from "d3-scale";
import { seriesColour } from "../../charts/palette.ts";
import type { Curves, Feed, Panel, PlotKind } from "../protocol.ts";
import { axes, type Chart, heatMap, type Range, type Surface, stroke, ticks } from "./canvas.ts";
import type { History } from "./history.ts";

/** What a plot shows: the samples from `first` to `last`, which lie in the time `span`. `last` is -1 if there are none. */
export interface Scene {
  readonly panel: Panel;
  readonly feed: Feed;
  readonly history: History;
  readonly span: Range;
  readonly first: number;
  readonly last: number;
  /** The widest that the values have been in this run, so that the axes hold still. */
  readonly seen: [number, number];
}

export interface LegendEntry {
  readonly name: string;
  readonly colour: string;
  readonly dashed?: boolean;
  readonly value?: number;
}

export interface PlotTable {
  readonly headings: readonly string[];
  readonly rows: Iterable<readonly number[]>;
}

interface Plot {
  /** The plots' filter applies to it. */
  readonly filtered?: boolean;
  draw(surface: Surface, scene: Scene): LegendEntry[];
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
  slider: "Sliders",
};

/** In these, `index` lists neurons. */
export const NEURON_PLOTS: readonly Panel["plot"][] = ["raster", "voltage", "rates", "tuning"];

const colourOf = ({ theme }: Surface, line: number): string => seriesColour(theme, line);
const timeAxis = ({ span }: Scene) => ({ label: "Time (s)", range: span });
const latest = ({ history, last }: Scene): Float32Array =>
  last < 0 ? new Float32Array(history.stride) : history.row(last);
const guide = ({ theme }: Surface, name: string, shown: unknown): LegendEntry[] =>
  shown ? [{ name, colour: theme.text, dashed: true }] : [];

/** The panel's own range, or else one that holds the usual range and all that has been seen. */
function rangeOf({ panel, feed, seen }: Scene, values: Iterable<number> = []): Range {
  if (panel.range) return panel.range;
  widen(seen, values);
  const [low, high] = extent([...(feed.range ?? []), ...seen].filter(Number.isFinite));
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

/** Each column's least and greatest value in each of at most `count` stretches of time, so thinning hides no peak. */
function envelopes({ history, first, last }: Scene, count: number) {
  const { stride, values, interval } = history;
  const size = Math.ceil((last - first + 1) / count);
  const times: number[] = [];
  const [lows, highs] = [Infinity, -Infinity].map((start) => new Float32Array((count + 2) * stride).fill(start));
  for (let sample = first; sample <= last; sample++) {
    // Stretches are fixed in time, so that a line does not shimmer as it scrolls.
    const opens = sample === first || Math.round(history.time(sample) / interval) % size === 0;
    if (opens) times.push(0);
    times[times.length - 1] = history.time(sample);
    const from = history.offset(sample);
    const to = (times.length - 1) * stride;
    for (let k = 0; k < stride; k++) {
      const value = values[from + k];
      if (value < lows[to + k]) lows[to + k] = value;
      if (value > highs[to + k]) highs[to + k] = value;
    }
  }
  return { times, lows: lows.subarray(0, times.length * stride), highs: highs.subarray(0, times.length * stride) };
}

/** With many lines each gets fewer points, so that a frame takes about the same time. */
const POINTS_IN_A_FRAME = 12_000;
const FEW_LINES = 8;

/** Gives a function that lays the path of one column, at the heights that `y` gives. */
function tracer(surface: Surface, scene: Scene) {
  const { stride } = scene.history;
  const count = Math.ceil(Math.max(24, Math.min(surface.width, POINTS_IN_A_FRAME / stride)));
  const { times, lows, highs } = envelopes(scene, count);
  widen(scene.seen, lows);
  widen(scene.seen, highs);
  return ({ context, x }: Chart, column: number, y: (value: number) => number) => {
    let before = 0;
    times.forEach((time, k) => {
      const low = y(lows[k * stride + column]);
      const high = y(highs[k * stride + column]);
      const [near, far] = Math.abs(low - before) < Math.abs(high - before) ? [low, high] : [high, low];
      if (Math.abs(far - near) > 0.5) context.lineTo(x(time), near);
      context.lineTo(x(time), far);
      before = far;
    });
  };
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

const lines = (label: string): Plot => ({
  filtered: true,
  table: overTime,
  draw(surface, scene) {
    const { width, ideal } = scene.feed;
    const trace = tracer(surface, scene);
    const chart = axes(surface, timeAxis(scene), { label, range: rangeOf(scene) });
    const thickness = width > FEW_LINES ? 1 : 1.5;
    for (const k of range(width)) stroke(chart, colourOf(chart, k), thickness, false, () => trace(chart, k, chart.y));
    for (const k of range(ideal ? width : 0)) {
      const colour = width > FEW_LINES ? colourOf(chart, k) : chart.theme.text;
      stroke(chart, colour, 1, true, () => trace(chart, width + k, chart.y));
    }
    const now = scene.last < 0 ? [] : latest(scene);
    const entries = columnNames(scene).map((name, k) => ({ name, colour: colourOf(chart, k), value: now[k] }));
    if (scene.panel.plot === "similarity" && width > FEW_LINES) entries.sort((a, b) => b.value - a.value);
    return [...entries, ...guide(chart, "ideal", ideal)];
  },
});

const xy: Plot = {
  filtered: true,
  table: overTime,
  draw(surface, scene) {
    const { feed, history, first, last } = scene;
    const samples = range(first, last + 1, Math.ceil((last - first + 1) / POINTS_IN_A_FRAME) || 1);
    const across = 0;
    const up = Math.min(1, feed.width - 1);
    const read = (column: number) => samples.map((sample) => history.values[history.offset(sample) + column]);
    const xs = read(across);
    const ys = read(up);
    const names = columnNames(scene);
    const both = rangeOf(scene, [...xs, ...ys]);
    const chart = axes(surface, { label: names[across], range: both }, { label: names[up], range: both });
    const { context, x, y } = chart;
    const path = (us: number[], vs: number[]) => () => {
      for (let k = 0; k < us.length; k++) context.lineTo(x(us[k]), y(vs[k]));
    };
    const colour = colourOf(chart, 0);
    if (feed.ideal) stroke(chart, chart.theme.muted, 1, true, path(read(feed.width + across), read(feed.width + up)));
    stroke(chart, colour, xs.length > 2000 ? 1 : 1.5, false, path(xs, ys));
    const now = latest(scene);
    context.beginPath();
    context.arc(x(now[across]), y(now[up]), last < 0 ? 0 : 4, 0, 2 * Math.PI);
    context.fillStyle = colour;
    context.fill();
    return [{ name: "value", colour }, ...guide(chart, "ideal", feed.ideal)];
  },
};

const neuronAxis = ({ feed }: Scene) => ({
  label: "Neuron",
  range: [-0.5, feed.width - 0.5] as const,
  counts: true,
  names: feed.columns,
});

const raster: Plot = {
  table: overTime,
  draw(surface, scene) {
    const chart = axes(surface, timeAxis(scene), neuronAxis(scene));
    const { history, first, last, feed } = scene;
    const { values } = history;
    const tall = Math.max(1.5, 0.8 * (chart.y(0) - chart.y(1)));
    const tops = range(feed.width).map((neuron) => chart.y(neuron) - tall / 2);
    ticks(chart, chart.theme.series[0], tall, (tick) => {
      for (let sample = first; sample <= last; sample++) {
        const left = chart.x(history.time(sample));
        const offset = history.offset(sample);
        for (let neuron = 0; neuron < feed.width; neuron++) if (values[offset + neuron] !== 0) tick(left, tops[neuron]);
      }
    });
    return [];
  },
};

/** Each neuron has a lane of its own. */
const voltage: Plot = {
  table: overTime,
  draw(surface, scene) {
    const trace = tracer(surface, scene);
    const [low, high] = rangeOf(scene);
    const chart = axes(surface, timeAxis(scene), { ...neuronAxis(scene), label: "Voltage, by neuron" });
    for (const k of range(scene.feed.width)) {
      const lane = scaleLinear([low, high], [chart.y(k - 0.45), chart.y(k + 0.45)]);
      stroke(chart, colourOf(chart, k), 1, false, () => trace(chart, k, lane));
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

const shapeOf = ({ feed }: Scene): Range => feed.shape ?? [1, feed.width];

const weights: Plot = {
  table(scene) {
    const [rows, columns] = shapeOf(scene);
    const now = latest(scene);
    return {
      headings: ["post", ...range(columns).map((k) => `pre ${k}`)],
      rows: range(scene.last < 0 ? 0 : rows).map((row) => [row, ...now.subarray(row * columns, (row + 1) * columns)]),
    };
  },
  draw(surface, scene) {
    const now = latest(scene).subarray(0, scene.feed.width);
    widen(scene.seen, now);
    const reach = max(scene.seen.filter(Number.isFinite), Math.abs) || 1;
    const bar = { label: "Weight", range: scene.panel.range ?? ([-reach, reach] as const) };
    heatMap(surface, now, shapeOf(scene), ["Pre", "Post"], bar, surface.theme.signs);
    return [];
  },
};

const NO_CURVES: Curves = { x: [], xLabel: "x", values: [] };

/** Lines against x. `guideName` is the word for what they should be. */
function curvePlot(
  label: string,
  guideName: string,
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
          ...targets.map((_, k) => `${nameOf(scene, k)} ${guideName}`),
        ],
        rows: x.map((at, k) => [at, ...[...values, ...targets].map((line) => line[k])]),
      };
    },
    draw(surface, scene) {
      const { x, xLabel, values, targets = [] } = curvesOf(scene);
      const chart = axes(
        surface,
        { label: xLabel, range: [x[0] ?? -1, x.at(-1) ?? 1] },
        { label, range: rangeOf(scene, [...values, ...targets].flat()) },
      );
      const path = (line: readonly number[]) => () => {
        for (let k = 0; k < x.length; k++) chart.context.lineTo(chart.x(x[k]), chart.y(line[k]));
      };
      const thickness = values.length > FEW_LINES ? 1 : 2;
      for (const [k, line] of values.entries()) stroke(chart, colourOf(chart, k), thickness, false, path(line));
      for (const line of targets) stroke(chart, chart.theme.text, 1, true, path(line));
      if (scene.panel.plot === "tuning" && values.length > FEW_LINES) return [];
      const entries = values.map((_, k) => ({ name: nameOf(scene, k), colour: colourOf(chart, k) }));
      return [...entries, ...guide(chart, guideName, targets.length)];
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

export const PLOTS: Record<Exclude<PlotKind, "slider">, Plot> = {
  value: lines("Value"),
  similarity: lines("Similarity"),
  xy,
  raster,
  voltage,
  rates,
  weights,
  tuning: curvePlot("Firing rate (Hz)", "target", fixedCurves, columnName),
  decoded: curvePlot("Decoded value", "target", fixedCurves, columnName),
  function: { ...curvePlot("f(x)", "ideal", weightedBasis, ({ panel }) => panel.label ?? "f(x)"), filtered: true },
};

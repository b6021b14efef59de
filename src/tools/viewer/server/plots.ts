/** Works out what each kind of panel needs of a model. */

import { sum } from "d3-array";
import type { Build } from "../../../api/build.ts";
import { environmentOf } from "../../../frontend/expression/semantic-analysis.ts";
import { readSimilarity } from "../../../frontend/readers/probes.ts";
import { readSingleExpression } from "../../../frontend/readers/values.ts";
import { evaluate } from "../../../ir/expr/evaluate.ts";
import { linearise } from "../../../ir/expr/program.ts";
import { forEachEntry, type Matrix, range, routing } from "../../../ir/matrix.ts";
import { SPIKES, type Term } from "../../../ir/model/connection.ts";
import type { Ensemble, Input, Probe } from "../../../ir/model/model.ts";
import { portOf, statePorts } from "../../../ir/model/ports.ts";
import { clock, stepsIn } from "../../../ir/signal.ts";
import { createSampler } from "../../../runtime/signals.ts";
import { cached } from "../../../support/collections.ts";
import { count } from "../../../support/diagnostics/format.ts";
import { Problems } from "../../../support/diagnostics/problems.ts";
import { suggest } from "../../../support/diagnostics/suggest.ts";
import { stratifiedSample } from "../../charts/curves.ts";
import type { Feed, Panel } from "../protocol.ts";
import { expectedLines, expectsSomething, probeFilters } from "./expected.ts";
import {
  actionsOf,
  cursorOf,
  matrixAt,
  neuronsOf,
  objectAt,
  PROBES,
  refuse,
  rulesAt,
  type Vector,
  vectorAt,
} from "./targets.ts";
import { typedInput, vocabularyFor } from "./vocabularies.ts";

/** A probe for a panel. Equal names mean equal probes. */
export interface Tap extends Pick<Probe, "name" | "size" | "every" | "accumulate" | "recordedMatrix"> {
  readonly terms?: readonly Term[];
  readonly ideal: boolean;
}

/** What a panel needs from the model and from its run. */
export interface PanelPlan {
  readonly feed: Pick<
    Feed,
    "columns" | "shape" | "indices" | "curves" | "range" | "note" | "named" | "expected" | "filters"
  >;
  readonly tap?: Tap;
  /** For a slider: its input, and the dimensions that it shows. */
  readonly slider?: { readonly input: Input; readonly index: readonly number[] };
  /** For curves that need a solve. */
  readonly staticCurves?: { readonly ensemble: Ensemble; readonly port: string };
}

/** How many items each plot shows by default. `index` may list up to `MOST_VALUES`. */
const SHOWN = { lines: 16, sliders: 8, raster: 100, voltage: 5, rates: 400, side: 100 };
const MOST_VALUES = 2048;
/** Seconds between samples. */
const INTERVAL = { line: 0.001, picture: 0.01, matrix: 0.05 };
/** A larger matrix is sampled less often, in proportion. */
const WEIGHTS_AT_FULL_RATE = 200_000;
const BASIS_POINTS = 101;
const RANGE_POINTS = 61;

const everyOf = (build: Build, seconds: number): number => Math.max(1, stepsIn(seconds, build.model.header.dt));

export function chooseIndices(build: Build, { index }: Panel, size: number, noun: string, usual: readonly number[]) {
  const list = index?.length ? index : usual;
  const beyond = list.find((k) => k >= size);
  if (beyond !== undefined) refuse(build, `index ${beyond} is out of range`, `indices run from 0 to ${size - 1}`);
  if (list.length > MOST_VALUES)
    refuse(build, `a panel shows at most ${count(MOST_VALUES, noun)}`, "list fewer in index");
  return { list, note: list.length < size ? `${list.length} of ${count(size, noun)}` : undefined };
}

/** mixing · matrix, where `mixing` has a column for each row of `matrix`. */
function mixed(mixing: Matrix, matrix: Matrix): Matrix {
  const byRow = new Map<number, [column: number, value: number][]>();
  forEachEntry(matrix, (row, column, value) => void cached(byRow, row, () => []).push([column, value]));
  const rows: number[] = [];
  const columns: number[] = [];
  const values: number[] = [];
  forEachEntry(mixing, (row, middle, weight) => {
    for (const [column, value] of byRow.get(middle) ?? []) {
      rows.push(row);
      columns.push(column);
      values.push(weight * value);
    }
  });
  return { ...routing(rows, columns), values };
}

const tapName = ({ plot, target, index, vocabulary, overlay }: Panel): string =>
  JSON.stringify([plot, target, index, vocabulary, overlay]);

/**
 * A probe of the listed elements of the vector, or of `mixing` · vector. A sample is the mean of its interval, since one
 * step's value misses most spikes.
 */
function vectorTap(panel: Panel, vector: Vector, list: readonly number[], every: number, mixing?: Matrix): Tap {
  const size = list.length;
  const picks = routing(range(size), list, 1 / every);
  const term = { ...vector.term, matrix: mixed(mixing ? mixed(picks, mixing) : picks, vector.term.matrix) };
  return { name: tapName(panel), size, every, accumulate: every > 1, ideal: vector.ideal, terms: [term] };
}

/** One probe with the values of several, in order. */
function stacked(taps: readonly Tap[]): Tap {
  let size = 0;
  const terms = taps.flatMap((tap) => {
    const rows = range(tap.size);
    const shift = routing(
      rows.map((row) => size + row),
      rows,
    );
    size += tap.size;
    return (tap.terms ?? []).map((term) => ({ ...term, matrix: mixed(shift, term.matrix) }));
  });
  return { ...taps[0], size, terms, ideal: taps.every(({ ideal }) => ideal) };
}

function linesPlot(build: Build, panel: Panel, target: string, most: number, seconds = INTERVAL.line) {
  const vector = vectorAt(build, target);
  const { size, columns, radius } = vector;
  // Lines that share a plot need their whole paths to be told apart.
  const shared = Boolean(panel.overlay?.length);
  const name = target.slice(shared && !target.startsWith(PROBES) ? 0 : target.lastIndexOf(".") + 1);
  const words = shared ? columns?.map((word) => `${name}: ${word}`) : columns;
  const { list, note } = chooseIndices(build, panel, size, "dimension", range(Math.min(size, most)));
  return {
    list,
    feed: {
      columns: list.map((k) => words?.[k] ?? (size > 1 ? `${name}[${k}]` : name)),
      named: columns !== undefined,
      note,
      range: radius ? ([-radius, radius] as const) : undefined,
    },
    tap: vectorTap(panel, vector, list, everyOf(build, seconds)),
  };
}

/** Some dimensions of an input's own signal, at one step. */
export function signalAt({ signal }: Input, index: readonly number[], step: number, dt: number, trial = 0): number[] {
  const data = new Float64Array(signal.size);
  const sample = createSampler(signal, dt, trial);
  sample({ first: step, times: Float64Array.of(clock(dt)(step)) }, { data, offset: 0, stride: signal.size });
  return index.map((k) => data[k]);
}

/** By default a slider covers the signal's peak over the spec's time, and at least ±1. */
function sliderPlot(build: Build, panel: Panel, target: string): PanelPlan {
  const { header } = build.model;
  const { object: input } = objectAt(build, target);
  if (input.kind !== "input") return refuse(build, `${input.label} cannot have a slider`, "name an input");
  const { feed, tap, list } = linesPlot(build, panel, target, SHOWN.sliders);
  const steps = stratifiedSample(stepsIn(header.time, header.dt) + 1, RANGE_POINTS);
  const peak = steps
    .flatMap((step) => signalAt(input, list, step, header.dt))
    .reduce((most, value) => (Number.isFinite(value) ? Math.max(most, Math.abs(value)) : most), 1);
  const reach = Math.ceil(peak);
  return { feed: { ...feed, range: [-reach, reach] }, tap: { ...tap, ideal: false }, slider: { input, index: list } };
}

function neuronPlot(build: Build, panel: Panel, target: string, plot: "raster" | "voltage" | "rates"): PanelPlan {
  const { ensemble } = neuronsOf(build, target);
  const port = plot === "voltage" ? plot : SPIKES;
  if (!statePorts(ensemble).includes(port))
    refuse(build, `the neurons of ${ensemble.label} have no ${port}`, "only spiking neurons in spike mode do");
  const size = ensemble.length * ensemble.neurons;
  const { list, note } = chooseIndices(build, panel, size, "neuron", stratifiedSample(size, SHOWN[plot]));
  const every = everyOf(build, plot === "rates" ? INTERVAL.picture : INTERVAL.line);
  // The rate in hertz is the spike count of an interval, divided by its length.
  const weight = plot === "rates" ? 1 / (every * build.model.header.dt) : 1;
  const term = { source: portOf(ensemble.path, port), matrix: routing(range(list.length), list, weight) };
  return {
    feed: { columns: list.map(String), note },
    tap: { name: tapName(panel), size: list.length, every, accumulate: port === SPIKES, ideal: false, terms: [term] },
  };
}

function weightsPlot(build: Build, panel: Panel, target: string): PanelPlan {
  const { projection, part, shape } = matrixAt(build, target);
  const rows = chooseIndices(build, panel, shape[0], "row", stratifiedSample(shape[0], SHOWN.side)).list;
  const columns = stratifiedSample(shape[1], SHOWN.side);
  const index = rows.flatMap((row) => columns.map((column) => row * shape[1] + column));
  const every = everyOf(build, INTERVAL.matrix * Math.max(1, (shape[0] * shape[1]) / WEIGHTS_AT_FULL_RATE));
  const recordedMatrix = { path: projection.path, part, index };
  const shown = index.length < shape[0] * shape[1] ? `${rows.length} × ${columns.length} of ` : "";
  return {
    feed: {
      columns: [],
      shape: [rows.length, columns.length],
      indices: [rows, columns],
      note: `${part}, ${shown}${shape.join(" × ")}`,
    },
    tap: { name: tapName(panel), size: index.length, every, accumulate: false, ideal: false, recordedMatrix },
  };
}

/** The lines of the target and then of each overlay. A probe's lines come with what its checks expect. */
function valuePlot(build: Build, panel: Panel, target: string, trial: number): PanelPlan {
  const targets = [...new Set([target, ...(panel.overlay ?? [])])];
  // The strongest word or rule may be any of them.
  const mostOf = (each: string): number =>
    vectorAt(build, each).columns ? Math.floor(MOST_VALUES / targets.length) : SHOWN.lines;
  const parts = targets.map((each) => linesPlot(build, panel, each, mostOf(each)));
  const starts = parts.map((_, k) => sum(parts.slice(0, k), ({ list }) => list.length));
  const size = sum(parts, ({ list }) => list.length);
  if (size > MOST_VALUES) refuse(build, `a panel shows at most ${count(MOST_VALUES, "line")}`, "list fewer in index");
  const probes = targets.map((each) => (each.startsWith(PROBES) ? each.slice(PROBES.length) : undefined));
  const expected = parts.flatMap(({ list }, k) => {
    const lines = probes[k] === undefined ? [] : expectedLines(build, probes[k], list, trial);
    return (lines ?? []).map((line) => ({ ...line, column: starts[k] + line.column }));
  });
  // A check sees its probe through the probe's synapse. Through another, one that passes may seem to fail.
  const filters = probes.some((probe) => probe !== undefined && expectsSomething(build, probe))
    ? parts.flatMap(({ list }, k) =>
        probes[k] === undefined ? list.map(() => null) : probeFilters(build, probes[k], list),
      )
    : undefined;
  const filtering =
    filters && (filters.includes(null) ? "not all filtered as the check is" : "filtered as the check is");
  const reach = Math.max(...parts.map(({ feed }) => feed.range?.[1] ?? 0));
  return {
    feed: {
      columns: parts.flatMap(({ feed }) => feed.columns),
      note: [...parts.map(({ feed }) => feed.note), filtering].filter(Boolean).join(", ") || undefined,
      range: reach > 0 ? [-reach, reach] : undefined,
      named: parts.every(({ feed }) => feed.named),
      expected,
      filters,
    },
    tap: stacked(parts.map(({ tap }) => tap)),
  };
}

/** The rules' utilities, and then their outputs, which say which rule the circuit has chosen. */
function utilitiesPlot(build: Build, panel: Panel, target: string): PanelPlan {
  if (!rulesAt(build, `${target}.utilities`))
    refuse(build, `"${target}" is not an entry of actions`, suggest(target, actionsOf(build), "entries"));
  const [utilities, output] = ["utilities", "output"].map((port) =>
    linesPlot(build, panel, `${target}.${port}`, MOST_VALUES / 2),
  );
  const { columns, note } = utilities.feed;
  return {
    feed: { columns: [...columns, ...columns.map((rule) => `${rule} output`)], note, range: [0, 1], named: true },
    tap: { ...stacked([utilities.tap, output.tap]), ideal: false },
  };
}

function similarityPlot(build: Build, panel: Panel, target: string, trial: number): PanelPlan {
  const vector = vectorAt(build, target);
  if (vector.compares && panel.vocabulary === undefined) {
    const { feed, tap } = valuePlot(build, panel, target, trial);
    return { feed: { ...feed, range: [0, 1] }, tap };
  }
  const cursor = vocabularyFor(build, vector.size, panel.vocabulary);
  const { matrix, columns } = readSimilarity(cursor, range(vector.size));
  const { list, note } = chooseIndices(
    build,
    panel,
    columns.length,
    "name",
    range(Math.min(columns.length, MOST_VALUES)),
  );
  const tap = vectorTap(panel, vector, list, everyOf(build, INTERVAL.line), matrix);
  return { feed: { columns: list.map((k) => columns[k]), note, range: [0, 1], named: true }, tap };
}

function functionPlot(build: Build, panel: Panel, target: string): PanelPlan {
  const { basis, domain: [low, high] = [-1, 1] } = panel;
  if (basis === undefined)
    return refuse(build, '"basis" is missing', "give an expression in i and x, such as cos(pi*i*x)");
  const { feed, tap, list } = linesPlot(build, panel, target, MOST_VALUES, INTERVAL.picture);
  const environment = { ...environmentOf(["i", "x"]), shadows: true };
  const program = linearise([readSingleExpression(cursorOf(build, "basis", basis), environment)]);
  const x = new Float64Array(BASIS_POINTS).map((_, k) => low + ((high - low) * k) / (BASIS_POINTS - 1));
  const values = list.map((i) => [...evaluate(program, { i, x }, x.length)]);
  if (!values.every((row) => row.every(Number.isFinite)))
    refuse(build, "the basis is not finite everywhere", "change it, or the domain");
  return { feed: { ...feed, range: undefined, curves: { x: [...x], xLabel: "x", values } }, tap };
}

function staticPlot(build: Build, panel: Panel, target: string): PanelPlan {
  const { ensemble, port } = neuronsOf(build, target);
  if (panel.plot === "decoded" && !ensemble.origins.some(({ name }) => name === port))
    refuse(build, `${ensemble.label} has no origin "${port}"`, "name the ensemble, or one of its origins");
  return { feed: { columns: [] }, staticCurves: { ensemble, port } };
}

/** Rejects a panel that the model has no data for. */
export function plotOf(build: Build, panel: Panel, trial = 0): PanelPlan {
  const { plot, target } = panel;
  if (plot === "graph") return { feed: { columns: [] } };
  if (target === undefined) return refuse(build, '"target" is missing', "say what to show");
  for (const key of ["range", "domain"] as const) {
    const [low, high] = panel[key] ?? [0, 1];
    if (low >= high) refuse(build, `${key} must rise, but it is [${low}, ${high}]`, "write it as [low, high]");
  }
  if (panel.overlay?.length && plot !== "value")
    refuse(build, "only a value plot can have an overlay", "remove it, or write plot: value");
  switch (plot) {
    case "value":
      return valuePlot(build, panel, target, trial);
    case "utilities":
      return utilitiesPlot(build, panel, target);
    case "expression":
      return { feed: { columns: typedInput(build, target, panel.vocabulary).words } };
    case "xy": {
      const lines = linesPlot(build, panel, target, 2);
      return lines.list.length >= 2
        ? lines
        : refuse(build, "an X-Y plot needs two dimensions", "show its value instead");
    }
    case "slider":
      return sliderPlot(build, panel, target);
    case "weights":
      return weightsPlot(build, panel, target);
    case "similarity":
      return similarityPlot(build, panel, target, trial);
    case "function":
      return functionPlot(build, panel, target);
    case "tuning":
    case "decoded":
      return staticPlot(build, panel, target);
    default:
      return neuronPlot(build, panel, target, plot);
  }
}

export const canPlot = (build: Build, panel: Panel): boolean =>
  new Problems().attempt(() => plotOf(build, panel)) !== undefined;

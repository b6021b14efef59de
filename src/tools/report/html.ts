/** A report as one HTML file, which has no script and loads nothing. */

import Handlebars from "handlebars";
import manifest from "../../../package.json" with { type: "json" };
import { DEFAULT_BACKEND } from "../../backends/target.ts";
import type { Ensemble } from "../../ir/model/model.ts";
import { brief, count, listing } from "../../support/diagnostics/format.ts";
import type { Graph } from "../charts/graph.ts";
import { foldedToFit, layOutIn } from "../charts/graph-fit.ts";
import { LIGHT, type Palette } from "../charts/palette.ts";
import { type Chart, drawChart } from "./chart.ts";
import { drawGraph, keyOf } from "./draw-graph.ts";
import type { Report } from "./report.ts";
import { NUDGE } from "./sensitivity.ts";
import { picture } from "./svg.ts";
import { TEMPLATE } from "./template.ts";
import { fitted, printable } from "./text.ts";

/** Colours that follow the reader's choice of light or dark. */
const THEMED: Palette = {
  ...LIGHT,
  ...Object.fromEntries(Object.keys(LIGHT).map((name) => [name, `var(--${name})`])),
  series: LIGHT.series.map((_, k) => `var(--series-${k})`),
};

const PAGE_WIDTH = 1140;
const MOST_WARNINGS = 20;
const FIRST_DECODERS = 20;
const GRAPH_ROOM = { width: PAGE_WIDTH, height: 640 };

const drawn = (chart: Chart, width: number, tall: number): string =>
  picture(drawChart(chart, width, tall, THEMED), `${chart.title}: ${chart.yLabel} against ${chart.xLabel}`);

const grouped = (amount: number): string => amount.toLocaleString("en-US");

function graphSection(graph: Graph): { graph: string; graphNote: string } {
  const layout = layOutIn(graph, foldedToFit(graph, GRAPH_ROOM), GRAPH_ROOM);
  const { objects, connections } = layout.hidden;
  const left = `Not drawn: ${count(objects, "object")} and ${count(connections, "connection")}.`;
  return {
    graph: picture(drawGraph(layout, THEMED), "The objects of the model and their connections"),
    graphNote: `${keyOf(layout)} ${objects + connections > 0 ? left : ""}`,
  };
}

function factsOf({ header, options }: Report): Record<string, string> {
  const { mode, trial, set = {}, backend = DEFAULT_BACKEND } = options;
  const settings = Object.entries(set).map(([name, value]) => `${name} = ${value}`);
  return {
    Neurons: grouped(header.neurons),
    Time: `${brief(header.time)} s`,
    Step: `${brief(header.dt)} s`,
    Seed: `${header.seed}`,
    ...(trial && { Trial: `${trial}` }),
    ...(mode && { Mode: mode }),
    ...(settings.length > 0 && { Params: settings.join(", ") }),
    Backend: backend,
    Version: `nefc ${manifest.version}`,
  };
}

function verdictOf({ checks }: Report): { text: string; style: string } {
  if (!checks?.length) return { text: checks ? "none" : "left out", style: "" };
  const failed = checks.filter(({ passed }) => !passed).length;
  return failed > 0
    ? { text: `${failed} of ${checks.length} failed`, style: "fail" }
    : { text: `${checks.length} of ${checks.length} passed`, style: "pass" };
}

const about = ({ length, neurons, dimensions, neuron, radius }: Ensemble): string =>
  `${length > 1 ? `${length} × ` : ""}${count(neurons, `${neuron.type} neuron`)}, ${dimensions}-D, radius ${[...new Set(radius)].map((r) => brief(r, 3)).join(", ")}`;

export function reportHtml(report: Report): string {
  const { header, description, checks, featured, ensembles, warnings, idealFailure, decoderFailure } = report;
  const decoders = report.decoders.map((each) => ({
    origin: each.origin,
    function: fitted(each.function, 1, 45),
    neurons: grouped(each.neurons),
    rmse: each.rmse.toPrecision(3),
    maxError: each.maxError.toPrecision(3),
  }));
  const page = Handlebars.compile(TEMPLATE, { preventIndent: true })({
    name: header.name,
    description: description.replaceAll("\r\n", "\n"),
    verdict: verdictOf(report),
    facts: factsOf(report),
    checks: checks?.flatMap(({ name, measures }) =>
      measures.map((each) => ({ ...each, name, value: brief(each.value, 4), limit: brief(each.limit) })),
    ),
    noChecks: checks ? "The spec has no checks." : "The checks were left out.",
    warnings: warnings.slice(0, MOST_WARNINGS),
    moreWarnings: warnings.length > MOST_WARNINGS && `And ${grouped(warnings.length - MOST_WARNINGS)} more.`,
    ...graphSection(report.graph),
    idealFailure,
    sensitive: listing(report.sensitive.map((name) => `"${name}"`)),
    nudge: `${100 * NUDGE} %`,
    probes: report.probes.map((chart) => drawn(chart, PAGE_WIDTH, 190)),
    ensemblesNote:
      featured.length < ensembles &&
      `${featured.length} of ${count(ensembles, "ensemble")}. --ensemble chooses others.`,
    featured: featured.map(({ ensemble, charts }) => ({
      path: ensemble.path,
      about: about(ensemble),
      charts: charts.map((chart) => drawn(chart, PAGE_WIDTH / 3, 170)),
    })),
    decoders: decoders.slice(0, FIRST_DECODERS),
    moreDecoders: decoders.slice(FIRST_DECODERS),
    decoderFailure,
  });
  return printable(page);
}

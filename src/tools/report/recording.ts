/** The thinned samples of a probe, and the chart that they make. */

import { range } from "../../ir/matrix.ts";
import { CURRENT, NEURONS } from "../../ir/model/connection.ts";
import type { Model } from "../../ir/model/model.ts";
import type { ProbeInfo } from "../../runtime/samples.ts";
import { groupBy, total } from "../../support/collections.ts";
import { brief, count } from "../../support/diagnostics/format.ts";
import { stratifiedSample } from "../charts/curves.ts";
import { Extremes, Firing, type Points } from "../charts/thin.ts";
import type { Chart } from "./chart.ts";

/** Labels for the vertical axis. */
export const SPIKE_COUNT = "spikes per sample";
const PLAIN = "value";
const OF_PORTS = new Map([
  [NEURONS, "rate (Hz)"],
  [CURRENT, "current"],
  ["voltage", "voltage"],
]);

/** What each probe measures, by its name. */
export function quantitiesOf({ objects, connections }: Model): Map<string, string> {
  const incoming = groupBy(connections, ({ post }) => post.object);
  const probes = [...objects.values()].filter((object) => object.kind === "probe");
  return new Map(
    probes.map(({ name, path, accumulate, columns, ofRules, recordedMatrix }) => {
      if (columns) return [name, ofRules ? PLAIN : "similarity"];
      const ofPort = OF_PORTS.get(incoming.get(path)?.[0].terms[0]?.source.port ?? "");
      return [name, accumulate ? SPIKE_COUNT : recordedMatrix ? "weight" : (ofPort ?? PLAIN)];
    }),
  );
}

/** One line for each colour. With named dimensions, more are recorded and those with the largest peaks are drawn. */
export const MOST_LINES = 8;
const MOST_NAMED = 256;
const MOST_ROWS = 100;
/** A lone sample is drawn against its elements, if it has no more than this. */
const MOST_ELEMENTS = 1536;

/** Bins for each line: 1 to 2 for a pixel, and fewer if there are so many lines that the file would be huge. */
export function binsFor(probes: readonly ProbeInfo[]): number {
  const lines = total(probes, ({ dimensions }) => Math.min(dimensions, MOST_LINES + 2));
  return 2 * Math.max(32, Math.min(768, Math.floor(100_000 / lines)));
}

export class Recording {
  private readonly lines: Extremes;
  /** The minimum and maximum over all dimensions, if there are too many to draw. */
  private readonly bounds?: Extremes;
  /** Dropped once a count is not whole: spikes that are filtered are drawn as lines. */
  private firing?: Firing;
  /** The sample of a wide probe, for as long as it is the only one. */
  private only?: Points;
  private readonly pair = new Float64Array(2);
  private first = 0;
  private last = 0;

  constructor(
    readonly probe: ProbeInfo,
    private readonly quantity: string = PLAIN,
    bins: number,
    mayBeRaster = true,
  ) {
    const { dimensions, columns } = probe;
    this.lines = new Extremes(Math.min(dimensions, columns ? MOST_NAMED : MOST_LINES), bins);
    if (dimensions > MOST_LINES) this.bounds = new Extremes(2, bins);
    if (mayBeRaster && quantity === SPIKE_COUNT)
      this.firing = new Firing(stratifiedSample(dimensions, MOST_ROWS), bins);
  }

  /** One sample, whose dimensions start at `offset`. */
  add(time: number, data: ArrayLike<number>, offset: number): void {
    if (this.lines.count === 0) this.first = time;
    this.last = time;
    const { dimensions, columns } = this.probe;
    const isLone = this.lines.count === 0 && this.bounds && !columns && dimensions <= MOST_ELEMENTS;
    this.only = isLone ? { x: range(dimensions), y: range(dimensions).map((k) => data[offset + k]) } : undefined;
    this.lines.add(time, data, offset);
    if (!this.bounds && !this.firing) return;
    let low = Number.POSITIVE_INFINITY;
    let high = Number.NEGATIVE_INFINITY;
    for (let at = offset; at < offset + dimensions; at++) {
      low = Math.min(low, data[at]);
      high = Math.max(high, data[at]);
      if (this.firing && !Number.isInteger(data[at])) this.firing = undefined;
    }
    this.pair[0] = low;
    this.pair[1] = high;
    this.bounds?.add(time, this.pair, 0);
    this.firing?.add(data, offset);
  }

  private shown(): number[] {
    const all = range(this.lines.lines);
    if (all.length <= MOST_LINES) return all;
    const peaks = all.map((k) => Math.max(0, ...this.lines.points(k).y.map(Math.abs)));
    const largest = all.sort((a, b) => peaks[b] - peaks[a]).slice(0, MOST_LINES);
    return largest.sort((a, b) => a - b);
  }

  /** @param domain The start and the end of the run, in seconds. */
  chart(domain: readonly [number, number], ideal?: Recording): Chart {
    const { probe, lines, bounds, firing, first, last } = this;
    const { name, dimensions, columns } = probe;
    const axes = { title: name, xLabel: "time (s)", yLabel: this.quantity, domain };
    if (lines.count === 0) return { ...axes, note: "no sample falls within this time" };
    if (firing) {
      const interval = (last - first) / Math.max(1, firing.count - 1);
      const raster = firing.neurons.map((neuron, row) => ({
        neuron,
        times: firing.samples(row).map((sample) => first + sample * interval),
      }));
      const note = raster.length < dimensions ? `${raster.length} of ${count(dimensions, "neuron")}` : undefined;
      return { ...axes, yLabel: "neuron", raster, note };
    }
    if (this.only) {
      const line = { ...this.only, name: ideal && "simulated", reference: ideal?.only };
      const xLabel = `element, at ${brief(first)} s`;
      return { ...axes, xLabel, domain: [0, dimensions - 1], lines: [line], referenceName: "ideal" };
    }
    const nameOf = (k: number): string | undefined =>
      columns?.[k] ?? (dimensions > 1 ? `${name.length > 12 ? "" : name}[${k}]` : ideal && "simulated");
    return {
      ...axes,
      lines: this.shown().map((k) => ({
        ...lines.points(k),
        name: nameOf(k),
        element: columns?.[k] ?? (dimensions > 1 ? `${k}` : undefined),
        reference: ideal?.lines.points(k),
      })),
      referenceName: "ideal",
      band: bounds && {
        name: `range of all ${count(dimensions, "dimension")}`,
        low: bounds.points(0),
        high: bounds.points(1),
      },
    };
  }
}

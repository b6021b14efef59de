/** Chooses the probes of each panel of a figure, and lays their charts over one another. */

import type { ProbeInfo } from "../../runtime/samples.ts";
import { total } from "../../support/collections.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { suggest } from "../../support/diagnostics/suggest.ts";
import { composed } from "../../support/unicode.ts";
import type { Chart } from "./chart.ts";
import { MOST_LINES } from "./recording.ts";

/** @param lists For each panel, its probes' names with commas between them. The default is a panel for each probe. */
export function panelsOf(probes: readonly ProbeInfo[], lists?: readonly string[]): ProbeInfo[][] {
  if (!lists) return probes.map((probe) => [probe]);
  const known = new Map(probes.map((probe) => [probe.name, probe]));
  const probeNamed = (name: string): ProbeInfo => {
    const probe = known.get(name);
    if (probe) return probe;
    throw new UsageError(`there is no probe "${name}" to plot`, suggest(name, known.keys(), "probes"));
  };
  return lists.map(composed).map((list) => {
    const names = known.has(list) ? [list] : list.split(",").map((name) => name.trim());
    const panel = [...new Set(names)].map(probeNamed);
    const lines = total(panel, ({ dimensions }) => dimensions);
    if (panel.length > 1 && lines > MOST_LINES)
      throw new UsageError(
        `--plot-probes ${list} has ${lines} lines, and a shared panel has colours for ${MOST_LINES}`,
        "repeat --plot-probes for more panels, or choose dimensions with a probe's index",
      );
    return panel;
  });
}

/** One chart with the lines of all, on one scale. Each line's name says which probe it is of. */
export function overlay(charts: readonly Chart[]): Chart {
  if (charts.length === 1) return charts[0];
  const { xLabel, domain } = charts[0];
  const empty = charts.filter(({ lines }) => !lines).map(({ title }) => title);
  return {
    title: charts.map(({ title }) => title).join(", "),
    note: empty.length > 0 ? `no sample of ${empty.join(", ")} falls within this time` : undefined,
    xLabel,
    yLabel: [...new Set(charts.map(({ yLabel }) => yLabel))].join(", "),
    domain,
    lines: charts.flatMap(({ title, lines = [] }) =>
      lines.map(({ x, y, element }) => ({ x, y, name: element === undefined ? title : `${title}[${element}]` })),
    ),
  };
}

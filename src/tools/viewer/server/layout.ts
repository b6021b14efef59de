/** The panels that a spec opens with, and their places. */

import type { Build } from "../../../api/build.ts";
import { isPanel, readView } from "../../../frontend/readers/view.ts";
import { diagnose } from "../../../frontend/syntax/diagnose.ts";
import { SPIKES } from "../../../ir/model/connection.ts";
import type { Probe } from "../../../ir/model/model.ts";
import { isGenerated } from "../../../ir/model/names.ts";
import { ensemblesOf, outputSize, portName } from "../../../ir/model/ports.ts";
import { projectionsOf } from "../../../ir/model/projection.ts";
import type { Diagnostic } from "../../../support/diagnostics/errors.ts";
import { Problems, within } from "../../../support/diagnostics/problems.ts";
import { type Panel, steers, type View } from "../protocol.ts";
import { checksOf, expectsSomething } from "./expected.ts";
import { canPlot, plotOf } from "./plots.ts";
import { actionsOf, PROBES, vectorAt } from "./targets.ts";
import { vocabulariesOf } from "./vocabularies.ts";

const COLUMNS = 12;
const ROWS = 10;
/** The width of the column that holds the graph and the sliders. */
const SIDE = 4;
const MOST = { sliders: 2, actions: 2, plots: 6, sliderDimensions: 8 };

/** The probes that the checks of a probe compare it with. */
const comparedWith = (build: Build, { name }: Probe): string[] =>
  checksOf(build, name).flatMap(({ expect }) => (expect !== "ideal" && "probe" in expect ? [expect.probe] : []));

/** The panels for a probe of the spec. A plain probe's panel names its target, and so survives the probe's removal. */
function panelsFor(build: Build, probe: Probe): Panel[] {
  const { objects, connections } = build.model;
  if (probe.recordedMatrix)
    return [{ plot: "weights", target: `${probe.recordedMatrix.path}.${probe.recordedMatrix.part}` }];
  const { source, matrix } = connections.find(({ post }) => post.object === probe.path)?.terms[0] ?? {};
  const object = source && objects.get(source.object);
  if (!object || !matrix) return [];
  if (source.port === SPIKES) return [{ plot: "raster", target: object.path }];
  if (source.port === "voltage") return [{ plot: "voltage", target: object.path }];
  const whole = PROBES + probe.name;
  const overlay = [...new Set(comparedWith(build, probe))].map((name) => PROBES + name);
  if (overlay.length > 0) return [{ plot: "value", target: whole, overlay }];
  const own: Panel = { plot: vectorAt(build, whole).compares ? "similarity" : "value", target: whole };
  const expects = expectsSomething(build, probe.name);
  const target = portName(source);
  const size = outputSize(object, source.port);
  // The user did not name what is inside a standard part, and knows it by the probe.
  const unnamed = isGenerated(target) || object.place.source.standard;
  if (unnamed || matrix.column.length !== size) return [own];
  if (probe.columns) {
    const named = [...vocabulariesOf(build)].find(
      ([, { scope, value }]) => `${scope.vocabularies.get(value)}` === `${probe.columns}`,
    );
    return [named && !expects ? { plot: "similarity", target, vocabulary: named[0] } : own];
  }
  const xy: Panel[] = size === 2 || size === 3 ? [{ plot: "xy", target, index: [0, 1] }] : [];
  return [expects ? own : { plot: "value", target }, ...xy];
}

function chosenPlots(build: Build): Panel[] {
  const { objects } = build.model;
  const ensembles = ensemblesOf(build.model);
  const probes = [...objects.values()].filter((object) => object.kind === "probe");
  const overlaid = new Set(probes.flatMap((probe) => comparedWith(build, probe)));
  const isChecked = ({ name }: Probe): boolean => checksOf(build, name).length > 0;
  const probed = [
    ...actionsOf(build)
      .slice(0, MOST.actions)
      .map((target): Panel => ({ plot: "utilities", target })),
    ...probes
      .filter((probe) => !overlaid.has(probe.name) || isChecked(probe))
      // Not all may fit, so those with checks come first.
      .sort((a, b) => +isChecked(b) - +isChecked(a))
      .flatMap((probe) => panelsFor(build, probe)),
  ];
  const values =
    probed.length > 0 ? probed : ensembles.slice(0, 3).map(({ path }): Panel => ({ plot: "value", target: path }));
  const learner = [...projectionsOf(build.model).values()].find(({ rules }) => rules);
  const neural = ensembles.filter(({ mode }) => mode === "spike" || mode === "rate");
  const sources = values.map(({ target = "" }) =>
    target.startsWith(PROBES) ? vectorAt(build, target).term.source.object : target,
  );
  const spiking = sources.map((source) => neural.find(({ path }) => path === source)).find(Boolean) ?? neural[0];
  const extras: Panel[] = [
    ...(learner ? [{ plot: "weights" as const, target: learner.path }] : []),
    ...(spiking ? [{ plot: "raster" as const, target: spiking.path }] : []),
  ].filter((extra) => !values.some(({ plot }) => plot === extra.plot) && canPlot(build, extra));
  const distinct = [...new Map(values.map((panel) => [JSON.stringify(panel), panel])).values()];
  const shown = distinct.slice(0, 4 * MOST.plots).filter((panel) => canPlot(build, panel));
  return [...shown.slice(0, MOST.plots - extras.length), ...extras];
}

/** The start and size of part `k`, when `length` grid cells are divided into `parts`. */
function divide(length: number, parts: number, k: number): [number, number] {
  const start = Math.round((length * k) / parts);
  return [start, Math.round((length * (k + 1)) / parts) - start];
}

/** The graph and the sliders on the left, and the plots in one or two columns on the right. */
function defaultPanels(build: Build): Panel[] {
  const inputs = build.model.header.inputs
    .map(({ name, size }): Panel & { height: number } =>
      size > MOST.sliderDimensions
        ? { plot: "expression", target: name, height: 2 }
        : { plot: "slider", target: name, height: size > 2 ? 3 : 2 },
    )
    .filter((panel) => panel.plot === "slider" || canPlot(build, panel))
    .slice(0, MOST.sliders);
  let top = ROWS;
  const sliders = inputs.reverse().map((panel): Panel => {
    top -= panel.height;
    return { ...panel, x: 0, y: top, width: SIDE };
  });
  const plots = chosenPlots(build);
  const xy = plots.some(({ plot }) => plot === "xy");
  const across = plots.length > 3 || (xy && plots.length === 3) ? 2 : 1;
  const rows = Math.ceil(plots.length / across);
  const placed = plots.map((panel, k) => {
    const alone = k === plots.length - 1 && k % across === 0;
    const [x, width] = divide(COLUMNS - SIDE, alone ? 1 : across, k % across);
    const [y, height] = divide(ROWS, rows, Math.floor(k / across));
    return { ...panel, x: SIDE + x, y, width, height };
  });
  return [
    { plot: "graph", x: 0, y: 0, width: plots.length > 0 ? SIDE : COLUMNS, height: top },
    ...sliders.reverse(),
    ...placed,
  ];
}

type GridBox = Required<Pick<Panel, "x" | "y" | "width" | "height">>;

const overlap = (a: GridBox, b: GridBox): boolean =>
  a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

/** A panel that does not say where it lies gets the first free place. */
function positioned(panels: readonly Panel[]): Panel[] {
  const boxes = panels.map(({ plot, x = 0, y = 0, width = SIDE, height = steers(plot) ? 2 : 4 }) => ({
    x: Math.min(x, COLUMNS - width),
    y,
    width,
    height,
  }));
  const taken = new Set(boxes.filter((_, k) => panels[k].x !== undefined && panels[k].y !== undefined));
  for (const [k, box] of boxes.entries()) {
    while (!taken.has(box) && [...taken].some((other) => overlap(box, other))) {
      if (panels[k].x !== undefined) box.y++;
      else if (++box.x + box.width > COLUMNS) {
        box.x = 0;
        box.y++;
      }
    }
    taken.add(box);
  }
  return panels.map((panel, k) => ({ ...panel, ...boxes[k] }));
}

/** The default layout stops at the spec's time, unless it has an input to steer. */
export function completeView(build: Build, view: View): View {
  if (view.panels) return { ...view, panels: positioned(view.panels) };
  const panels = defaultPanels(build);
  return { ...(!panels.some(({ plot }) => steers(plot)) && { stop: "time" as const }), ...view, panels };
}

export const writtenView = (build: Build): View => readView(build.written.root.value);

/** A warning for each of the spec's panels that the model has no data for. */
export function staleWarnings(build: Build): Diagnostic[] {
  const { root } = build.written;
  const panels: unknown = root.value.view?.panels;
  return diagnose(
    (Array.isArray(panels) ? panels : []).flatMap((panel, k) => {
      const problems = new Problems();
      if (isPanel(panel)) problems.attempt(() => plotOf(build, panel));
      const place = ["view", "panels", k].reduce(within, root.place);
      return problems.list.map(({ message, hint }) => ({
        severity: "warning" as const,
        place,
        message: `this panel cannot be shown: ${message}`,
        hint,
      }));
    }),
  );
}

/** What a click on the graph shows: parameters, and the plots on offer. */

import type { Build } from "../../../api/build.ts";
import { cursorAt } from "../../../frontend/cursor.ts";
import { PARTS_OF_WEIGHTS, VALUE } from "../../../ir/model/connection.ts";
import type { ModelObject } from "../../../ir/model/model.ts";
import { isGenerated } from "../../../ir/model/names.ts";
import { outputSize, portName, portOf } from "../../../ir/model/ports.ts";
import { type Projection, projectionsOf } from "../../../ir/model/projection.ts";
import { brief, listing } from "../../../support/diagnostics/format.ts";
import type { Place } from "../../../support/diagnostics/problems.ts";
import type { Details, Panel } from "../protocol.ts";
import { canPlot } from "./plots.ts";
import { matrixAt } from "./targets.ts";
import { vocabulariesOfSize } from "./vocabularies.ts";

const LONGEST_VALUE = 200;
const MOST_ITEMS = 12;
const MOST_DEPTH = 3;

function shown(value: unknown, depth = 0): string {
  if (typeof value !== "object" || value === null) return `${value}`;
  if (depth >= MOST_DEPTH) return "…";
  const entries = Object.entries(value);
  const items = entries
    .slice(0, MOST_ITEMS)
    .map(([key, item]) => `${Array.isArray(value) ? "" : `${key}: `}${shown(item, depth + 1)}`);
  const text = [...items, ...(entries.length > MOST_ITEMS ? ["…"] : [])].join(", ");
  return Array.isArray(value) ? `[${text}]` : `{${text}}`;
}

/** The resolved values, then the spec's other keys as they are written. */
function parametersOf(
  build: Build,
  place: Place | undefined,
  resolved: Readonly<Record<string, string | number>>,
): Details["parameters"] {
  const cursor = place && cursorAt(build.written.root.scope, place);
  const written = !cursor ? {} : cursor.isMap ? (cursor.value as object) : { value: cursor.value };
  return [...Object.entries(resolved), ...Object.entries(written).filter(([key]) => !Object.hasOwn(resolved, key))].map(
    ([key, item]) => {
      const text = shown(item);
      return [key, text.length > LONGEST_VALUE && key !== "description" ? `${text.slice(0, LONGEST_VALUE)}…` : text];
    },
  );
}

function resolvedOf(object: ModelObject): Record<string, string | number> {
  if (object.kind !== "ensemble") return { kind: object.kind, size: outputSize(object, VALUE) ?? 0 };
  const { kind, neurons, dimensions, length, radius, mode, neuron } = object;
  return {
    kind,
    ...(mode !== "direct" && { neurons, "neuron type": neuron.type }),
    dimensions,
    ...(length > 1 && { length }),
    radius: listing((new Set(radius).size > 1 ? radius : radius.slice(0, 1)).map((each) => brief(each))),
    mode,
  };
}

function offersOf(build: Build, object: ModelObject): Panel[] {
  const { path: target } = object;
  const size = outputSize(object, VALUE) ?? 0;
  const origins = object.kind === "ensemble" ? object.origins.filter(({ name }) => !isGenerated(name)) : [];
  const targets = origins.map(({ name }) => portName(portOf(target, name)));
  return [
    ...(["expression", "slider", "value", "xy", "raster", "voltage", "rates", "tuning"] as const).map((plot) => ({
      plot,
      target,
    })),
    ...targets.filter((each) => each !== target).map((each): Panel => ({ plot: "value", target: each })),
    ...targets.map((each): Panel => ({ plot: "decoded", target: each })),
    ...vocabulariesOfSize(build, size).map((vocabulary): Panel => ({ plot: "similarity", target, vocabulary })),
    ...(size > 1 ? [{ plot: "function", target, basis: "cos(pi*i*x)", domain: [0, 1] } satisfies Panel] : []),
  ];
}

function connectionDetails(build: Build, { path, place, source, post, synapse, synapses }: Projection): Details {
  const usual = canPlot(build, { plot: "weights", target: path }) ? matrixAt(build, path).part : undefined;
  const offers = PARTS_OF_WEIGHTS.map(
    (part): Panel => ({ plot: "weights", target: part === usual ? path : `${path}.${part}` }),
  );
  const ends = { pre: isGenerated(source.port) ? source.object : portName(source), post: portName(post) };
  return {
    path,
    parameters: parametersOf(build, place, {
      kind: "connection",
      ...ends,
      ...(!synapse && !synapses && { synapse: "none" }),
      ...(synapse && { filter: synapse.label }),
      ...(synapses && { filter: listing(synapses) }),
    }),
    offers: offers.filter((panel) => canPlot(build, panel)),
  };
}

export function detailsOf(build: Build, path: string): Details {
  const object = build.model.objects.get(path);
  const projection = projectionsOf(build.model).get(path);
  if (projection) return connectionDetails(build, projection);
  if (object) {
    const offers = offersOf(build, object).filter((panel) => canPlot(build, panel));
    return { path, parameters: parametersOf(build, object.place, resolvedOf(object)), offers };
  }
  const body = build.written.networks.find(({ names }) => names.prefix === `${path}.`)?.body.value;
  const offers = [{ plot: "utilities" as const, target: path }].filter((panel) => canPlot(build, panel));
  const about = body && { kind: "network", ...(body.description && { description: body.description }) };
  return { path, parameters: parametersOf(build, undefined, about ?? {}), offers };
}

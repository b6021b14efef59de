/** The model as a Graphviz graph, with networks as clusters. */

import { groupBy } from "../../support/collections.ts";
import { count } from "../../support/diagnostics/format.ts";
import { NEURONS, VALUE } from "./connection.ts";
import type { Model, ModelObject } from "./model.ts";
import { isGenerated } from "./names.ts";

const quoted = (text: string): string => `"${text.replace(/["\\]/g, "\\$&").replace(/\r?\n/g, "\\n")}"`;

/** The networks that contain an object. Probes and generated objects are drawn at the top level. */
const networksOf = ({ path }: ModelObject): string[] => (isGenerated(path) ? [] : path.split(".").slice(0, -1));

function attributes(object: ModelObject): string {
  if (object.kind === "probe") return `label=${quoted(object.name)}, shape=note`;
  if (isGenerated(object.path)) return "shape=point";
  const name = object.path.slice(object.path.lastIndexOf(".") + 1);
  if (object.kind !== "ensemble") return `label=${quoted(name)}, shape=${object.kind === "input" ? "cds" : "box"}`;
  const size = `${object.length > 1 ? `${object.length} x ` : ""}${count(object.neurons, "neuron")}, ${object.dimensions}-D`;
  return `label=${quoted(`${name}\n${size}`)}, shape=ellipse${object.length > 1 ? ", peripheries=2" : ""}`;
}

function cluster(objects: readonly ModelObject[], depth: number): string[] {
  const groups = groupBy(objects, (object): string | undefined => networksOf(object)[depth]);
  const lines = [...groups].flatMap(([name, members]) => {
    if (name === undefined) return members.map((object) => `${quoted(object.path)} [${attributes(object)}];`);
    const path = networksOf(members[0])
      .slice(0, depth + 1)
      .join(".");
    return [`subgraph ${quoted(`cluster_${path}`)} {`, `  label=${quoted(name)};`, ...cluster(members, depth + 1), "}"];
  });
  return lines.map((line) => `  ${line}`);
}

export function printDot({ header, objects, connections }: Model): string {
  const edges = connections.flatMap(({ terms, post, synapse }) =>
    terms.map(({ source }) => {
      const port = source.port === VALUE ? "" : isGenerated(source.port) ? "f(x)" : source.port;
      const style = [
        port && `label=${quoted(port)}`,
        !synapse && "style=dashed",
        post.port === NEURONS && "arrowhead=tee",
      ].filter(Boolean);
      return `  ${quoted(source.object)} -> ${quoted(post.object)}${style.length > 0 ? ` [${style.join(", ")}]` : ""};`;
    }),
  );
  return [
    `digraph ${quoted(header.name)} {`,
    "  rankdir=LR;",
    ...cluster([...objects.values()], 0),
    ...edges,
    "}",
  ].join("\n");
}

import { isWithin } from "../../../ir/model/names.ts";
import type { Graph } from "../../charts/graph.ts";
import type { Details, Panel, Warning } from "../protocol.ts";
import { button, html, iconButton } from "./dom.ts";
import { PLOT_NAMES } from "./plots.ts";

const MOST_LISTED = 40;

/** The side bar: what a search has found, or an object's plots, parameters and connections. */
export function createInspector(actions: { select(path: string): void; open(panel: Panel): void; closed(): void }) {
  const element = html("aside", { hidden: "", tabindex: -1, "aria-label": "Details" });
  const notes = html("div", { class: "notes" });
  let shown = "";
  let warnings: readonly Warning[] = [];
  const showWarnings = () =>
    notes.replaceChildren(
      ...warnings
        .filter(({ about }) => about.some((path) => isWithin(path, shown)))
        .slice(0, MOST_LISTED)
        .map(({ message, hint }) => html("p", {}, message, html("small", {}, hint))),
    );
  let opener: Element | null = null;
  const close = () => {
    element.hidden = true;
    if (opener instanceof HTMLElement || opener instanceof SVGElement) opener.focus();
    actions.closed();
  };
  const show = (title: string, ...content: Node[]) => {
    if (!element.contains(document.activeElement)) opener = document.activeElement;
    element.hidden = false;
    const header = html("header", {}, html("h2", {}, title), iconButton("close", "Close details", close));
    element.replaceChildren(header, ...content);
  };
  const links = (items: readonly (readonly [path: string, text: string])[]) =>
    html(
      "div",
      { class: "links" },
      ...items.slice(0, MOST_LISTED).map(([path, text]) => button(text, () => actions.select(path))),
      html("p", {}, items.length > MOST_LISTED ? `and ${(items.length - MOST_LISTED).toLocaleString("en")} more` : ""),
    );
  const section = (title: string, count: number, content: Node) => (count ? [html("h3", {}, title), content] : []);
  element.addEventListener("keydown", ({ key }) => key === "Escape" && close());

  return {
    element,
    setWarnings(all: readonly Warning[]): void {
      warnings = all;
      showWarnings();
    },
    /** Lists the paths that contain the text, shortest first, and gives them. */
    search({ objects, networks, connections }: Graph, text: string): string[] {
      const found = [...objects, ...networks, ...connections]
        .map(({ path }) => path)
        .filter((path) => path.toLowerCase().includes(text.toLowerCase()))
        .sort((a, b) => a.length - b.length);
      show(`${found.length.toLocaleString("en")} found`, links(found.map((path) => [path, path])));
      element.hidden = !text;
      return text ? found : [];
    },
    showDetails({ path, parameters, offers }: Details, graph: Graph, focus: boolean): void {
      const plots = offers.map((panel) => {
        const which = [panel.target === path ? "" : panel.target, panel.vocabulary].filter(Boolean).join(", ");
        return button(`${PLOT_NAMES[panel.plot]}${which && `: ${which}`}`, () => actions.open(panel));
      });
      const rows = parameters.flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]);
      const members = [...graph.networks, ...graph.objects].filter(({ parent }) => parent === path);
      const joined = graph.connections.filter(({ pre, post }) => pre === path || post === path);
      shown = path;
      showWarnings();
      show(
        path,
        notes,
        ...section("Add a plot", plots.length, html("div", { class: "offers" }, ...plots)),
        ...section("Parameters", rows.length, html("dl", {}, ...rows)),
        ...section("Contains", members.length, links(members.map((member) => [member.path, member.path]))),
        ...section("Connections", joined.length, links(joined.map((c) => [c.path, `${c.pre} → ${c.post}`]))),
      );
      if (focus) element.focus();
    },
  };
}

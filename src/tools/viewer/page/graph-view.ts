import type { Graph } from "../../charts/graph.ts";
import {
  type Box,
  focusOn,
  foldedAtFirst,
  type GraphEdge,
  type GraphLayout,
  layOutGraph,
} from "../../charts/graph-layout.ts";
import { boxAnchors, boxRect, EDGE_HEADS, edgePath, inPaintOrder } from "../../charts/graph-shapes.ts";
import { ARROWS, button, html, iconButton, setText, svg } from "./dom.ts";

const LEAST_ZOOM = 0.05;
const MOST_FITTED_ZOOM = 1.25;
const MOST_ZOOM = 4;
/** Below this, labels cannot be read. */
const READABLE_ZOOM = 0.65;

/** A part of the drawing that works as a button. */
function pressable(attributes: Record<string, string>, label: string, action: () => void, ...parts: SVGElement[]) {
  const group = svg("g", { role: "button", tabindex: 0, "aria-label": label, ...attributes }, ...parts);
  group.append(svg("title", {}, label));
  group.onclick = action;
  group.onkeydown = (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    action();
  };
  return group;
}

/** The model's graph, to pan, zoom, fold and choose from. */
export class GraphView {
  readonly element: HTMLElement;
  private readonly scene = svg("g");
  private readonly canvas = svg("svg", {
    tabindex: 0,
    role: "group",
    "aria-label": "Arrow keys pan, and + and - zoom",
  });
  private readonly note = html("span");
  private readonly whole = button("Whole model", () => this.focusOn(undefined), { hidden: "" });
  private graph: Graph = { networks: [], objects: [], connections: [] };
  private closed = new Set<string>();
  private layout?: GraphLayout;
  /** The object whose surroundings are shown in place of the whole model. */
  private focused?: string;
  private marked?: string;
  private camera = { x: 0, y: 0, zoom: 1, fitted: true };

  constructor(
    private readonly select: (path: string) => void,
    private readonly changed: () => void,
  ) {
    const { canvas } = this;
    const heads = EDGE_HEADS.map(({ marker, tag, shape }) => svg("marker", marker, svg(tag, shape)));
    canvas.append(svg("defs", {}, ...heads), this.scene);
    const tools = html(
      "div",
      { class: "tools" },
      this.note,
      this.whole,
      iconButton("minus", "Zoom out", () => this.zoom(0.8)),
      iconButton("plus", "Zoom in", () => this.zoom(1.25)),
      iconButton("fit", "Fit", () => this.fit()),
    );
    this.element = html("div", { class: "graph" }, canvas, tools);
    new ResizeObserver(() => this.camera.fitted && this.fit()).observe(this.element);
    canvas.onwheel = (event) => {
      event.preventDefault();
      const { left, top } = canvas.getBoundingClientRect();
      this.zoom(Math.exp(-event.deltaY / 500), event.clientX - left, event.clientY - top);
    };
    canvas.addEventListener(
      "pointermove",
      ({ buttons, movementX, movementY }) => buttons === 1 && this.pan(movementX, movementY),
    );
    canvas.addEventListener(
      "keyup",
      ({ key, target }) => key === "Tab" && this.zoomTo((target as Element).getAttribute("data-path")),
    );
    canvas.onkeydown = (event) => {
      const arrow = ARROWS.get(event.key);
      if (arrow) this.pan(-40 * arrow[0], -40 * arrow[1]);
      else if ("+=-".includes(event.key)) this.zoom(event.key === "-" ? 0.8 : 1.25);
      else return;
      event.preventDefault();
    };
  }

  get folded(): string[] | undefined {
    return this.graph.networks.length > 0 ? [...this.closed] : undefined;
  }

  show(graph: Graph, folded?: readonly string[]): void {
    const paths = new Set(graph.networks.map(({ path }) => path));
    this.graph = graph;
    this.closed = folded ? new Set(folded.filter((path) => paths.has(path))) : this.foldedToFit();
    this.focused = undefined;
    this.draw();
    if (this.camera.fitted && this.camera.zoom < READABLE_ZOOM / 2) this.zoomTo(this.layout?.boxes[0]?.path);
  }

  /** As much is unfolded as can be read in the panel. */
  private foldedToFit(): Set<string> {
    const choices = [24, 12, 6].map((most) => foldedAtFirst(this.graph, most));
    const fits = (folded: Set<string>) => this.zoomToFit(layOutGraph(this.graph, folded)) >= READABLE_ZOOM;
    return (this.graph.networks.length > 0 && choices.find(fits)) || foldedAtFirst(this.graph, 0);
  }

  /** If the object is not drawn, or too small to read, shows it with its neighbours alone. */
  reveal(path: string): void {
    const target = this.graph.connections.find((connection) => connection.path === path)?.post ?? path;
    const drawn = this.layout?.boxes.some((box) => box.path === target && box.kind !== "more");
    if (!drawn || this.focused !== undefined || this.camera.zoom < READABLE_ZOOM) this.focusOn(target);
    this.zoomTo(target);
  }

  mark(path: string | undefined): void {
    this.marked = path;
    for (const part of this.scene.children) part.classList.toggle("marked", part.getAttribute("data-path") === path);
  }

  private focusOn(path: string | undefined): void {
    this.focused = path;
    this.draw();
    this.fit();
  }

  private draw(): void {
    const { graph, focused } = this;
    this.layout = focused ? layOutGraph(focusOn(graph, focused), new Set()) : layOutGraph(graph, this.closed);
    const { hidden } = this.layout;
    this.scene.replaceChildren(...inPaintOrder(this.layout, this.box.bind(this), this.edge.bind(this)));
    this.whole.hidden = !focused;
    const undrawn = `${hidden.objects.toLocaleString("en")} more objects: search to see any of them`;
    setText(this.note, hidden.objects > 0 ? undrawn : hidden.connections > 0 ? "Some connections are not drawn" : "");
    this.mark(this.marked);
    if (this.camera.fitted) this.fit();
  }

  private box(box: Box): SVGElement {
    const { path, kind, label, detail } = box;
    const at = boxAnchors(box);
    const name = kind === "open" ? `− ${label}` : kind === "folded" ? `+ ${label}` : label;
    const parts = [
      svg("rect", boxRect(box)),
      svg("text", { ...at.label, class: kind === "open" ? "detail" : "name" }, name),
      ...(kind === "open" ? [] : [svg("text", { ...at.detail, class: "detail" }, detail)]),
    ];
    if (kind === "more") return svg("g", { class: "box more" }, ...parts);
    const attributes = { class: `box ${kind}`, "data-path": path };
    if (kind !== "open" && kind !== "folded") {
      return pressable(attributes, `${kind} ${path}`, () => this.select(path), ...parts);
    }
    return pressable(attributes, `${kind === "open" ? "Fold" : "Unfold"} ${path}`, () => this.toggle(path), ...parts);
  }

  /** The keyboard reaches a connection through the details of its ends. */
  private edge(edge: GraphEdge): SVGElement {
    const { d, pre, post, connections, learns, toNeurons, modulatory } = edge;
    const traits = [learns && "learns", toNeurons && "to neurons", modulatory && "modulatory"].filter(Boolean);
    const style = `edge${learns ? " learns" : ""}${modulatory ? " modulatory" : ""}`;
    return pressable(
      { class: style, "data-path": connections[0], tabindex: "-1" },
      [`${pre} → ${post}`, ...traits].join(", "),
      () => this.select(connections[0]),
      svg("path", { d, class: "reach" }),
      svg("path", edgePath(edge)),
    );
  }

  private toggle(path: string): void {
    if (this.focused || !this.closed.delete(path)) this.closed.add(path);
    this.focusOn(undefined);
    this.zoomTo(path);
    this.scene.querySelector<SVGElement>(`[data-path="${CSS.escape(path)}"]`)?.focus();
    this.changed();
  }

  private zoomToFit({ width, height }: GraphLayout): number {
    return Math.min(MOST_FITTED_ZOOM, this.canvas.clientWidth / width, this.canvas.clientHeight / height);
  }

  /** Zooms and pans to a box so that it is readable, unless the whole graph already is. */
  private zoomTo(path?: string | null): void {
    const box = this.layout?.boxes.find((each) => each.path === path);
    if (!box || (this.camera.fitted && this.camera.zoom >= READABLE_ZOOM)) return;
    const zoom = Math.max(READABLE_ZOOM, this.camera.zoom);
    const { clientWidth, clientHeight } = this.canvas;
    const width = Math.min(box.width * zoom, clientWidth - 24);
    const height = Math.min(box.height * zoom, clientHeight);
    this.setCamera((clientWidth - width) / 2 - box.x * zoom, (clientHeight - height) / 2 - box.y * zoom, zoom);
  }

  private fit(): void {
    const { width, height } = this.canvas.getBoundingClientRect();
    if (!this.layout?.width || !width) return;
    const zoom = this.zoomToFit(this.layout);
    this.setCamera((width - zoom * this.layout.width) / 2, (height - zoom * this.layout.height) / 2, zoom, true);
  }

  private pan(right: number, down: number): void {
    if (right || down) this.setCamera(this.camera.x + right, this.camera.y + down, this.camera.zoom);
  }

  /** The point at `left` and `top` stays where it is. */
  private zoom(factor: number, left = this.canvas.clientWidth / 2, top = this.canvas.clientHeight / 2): void {
    const { x, y, zoom: before } = this.camera;
    const zoom = Math.max(LEAST_ZOOM, Math.min(MOST_ZOOM, before * factor));
    this.setCamera(left + ((x - left) * zoom) / before, top + ((y - top) * zoom) / before, zoom);
  }

  private setCamera(x: number, y: number, zoom: number, fitted = false): void {
    this.camera = { x, y, zoom, fitted };
    this.scene.setAttribute("transform", `translate(${x} ${y}) scale(${zoom})`);
  }
}

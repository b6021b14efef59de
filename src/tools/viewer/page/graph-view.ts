import { isWithin } from "../../../ir/model/names.ts";
import type { Graph } from "../../charts/graph.ts";
import { foldedToFit, layOutIn, READABLE_ZOOM, type Room, zoomToFit } from "../../charts/graph-fit.ts";
import { type Box, focusOn, type GraphEdge, type GraphLayout, USUAL_BOXES } from "../../charts/graph-layout.ts";
import { moved, type Places } from "../../charts/graph-places.ts";
import { centreOf, type Point } from "../../charts/graph-routes.ts";
import { boxAnchors, boxRect, EDGE_HEADS, edgePath, inPaintOrder } from "../../charts/graph-shapes.ts";
import type { View, Warning } from "../protocol.ts";
import { ARROWS, button, html, iconButton, setText, svg } from "./dom.ts";

const LEAST_ZOOM = 0.05;
const MOST_FITTED_ZOOM = 1.25;
const MOST_ZOOM = 4;
/** A pointer that moves fewer pixels than this has clicked. */
const LEAST_DRAG = 4;
/** Laying out this many takes about a second. */
const MOST_BOXES = 300;
const KEY_STEP = 10;
/** Stands in for the panel while that is closed. */
const USUAL_ROOM = { width: 440, height: 560 };

type Arrangement = Pick<View, "folded" | "places">;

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

/** The model's graph, to pan, zoom, fold, arrange and choose from. */
export class GraphView {
  readonly element: HTMLElement;
  private readonly scene = svg("g");
  private readonly canvas = svg("svg", {
    tabindex: 0,
    role: "group",
    "aria-label": "Arrow keys pan, + and - zoom, and Shift with arrows moves an object",
  });
  private readonly note = html("span");
  private readonly whole = button("Whole model", () => this.focusOn(undefined), { hidden: "" });
  private readonly tidy = button("Tidy", () => this.forgetPlaces(), { hidden: "", title: "Lay the graph out again" });
  private graph: Graph = { networks: [], objects: [], connections: [] };
  private closed = new Set<string>();
  private places: Places = new Map();
  private mostBoxes = USUAL_BOXES;
  private warnings: readonly Warning[] = [];
  /** The layout before the user's places are applied, and after. */
  private automatic?: GraphLayout;
  private layout?: GraphLayout;
  private resizing?: ReturnType<typeof setTimeout>;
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
      this.tidy,
      iconButton("minus", "Zoom out", () => this.zoom(0.8)),
      iconButton("plus", "Zoom in", () => this.zoom(1.25)),
      iconButton("fit", "Fit", () => this.fit()),
    );
    this.element = html("div", { class: "graph" }, canvas, tools);
    new ResizeObserver(() => this.resized()).observe(this.element);
    canvas.onwheel = (event) => {
      event.preventDefault();
      const { left, top } = canvas.getBoundingClientRect();
      this.zoom(Math.exp(-event.deltaY / 500), event.clientX - left, event.clientY - top);
    };
    canvas.onpointerdown = (event) => event.button === 0 && this.drag(event);
    canvas.addEventListener(
      "keyup",
      ({ key, target }) => key === "Tab" && this.zoomTo((target as Element).getAttribute("data-path")),
    );
    canvas.onkeydown = (event) => {
      const arrow = ARROWS.get(event.key);
      const key = this.keyAt(event.target);
      if (arrow && event.shiftKey && key !== undefined) {
        this.mover(key)({ x: KEY_STEP * arrow[0], y: KEY_STEP * arrow[1] });
        this.focusBox(key);
      } else if (arrow) this.pan(-40 * arrow[0], -40 * arrow[1]);
      else if ("+=-".includes(event.key)) this.zoom(event.key === "-" ? 0.8 : 1.25);
      else return;
      event.preventDefault();
    };
  }

  get arrangement(): Arrangement {
    const { networks, objects } = this.graph;
    const known = new Set(["", ...[...networks, ...objects].map(({ path }) => path)]);
    const places = [...this.places]
      .filter(([key]) => known.has(key.replace(/\.\*$/, "")))
      .map(([key, { x, y }]) => [key, [x, y]]);
    return {
      folded: networks.length > 0 ? [...this.closed] : undefined,
      places: places.length > 0 ? Object.fromEntries(places) : undefined,
    };
  }

  show(graph: Graph, { folded, places = {} }: Arrangement): void {
    const paths = new Set(graph.networks.map(({ path }) => path));
    this.graph = graph;
    this.closed = folded ? new Set(folded.filter((path) => paths.has(path))) : foldedToFit(graph, this.room);
    this.places = new Map(Object.entries(places).map(([key, [x, y]]) => [key, { x, y }]));
    if (this.places.size > USUAL_BOXES + 1) this.mostBoxes = MOST_BOXES;
    this.focused = undefined;
    this.layOut();
  }

  setWarnings(warnings: readonly Warning[]): void {
    if (warnings.length + this.warnings.length === 0) return;
    this.warnings = warnings;
    this.markWarnings();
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
    this.layOut();
    this.fit();
  }

  private get room(): Room {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    return width > 0 && height > 0 ? { width, height } : USUAL_ROOM;
  }

  private bestLayout(): GraphLayout {
    const { graph, focused, room, mostBoxes } = this;
    return focused
      ? layOutIn(focusOn(graph, focused), new Set(), room, mostBoxes)
      : layOutIn(graph, this.closed, room, mostBoxes);
  }

  private layOut(automatic = this.bestLayout()): void {
    this.automatic = automatic;
    this.draw();
    if (this.camera.fitted) this.fit();
  }

  /** The layout changes only for a clear gain, so that opening the details does not shuffle it. */
  private resized(): void {
    if (!this.camera.fitted) return;
    this.fit();
    clearTimeout(this.resizing);
    this.resizing = setTimeout(() => {
      if (!this.camera.fitted || this.places.size > 0 || this.camera.zoom >= 1 || !this.layout?.width) return;
      const other = this.bestLayout();
      if (zoomToFit(other, this.room) > 1.1 * this.camera.zoom) this.layOut(other);
    }, 150);
  }

  /** The box that an event would move. The surroundings of one object are not arranged by hand. */
  private keyAt(target: EventTarget | null): string | undefined {
    const key = (target as Element).closest(".box")?.getAttribute("data-key");
    return this.focused === undefined ? (key ?? undefined) : undefined;
  }

  /** Moves a box, or an open network's contents, from where it is now. All other boxes are fixed where they are. */
  private mover(key: string): (by: Point) => void {
    const solid = this.layout?.boxes.filter(({ kind }) => kind !== "open") ?? [];
    return (by) => {
      const places = solid.map((box): [string, Point] => {
        const { x, y } = centreOf(box);
        const share = isWithin(box.key, key) ? 1 : 0;
        return [box.key, { x: Math.round(x + share * by.x), y: Math.round(y + share * by.y) }];
      });
      this.places = new Map([...this.places, ...places]);
      this.camera.fitted = false;
      this.draw();
      this.changed();
    };
  }

  /** Moves the box under the pointer, or else pans. Capturing the pointer keeps a drag from ending as a click. */
  private drag({ target, pointerId, clientX, clientY }: PointerEvent): void {
    const { canvas } = this;
    const { x, y, zoom } = this.camera;
    const key = this.keyAt(target);
    const move = key === undefined ? undefined : this.mover(key);
    canvas.onpointermove = (event) => {
      const [right, down] = [event.clientX - clientX, event.clientY - clientY];
      if (event.buttons !== 1) canvas.onpointermove = null;
      else if (canvas.hasPointerCapture(pointerId) || Math.hypot(right, down) >= LEAST_DRAG) {
        canvas.setPointerCapture(pointerId);
        if (move) move({ x: right / zoom, y: down / zoom });
        else this.setCamera(x + right, y + down, zoom);
      }
    };
  }

  private forgetPlaces(): void {
    this.places = new Map();
    this.focusOn(undefined);
    this.changed();
  }

  private focusBox(path: string): void {
    this.scene.querySelector<SVGElement>(`.box[data-path="${CSS.escape(path)}"]`)?.focus();
  }

  /** A folded network has the warnings of its contents. */
  private markWarnings(): void {
    if (!this.layout) return;
    const tests = inPaintOrder<(path: string) => boolean>(
      this.layout,
      (box) => (path) => box.kind !== "open" && isWithin(path, box.key),
      (edge) => (path) => !edge.teaches && edge.connections.includes(path),
    );
    for (const [k, part] of [...this.scene.children].entries()) {
      const messages = this.warnings.filter(({ about }) => about.some(tests[k])).map(({ message }) => message);
      const title = part.querySelector("title");
      part.classList.toggle("warned", messages.length > 0);
      if (title) setText(title, [part.getAttribute("aria-label"), ...messages].join("\n"));
    }
  }

  private draw(): void {
    const { automatic, focused } = this;
    if (!automatic) return;
    this.layout = focused ? automatic : moved(automatic, this.places);
    this.tidy.hidden = focused !== undefined || this.places.size === 0;
    const { hidden } = this.layout;
    this.scene.replaceChildren(...inPaintOrder(this.layout, this.box.bind(this), this.edge.bind(this)));
    this.whole.hidden = !focused;
    const undrawn = `${hidden.objects.toLocaleString("en")} more objects: search for any of them`;
    setText(this.note, hidden.objects > 0 ? undrawn : hidden.connections > 0 ? "Some connections are not drawn" : "");
    this.mark(this.marked);
    this.markWarnings();
  }

  private box(box: Box): SVGElement {
    const { key, path, kind, label, detail, x, y, width, height } = box;
    const at = boxAnchors(box);
    const name = kind === "open" ? `− ${label}` : kind === "folded" ? `+ ${label}` : label;
    const parts = [
      svg("rect", boxRect(box)),
      svg("text", { ...at.label, class: kind === "open" ? "detail" : "name" }, name),
      ...(kind === "open" ? [] : [svg("text", { ...at.detail, class: "detail" }, detail)]),
      svg(
        "g",
        // Edges arrive at the top or the left, so this corner hides none of their heads.
        { class: "badge", transform: `translate(${x + width - 3} ${y + height - 2})` },
        svg("circle", { r: 8 }),
        svg("text", { y: 4.5 }, "!"),
      ),
    ];
    if (kind === "more") {
      const attributes = { class: "box more", "data-key": key };
      if (this.mostBoxes === MOST_BOXES) return svg("g", attributes, ...parts);
      return pressable(attributes, "Draw more objects", () => this.drawMore(), ...parts);
    }
    const attributes = { class: `box ${kind}`, "data-path": path, "data-key": key };
    if (kind !== "open" && kind !== "folded") {
      return pressable(attributes, `${kind} ${path}`, () => this.select(path), ...parts);
    }
    return pressable(attributes, `${kind === "open" ? "Fold" : "Unfold"} ${path}`, () => this.toggle(path), ...parts);
  }

  /** The keyboard reaches a connection through the details of its ends. */
  private edge(edge: GraphEdge): SVGElement {
    const { d, pre, post, connections, learns, toNeurons, modulatory, teaches } = edge;
    const traits = [learns && "learns", toNeurons && "to neurons", modulatory && "modulatory"].filter(Boolean);
    const style = `edge${learns ? " learns" : ""}${modulatory ? " modulatory" : ""}${teaches ? " teaches" : ""}`;
    return pressable(
      { class: style, "data-path": connections[0], tabindex: "-1" },
      teaches ? `${pre} teaches ${connections.join(", ")}` : [`${pre} → ${post}`, ...traits].join(", "),
      () => this.select(connections[0]),
      svg("path", { d, class: "reach" }),
      svg("path", edgePath(edge)),
    );
  }

  private drawMore(): void {
    this.mostBoxes = MOST_BOXES;
    this.focusOn(this.focused);
  }

  private toggle(path: string): void {
    if (this.focused || !this.closed.delete(path)) this.closed.add(path);
    this.focusOn(undefined);
    this.zoomTo(path);
    this.focusBox(path);
    this.changed();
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
    const zoom = Math.min(MOST_FITTED_ZOOM, zoomToFit(this.layout, { width, height }));
    const { x, y } = centreOf(this.layout);
    this.setCamera(width / 2 - zoom * x, height / 2 - zoom * y, zoom, true);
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

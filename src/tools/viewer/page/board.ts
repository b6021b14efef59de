import { type GridItemHTMLElement, GridStack } from "gridstack";
import type { Panel } from "../protocol.ts";
import { ARROWS, html, iconButton } from "./dom.ts";
import { PlotView } from "./plot-view.ts";
import { PLOT_NAMES } from "./plots.ts";

const COLUMNS = 12;
/** This many rows fill the window, unless that would make them lower than `LEAST_ROW` pixels. */
const ROWS = 10;
const LEAST_ROW = 52;
const LEAST_SIZE = 2;

export interface OpenPanel {
  readonly id: number;
  /** Without its position, which the grid keeps. */
  readonly panel: Panel;
  readonly title: string;
  readonly element: GridItemHTMLElement;
  readonly plot?: PlotView;
}

export interface BoardActions {
  readonly graph: HTMLElement;
  /** The user has changed the layout. `feeds` is whether the set of open panels has changed. */
  changed(feeds: boolean): void;
  resized(): void;
  edit(item: OpenPanel): void;
  download(item: OpenPanel): void;
  override(path: string, dimension: number, value: number | null): void;
  type(path: string, text: string, vocabulary?: string): void;
}

const unplaced = ({ x, y, width, height, ...panel }: Panel): Panel => panel;
const identity = (panel: Panel): string => JSON.stringify(unplaced(panel), Object.keys(panel).sort());

/** The panels, on a grid where they move and resize by pointer or by keyboard. */
export class Board {
  readonly items = new Map<number, OpenPanel>();
  private readonly grid: GridStack;
  private nextId = 1;

  constructor(
    container: HTMLElement,
    private readonly actions: BoardActions,
  ) {
    const element = container.appendChild(html("div", { class: "grid-stack" }));
    const options = { column: COLUMNS, margin: 4, handle: ".handle", animate: false, alwaysShowResizeHandle: true };
    this.grid = GridStack.init(options, element) as GridStack;
    this.grid.on("dragstop resizestop", () => actions.changed(false));
    this.grid.on("resize", actions.resized);
    new ResizeObserver(() => {
      this.grid.cellHeight(Math.max(LEAST_ROW, Math.floor((container.clientHeight - 8) / ROWS)));
      actions.resized();
    }).observe(container);
    container.onscroll = actions.resized;
  }

  private placed({ panel, element }: OpenPanel): Panel {
    const { x = 0, y = 0, w = 1, h = 1 } = element.gridstackNode ?? {};
    return { ...panel, x, y, width: w, height: h };
  }

  get layout(): Panel[] {
    return [...this.items.values()].map((item) => this.placed(item));
  }

  /** Panels that are open already keep their samples. */
  load(panels: readonly Panel[]): void {
    const old = new Set(this.items.values());
    this.grid.removeAll(false);
    this.items.clear();
    this.grid.batchUpdate();
    for (const panel of panels) {
      const item = [...old].find((open) => identity(open.panel) === identity(panel)) ?? this.create(panel);
      old.delete(item);
      this.place(item, panel);
    }
    for (const { element } of old) element.remove();
    this.grid.batchUpdate(false);
  }

  /** Opens a panel, or goes to it if it is open. */
  open(panel: Panel): void {
    let item = [...this.items.values()].find((open) => identity(open.panel) === identity(panel));
    if (!item) {
      item = this.create(panel);
      this.place(item, panel);
      this.actions.changed(true);
    }
    item.element.scrollIntoView({ block: "nearest" });
  }

  replace(item: OpenPanel, panel: Panel): void {
    const layout = [...this.items.values()].map((open) => this.placed(open === item ? { ...open, panel } : open));
    const position = [...this.items.values()].indexOf(item);
    this.load(layout);
    this.actions.changed(true);
    setTimeout(() => this.focus([...this.items.values()][position]));
  }

  private focus(item?: OpenPanel): void {
    item?.element.querySelector<HTMLElement>(".handle")?.focus();
  }

  private place(item: OpenPanel, { x, y, width = 4, height = 4 }: Panel): void {
    this.items.set(item.id, item);
    if (!item.element.isConnected) this.grid.el.append(item.element);
    const size = { w: width, h: height, minW: LEAST_SIZE, minH: LEAST_SIZE };
    this.grid.makeWidget(item.element, { x, y, ...size, autoPosition: x === undefined || y === undefined });
  }

  private create(panel: Panel): OpenPanel {
    const { actions } = this;
    const { plot: kind, target = "", label } = panel;
    const targets = [target, ...(panel.overlay ?? [])].join(", ");
    const title = label ?? [targets, PLOT_NAMES[kind]].filter(Boolean).join(" · ");
    const override = (dimension: number, value: number | null) => actions.override(target, dimension, value);
    const type = (text: string) => actions.type(target, text, panel.vocabulary);
    const plot = kind === "graph" ? undefined : new PlotView(panel, kind, title, override, type);
    const handle = html(
      "h2",
      { class: "handle", tabindex: 0, title: `${title}\nDrag or use the arrow keys to move. Shift and arrows resize.` },
      label ?? (targets || PLOT_NAMES[kind]),
      html("small", {}, target && PLOT_NAMES[kind]),
    );
    const header = html("header", {}, handle);
    const content = html("section", { class: "grid-stack-item-content", "aria-label": title }, header);
    content.append(plot?.element ?? actions.graph);
    const element = html("div", { class: "grid-stack-item" }, content);
    const item = { id: this.nextId++, panel: unplaced(panel), title, element, plot };
    if (plot) header.append(iconButton("settings", "Settings", () => actions.edit(item)));
    if (plot && kind !== "expression")
      header.append(iconButton("download", "Download CSV", () => actions.download(item)));
    header.append(iconButton("close", "Close", () => this.close(item)));
    handle.onkeydown = (event) => this.nudge(item, event);
    return item;
  }

  private close(item: OpenPanel): void {
    this.grid.removeWidget(item.element);
    this.items.delete(item.id);
    this.focus([...this.items.values()].at(-1));
    this.actions.changed(true);
  }

  private nudge(item: OpenPanel, event: KeyboardEvent): void {
    const arrow = ARROWS.get(event.key);
    if (!arrow) return;
    event.preventDefault();
    const [right, down] = arrow;
    const { x = 0, y = 0, width = 1, height = 1 } = this.placed(item);
    if (event.shiftKey) {
      const [w, h] = [Math.min(COLUMNS - x, width + right), height + down].map((size) => Math.max(LEAST_SIZE, size));
      this.grid.update(item.element, { w, h });
    } else if (right) {
      this.grid.update(item.element, { x: Math.max(0, Math.min(COLUMNS - width, x + right)) });
    } else {
      // Panels rise into free space, so go on until this one has passed its neighbour.
      const rows = this.grid.getRow();
      for (let to = y + down; to >= 0 && to <= rows && this.placed(item).y === y; to += down) {
        this.grid.update(item.element, { y: to });
      }
    }
    this.focus(item);
    item.element.scrollIntoView({ block: "nearest" });
    this.actions.changed(false);
  }
}

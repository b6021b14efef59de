import type { AxisRange } from "../../charts/axes.ts";
import { type Feed, type InputOverrides, type Panel, type PlotKind, steers } from "../protocol.ts";
import { html, setText, short } from "./dom.ts";
import { createExpressionBox } from "./expression-box.ts";
import { History } from "./history.ts";
import { type LiveLegendEntry, overTime, PLOTS, type PlotTable, type Scene } from "./plots.ts";
import { createSliders } from "./sliders.ts";
import type { Theme } from "./theme.ts";

/** What all plots have in common at one moment. Times are in seconds. */
export interface Moment {
  readonly time: number;
  readonly window: number;
  readonly filter: number;
  readonly theme: Theme;
  readonly overrides: InputOverrides;
  /** The expressions that hold inputs, by path. */
  readonly typed: ReadonlyMap<string, string>;
}

/** How far scrubbing goes back, in seconds. */
export const SCRUB_SECONDS = 10;
const MOST_LEGEND_ENTRIES = 8;

const nothingSeen = (): Pick<Scene, "seen" | "seenOfIdeal"> => ({
  seen: [Infinity, -Infinity],
  seenOfIdeal: [Infinity, -Infinity],
});

/** The inside of a panel that has a feed: a plot with its legend, sliders, or a box for an expression. */
export class PlotView {
  readonly element = html("div", { class: "plot" });
  private readonly canvas = html("canvas", { role: "img" });
  private readonly legend = html("ul", { class: "legend" });
  private feed?: Feed;
  private history = new History(0, 1, 0);
  private sliders?: ReturnType<typeof createSliders>;
  box?: ReturnType<typeof createExpressionBox>;
  private extremes = nothingSeen();
  private run = -1;
  private dt = 0;
  private filter = 0;
  private drawn = "";

  constructor(
    private readonly panel: Panel,
    private readonly kind: PlotKind,
    title: string,
    private readonly setOverride: (dimension: number, value: number | null) => void,
    private readonly type: (text: string) => void,
  ) {
    this.canvas.ariaLabel = title;
    this.element.append(html("p", { class: "notice" }, "Preparing…"));
  }

  setFeed(feed: Feed | undefined, error: string | undefined, dt: number): void {
    if (feed && dt === this.dt && JSON.stringify(feed) === JSON.stringify(this.feed)) return;
    this.feed = feed;
    this.dt = dt;
    this.reset(-1);
    if (!feed) {
      this.element.replaceChildren(html("p", { class: "notice" }, error ?? "There is nothing to show."));
      return;
    }
    const stride = feed.width * (feed.ideal ? 2 : 1);
    this.history = new History(stride, Math.max(1, feed.every) * dt, stride > 0 ? SCRUB_SECONDS : 0);
    this.sliders = this.kind === "slider" ? createSliders(this.panel, feed, this.setOverride) : undefined;
    this.box = this.kind === "expression" ? createExpressionBox(feed, this.type) : undefined;
    const controls = this.sliders ?? this.box;
    this.element.replaceChildren(...(controls ? [controls.element] : [this.canvas, this.legend]));
  }

  /** Forgets the samples of any other run. */
  enter(run: number): void {
    if (run !== this.run) this.reset(run);
  }

  private reset(run: number): void {
    this.run = run;
    this.history.length = 0;
    this.extremes = nothingSeen();
    this.drawn = "";
  }

  /** Appends samples, and gives the time of the last one. */
  take(run: number, step: number, samples: number, values: Float32Array): number {
    if (!this.feed || values.length !== samples * this.history.stride) return 0;
    this.enter(run);
    this.history.append(step * this.dt, values);
    this.drawn = "";
    return step * this.dt + (samples - 1) * this.history.interval;
  }

  private scene(feed: Feed, { time, window, filter }: Moment): Scene {
    if (feed.width > 0 && this.history.seconds < SCRUB_SECONDS + window) {
      this.history = this.history.extended(SCRUB_SECONDS + window);
    }
    const { history, panel, kind } = this;
    if (filter !== this.filter) this.extremes = nothingSeen();
    this.filter = filter;
    history.setFilter(!steers(kind) && PLOTS[kind].filtered ? filter : 0, feed.filters);
    const span: AxisRange = [Math.max(0, time - window), Math.max(time, window)];
    return {
      panel,
      feed,
      history,
      span,
      first: Math.max(0, history.at(span[0])),
      last: history.at(time),
      ...this.extremes,
    };
  }

  table(moment: Moment): PlotTable | undefined {
    return this.feed && (steers(this.kind) ? overTime : PLOTS[this.kind].table)(this.scene(this.feed, moment));
  }

  draw(moment: Moment, again = true): void {
    const { feed, canvas, kind } = this;
    if (!feed) return;
    if (kind === "expression") {
      const { target = "" } = this.panel;
      const overridden = moment.overrides.get(target)?.some((value) => value !== null) ?? false;
      this.box?.show(moment.typed.get(target), overridden);
      return;
    }
    if (kind === "slider") {
      const { history, last } = this.scene(feed, moment);
      this.sliders?.show(last < 0 ? undefined : history.row(last), moment.overrides.get(this.panel.target ?? "") ?? []);
      return;
    }
    const { width, height, top, bottom } = canvas.getBoundingClientRect();
    // willReadFrequently keeps drawing off the GPU, which is slow at long jagged paths.
    const context = canvas.getContext("2d", { willReadFrequently: true });
    const { theme, time, window, filter } = moment;
    const picture = [width, height, devicePixelRatio, theme.text, feed.width && [time, window, filter]].join();
    const scene = this.scene(feed, moment);
    if (!context || picture === this.drawn || bottom < 0 || top > innerHeight) return;
    this.drawn = picture;
    const size = { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) };
    if (canvas.width !== size.width || canvas.height !== size.height) Object.assign(canvas, size);
    context.reset();
    context.scale(devicePixelRatio, devicePixelRatio);
    context.font = "11px system-ui, sans-serif";
    context.textBaseline = "middle";
    const late = feed.width > 0 && time > scene.history.interval && scene.history.length === 0;
    const note = late ? "Play fills this plot from now on, and Reset starts again" : feed.note;
    this.showLegend(PLOTS[kind].draw({ context, width, height, theme }, scene), note);
    // The legend may have taken a line from the canvas, or given one back.
    if (again && canvas.getBoundingClientRect().height !== height) this.draw(moment, false);
  }

  /** Reuses its elements, since the values change with every frame. */
  private showLegend(all: readonly LiveLegendEntry[], note = ""): void {
    // Two lines, with three places left for the ideal and the remark. A letter is about 7 pixels, and the rest 70.
    const entryWidth = 70 + 7 * Math.max(0, ...all.slice(0, MOST_LEGEND_ENTRIES).map(({ name }) => name.length));
    const places = 2 * Math.floor(this.element.clientWidth / entryWidth) - (note || all.length > 5 ? 3 : 1);
    const room = Math.min(MOST_LEGEND_ENTRIES, Math.max(3, places));
    const entries = all.filter(
      ({ colour, dashed, band, unseen }, k) => !colour || dashed || band || unseen || k < room,
    );
    const left = all.length - entries.length;
    const more = left > 0 ? `${left} more ${left > 1 ? "lines" : "line"}` : "";
    const remark = [more, note].filter(Boolean).join(" · ");
    const items = remark ? [...entries, { name: remark, colour: "" }] : entries;
    const { legend } = this;
    while (legend.children.length > items.length) legend.lastChild?.remove();
    items.forEach(({ name, colour, dashed, band, unseen, value }: LiveLegendEntry, k) => {
      const item = legend.children[k] ?? legend.appendChild(html("li", {}, html("i"), html("span"), html("data")));
      const [swatch, label, number] = item.children;
      const line = band ? `8px solid ${colour}; opacity: 0.4` : `2px ${dashed ? "dashed" : "solid"} ${colour}`;
      swatch.setAttribute("style", colour ? `border-top: ${line}` : "display: none");
      item.classList.toggle("unseen", unseen === true);
      item.classList.toggle("remark", !colour);
      setText(label, name);
      setText(number, value === undefined ? "" : short(value));
    });
  }
}

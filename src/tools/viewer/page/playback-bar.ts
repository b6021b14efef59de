import type { ToPage, ToServer, ViewMode } from "../protocol.ts";
import { button, field, html, setText } from "./dom.ts";
import { SCRUB_SECONDS } from "./plot-view.ts";

type RunState = Extract<ToPage, { type: "state" }>;

const SPEEDS = [0.01, 0.03, 0.1, 0.25, 0.5, 1, 2, 5, 0];
const MODES: Record<ViewMode, string> = {
  spec: "As in the spec",
  spike: "Spiking",
  rate: "Rate",
  direct: "Direct",
  express: "Express",
};

const speedOption = (speed: number) => html("option", { value: speed }, speed ? `${speed}×` : "Fastest");

/** The controls that play, step and scrub the run. They also set the time that the plots show. */
export class PlaybackBar {
  readonly element: HTMLElement;
  /** In seconds. */
  filter = 0.01;
  window = 1;
  state?: RunState;
  /** How far the run has come, and the earlier time that the user has gone back to. */
  private now = 0;
  private scrubbed?: number;
  private readonly play = button("Play", () => this.toggle(), { class: "primary play", title: "Space" });
  private readonly clock = html("span", { class: "clock", role: "timer" });
  private readonly pace = html("span", { class: "pace", title: "Simulated seconds per second" });
  private readonly scrubber = html("input", { type: "range", class: "scrubber", "aria-label": "Time shown" });
  private readonly speed = html("select", {}, ...SPEEDS.map(speedOption));
  private readonly mode = html(
    "select",
    {},
    ...Object.entries(MODES).map(([value, name]) => html("option", { value }, name)),
  );
  private readonly filterInput = html("input", { type: "number", min: 0, step: "any", required: "" });
  private readonly windowInput = html("input", { type: "number", min: 0.001, step: "any", required: "" });

  constructor(
    private readonly send: (message: ToServer) => void,
    redraw: () => void,
    changed: () => void,
  ) {
    const { scrubber, speed, mode, filterInput, windowInput } = this;
    this.element = html(
      "footer",
      {},
      this.play,
      button("Step", () => this.command("step"), { title: "Full stop" }),
      button("Reset", () => this.command("reset"), { title: "R" }),
      this.clock,
      scrubber,
      field("Speed", speed),
      this.pace,
      field("Window (s)", windowInput),
      field("Filter (ms)", filterInput),
      field("Mode", mode),
    );
    scrubber.oninput = () => {
      if (this.state?.playing) send({ type: "pause" });
      this.scrubbed = scrubber.value === scrubber.max ? undefined : scrubber.valueAsNumber / 1000;
      redraw();
    };
    speed.onchange = () => {
      send({ type: "speed", speed: Number(speed.value) });
      changed();
    };
    mode.onchange = () => send({ type: "mode", mode: mode.value as ViewMode });
    filterInput.onchange = windowInput.onchange = () => {
      if (filterInput.reportValidity()) this.filter = filterInput.valueAsNumber / 1000;
      if (windowInput.reportValidity()) this.window = windowInput.valueAsNumber;
      changed();
    };
    document.addEventListener("keydown", (event) => this.shortcut(event));
    this.configure({});
  }

  get time(): number {
    return this.scrubbed ?? this.now;
  }

  configure({ filter = this.filter, window = this.window }: { filter?: number; window?: number }): void {
    this.filter = filter;
    this.window = window;
    this.filterInput.value = String(Number((filter * 1000).toPrecision(9)));
    this.windowInput.value = String(window);
  }

  reach(time: number): void {
    this.now = Math.max(this.now, time);
  }

  setState(state: RunState, dt: number): void {
    const before = this.state;
    if (state.run !== before?.run) {
      this.now = 0;
      this.scrubbed = undefined;
    }
    this.state = state;
    this.reach(state.steps * dt);
    setText(this.play, state.playing ? "Pause" : "Play");
    setText(this.pace, state.compiling ? "Compiling…" : state.playing ? `at ${state.pace.toFixed(2)}×` : "Paused");
    if (![...this.speed.options].some(({ value }) => Number(value) === state.speed)) {
      this.speed.append(speedOption(state.speed));
    }
    if (state.speed !== before?.speed) this.speed.value = String(state.speed);
    if (!state.compiling && this.mode.value !== state.mode) this.mode.value = state.mode;
  }

  /** The scrubber counts milliseconds. */
  draw(): void {
    const end = Math.round(this.now * 1000);
    setText(this.clock, `${this.time.toFixed(3)} s`);
    this.clock.classList.toggle("past", this.scrubbed !== undefined);
    Object.assign(this.scrubber, { min: Math.max(0, end - SCRUB_SECONDS * 1000), max: end });
    this.scrubber.valueAsNumber = Math.round(this.time * 1000);
  }

  private toggle(): void {
    this.command(this.state?.playing ? "pause" : "play");
  }

  private command(type: "play" | "pause" | "step" | "reset"): void {
    this.scrubbed = undefined;
    this.send({ type });
  }

  private shortcut(event: KeyboardEvent): void {
    const within = (selector: string) => event.target instanceof Element && event.target.closest(selector);
    if (event.ctrlKey || event.metaKey || event.altKey || within("input:not([type=range]), select, dialog")) return;
    if (event.key === " " && !within("button, summary, [role=button]")) this.toggle();
    else if (event.key === ".") this.command("step");
    else if (event.key === "r") this.command("reset");
    else return;
    event.preventDefault();
  }
}

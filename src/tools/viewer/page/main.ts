/** The viewer's page: joins its parts to each other and to the server. */

import { type InputOverride, SAMPLES_HEADER, type ToPage, type ToServer, type View } from "../protocol.ts";
import { Board } from "./board.ts";
import { button, html, setText } from "./dom.ts";
import { downloadCsv } from "./download.ts";
import { GraphView } from "./graph-view.ts";
import { createInspector } from "./inspector.ts";
import { editPanel } from "./panel-settings.ts";
import { PlaybackBar } from "./playback-bar.ts";
import type { Moment } from "./plot-view.ts";
import { ProblemList } from "./problems.ts";
import { watchTheme } from "./theme.ts";

let model: Extract<ToPage, { type: "model" }> | undefined;
/** The layout has changes that are not saved, which a reload of the spec must not undo. */
let unsaved = false;
let overrides = new Map<string, InputOverride>();
let typed = new Map<string, string>();
let selected: { path: string; focus: boolean } | undefined;

const socket = new WebSocket(`ws://${location.host}/socket${location.search}`);
socket.binaryType = "arraybuffer";

function send(message: ToServer): void {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

const heading = html("h1", {}, "nefc");
const summary = html("p", { class: "summary" }, "Compiling…");
const status = html("span", { role: "status" });
const problems = new ProblemList(reveal);
const failure = html("div", { class: "failure", role: "alert" });
const search = html("input", { type: "search", placeholder: "Find an object  /", "aria-label": "Find an object" });
const revert = button("Revert", () => model && adopt(model.view), {
  hidden: "",
  title: "Go back to the spec's layout",
});
const main = html("main");

const theme = watchTheme(redraw);
const playback = new PlaybackBar(send, redraw, () => changed(false));
const graph = new GraphView(select, () => changed(false));
const inspector = createInspector({
  select: reveal,
  open: (panel) => board.open(panel),
  closed() {
    selected = undefined;
    graph.mark(undefined);
  },
});

document.body.replaceChildren(
  html(
    "header",
    {},
    heading,
    summary,
    status,
    search,
    button("Graph", () => board.open({ plot: "graph" }), { title: "Show the graph" }),
    revert,
    button("Save layout", save, { title: "Write the view key into the spec" }),
  ),
  problems.element,
  failure,
  html("div", { class: "middle" }, main, inspector.element),
  playback.element,
);

const board: Board = new Board(main, {
  graph: graph.element,
  changed,
  resized: redraw,
  edit: (item) => editPanel(item.panel, item.title, model?.vocabularies ?? [], (panel) => board.replace(item, panel)),
  download({ plot, panel }) {
    const table = plot?.table(moment());
    if (table) downloadCsv(`${panel.target}-${panel.plot}`, table);
  },
  type: (path, text, vocabulary) => send({ type: "expression", path, text, vocabulary }),
  override(path, dimension, value) {
    const length = model?.graph.objects.find((object) => object.path === path)?.dimensions ?? dimension + 1;
    const values = Array.from({ length }, (_, k) => (k === dimension ? value : (overrides.get(path)?.[k] ?? null)));
    overrides.set(path, values);
    send({ type: "input", path, values });
    redraw();
  },
});

const moment = (): Moment => {
  const { time, window, filter } = playback;
  return { time, window, filter, overrides, typed, theme: theme() };
};

let drawing = false;
let nextDraw = 0;

/** At most 30 frames a second, and fewer if they are slow, so that drawing leaves time for samples and for the user. */
function redraw(): void {
  if (drawing) return;
  drawing = true;
  const draw = () => {
    drawing = false;
    const start = performance.now();
    const now = moment();
    playback.draw();
    for (const { plot } of board.items.values()) plot?.draw(now);
    nextDraw = start + Math.max(25, 4 * (performance.now() - start));
  };
  setTimeout(() => requestAnimationFrame(draw), nextDraw - performance.now());
}

function select(path: string): void {
  selected = { path, focus: true };
  graph.mark(path);
  send({ type: "details", path });
}

function reveal(path: string): void {
  graph.reveal(path);
  select(path);
}

function sendPanels(): void {
  const plots = [...board.items.values()].filter(({ plot }) => plot);
  send({ type: "panels", panels: plots.map(({ id, panel }) => [id, panel]) });
}

function setUnsaved(value: boolean, text = ""): void {
  unsaved = value;
  revert.hidden = !value;
  status.className = "";
  setText(status, text);
}

function changed(feeds: boolean): void {
  setUnsaved(true);
  if (feeds) sendPanels();
  redraw();
}

function adopt(view: View): void {
  board.load(view.panels ?? []);
  playback.configure(view);
  if (model) graph.show(model.graph, view);
  if (unsaved) setUnsaved(false);
  sendPanels();
  redraw();
}

function currentView(): View {
  const { filter, window, state } = playback;
  return { ...model?.view, panels: board.layout, filter, window, speed: state?.speed, ...graph.arrangement };
}

let saving: View = {};

function save(): void {
  if (!model) return;
  saving = currentView();
  send({ type: "save", view: saving, revision: model.revision });
}

function receive(message: ToPage): void {
  switch (message.type) {
    case "model": {
      model = message;
      document.title = `${model.name} · nefc`;
      setText(heading, model.name);
      summary.title = [`${model.neurons.toLocaleString("en")} neurons`, model.description].filter(Boolean).join(" · ");
      setText(summary, summary.title);
      if (unsaved) {
        graph.show(model.graph, graph.arrangement);
        sendPanels();
      } else adopt(model.view);
      if (selected) send({ type: "details", path: selected.path });
      break;
    }
    case "problems":
      problems.setDiagnostics(message.diagnostics, model !== undefined);
      if (!model && message.diagnostics.some(({ severity }) => severity === "error")) setText(summary, "");
      break;
    case "warnings":
      for (const part of [problems, graph, inspector]) part.setWarnings(message.warnings);
      break;
    case "state":
      playback.setState(message, model?.dt ?? 0);
      overrides = new Map(message.held);
      typed = new Map(message.typed);
      for (const { plot } of board.items.values()) plot?.enter(message.run);
      setText(failure, message.failure ?? "");
      break;
    case "details":
      if (!model || message.details.path !== selected?.path) break;
      inspector.showDetails(message.details, model.graph, selected.focus);
      selected.focus = false;
      break;
    case "expression":
      for (const { panel, plot } of board.items.values())
        if (panel.target === message.path) plot?.box?.answer(message.error);
      break;
    case "feed":
      board.items.get(message.id)?.plot?.setFeed(message.feed, message.error, model?.dt ?? 0);
      break;
    case "saved":
      setUnsaved(message.error !== undefined, message.error ?? "Layout saved");
      if (message.error !== undefined) Object.assign(status, { className: "refused", title: message.error });
      else if (model) model = { ...model, view: saving, revision: message.revision ?? model.revision };
  }
}

function receiveSamples(buffer: ArrayBuffer): void {
  const header = new Int32Array(buffer, 0, SAMPLES_HEADER.length);
  const [id, run, step, samples] = header;
  const time = board.items.get(id)?.plot?.take(run, step, samples, new Float32Array(buffer, header.byteLength));
  if (time && run === playback.state?.run) playback.reach(time);
  send({ type: "taken" });
}

socket.onmessage = ({ data }: MessageEvent<string | ArrayBuffer>) => {
  if (typeof data === "string") receive(JSON.parse(data));
  else receiveSamples(data);
  redraw();
};
socket.onclose = ({ reason }) => {
  if (playback.state) playback.setState({ ...playback.state, playing: false, compiling: false }, model?.dt ?? 0);
  setText(
    failure,
    reason || "The viewer's server has stopped. Run nefc view again, and open the address that it prints.",
  );
};

search.oninput = () => model && inspector.search(model.graph, search.value);
search.onkeydown = ({ key }) => {
  const [first] = key === "Enter" && model ? inspector.search(model.graph, search.value) : [];
  if (first !== undefined) reveal(first);
};
document.addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target instanceof HTMLInputElement) return;
  event.preventDefault();
  search.select();
});

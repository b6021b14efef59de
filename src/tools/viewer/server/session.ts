/** One spec in the viewer: its last valid model, its run, and the page that controls them. Tasks run one at a time. */

import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import type { WebSocket } from "ws";
import { Build, type CompileOptions, checkOptions } from "../../../api/build.ts";
import { saturationWarnings } from "../../../api/saturation.ts";
import type { StartOptions } from "../../../backends/options.ts";
import { targetOf } from "../../../backends/target.ts";
import { readSpecFile } from "../../../io/read.ts";
import { MOST_STEPS, stepsIn } from "../../../ir/signal.ts";
import { requireTrial } from "../../../runtime/simulator.ts";
import { type Diagnostic, SpecError } from "../../../support/diagnostics/errors.ts";
import { graphOf } from "../../charts/graph.ts";
import { type Panel, TAKEN_OVER, type ToServer, type View, type ViewMode } from "../protocol.ts";
import { detailsOf } from "./details.ts";
import { Feeds, messageWithHint } from "./feeds.ts";
import { HeldInputs } from "./held-inputs.ts";
import { completeView, staleWarnings, writtenView } from "./layout.ts";
import { readMessage } from "./messages.ts";
import { FRAME, PlaybackPacer } from "./pacer.ts";
import { Page } from "./page.ts";
import { isExpected, type LiveRun } from "./run.ts";
import { saveView } from "./save.ts";
import { revisionOf, Sources } from "./sources.ts";
import { vocabulariesOf } from "./vocabularies.ts";
import { locateWarnings } from "./warnings.ts";

export interface SessionOptions extends CompileOptions, StartOptions {
  /** Receive the problems of each reading of the spec, and any fault in nefc itself. */
  readonly onProblems?: (diagnostics: readonly Diagnostic[]) => void;
  readonly onFault?: (error: unknown) => void;
}

interface Loaded {
  readonly sources: Sources;
  readonly build: Build;
  readonly feeds: Feeds;
  view: View;
  run: LiveRun;
}

const POLL_MILLISECONDS = 100;
const STATE_MILLISECONDS = 100;
const WARNINGS_MILLISECONDS = 1000;

export class ViewerSession {
  private loaded?: Loaded;
  /** The files of the last reading, whether or not it was good. */
  private watched: Sources;
  private diagnostics: readonly Diagnostic[] = [];
  private page?: Page;
  /** Undefined until the page has said which panels it shows. */
  private panels?: ReadonlyMap<number, Panel>;
  private readonly inputs = new HeldInputs();
  private readonly pacer = new PlaybackPacer();
  private mode: ViewMode;
  private runs = 0;
  private playing = false;
  private compiling = true;
  private looping = false;
  private closed = false;
  private stateSentAt = 0;
  private warningsSentAt = 0;
  private work: Promise<void> = Promise.resolve();

  private constructor(
    private readonly file: string,
    private readonly options: SessionOptions,
  ) {
    this.watched = new Sources(file);
    this.mode = options.mode ?? "spec";
  }

  /** Throws for what no edit of the spec could fix: a bad option, or a missing file. */
  static async of(file: string, options: SessionOptions): Promise<ViewerSession> {
    readSpecFile(file);
    await checkOptions(options);
    targetOf(options.backend);
    requireTrial(options.trial ?? 0);
    return new ViewerSession(file, options);
  }

  async begin(): Promise<void> {
    await this.enqueue(() => this.reload());
    void this.watch();
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.work;
    await this.loaded?.run.close();
  }

  attach(socket: WebSocket): void {
    this.page?.socket.close(TAKEN_OVER, "The viewer is open in another tab.");
    const page = new Page(socket);
    this.setPage(page);
    socket.on("error", () => socket.terminate());
    socket.on("close", () => this.page === page && this.setPage(undefined));
    socket.on("message", (data, isBinary) => {
      const message = isBinary || this.page !== page ? undefined : readMessage(`${data}`);
      if (message?.type === "taken") page.taken();
      else if (message) void this.enqueue(() => (this.page === page ? this.handle(message, page) : undefined));
    });
    if (this.compiling) this.sendState();
    void this.enqueue(() => {
      this.sendModel();
      this.page?.send({ type: "problems", diagnostics: this.diagnostics });
      this.sendState();
    });
  }

  private setPage(page: Page | undefined): void {
    this.page = page;
    this.panels = undefined;
  }

  private enqueue(task: () => void | Promise<void>): Promise<void> {
    this.work = this.work
      .then(() => (this.closed ? undefined : task()))
      .catch((error) => {
        this.playing = false;
        this.report(this.diagnose(error));
        this.sendState();
      });
    return this.work;
  }

  private diagnose(error: unknown): readonly Diagnostic[] {
    if (error instanceof SpecError) return error.diagnostics;
    if (!isExpected(error)) this.options.onFault?.(error);
    const hint = isExpected(error) && "hint" in error ? error.hint : "this is a fault in nefc; please report it";
    return [{ severity: "error", message: (error as Error).message, hint, file: this.file, path: "" }];
  }

  private report(diagnostics: readonly Diagnostic[]): void {
    this.diagnostics = diagnostics;
    this.options.onProblems?.(diagnostics);
    this.page?.send({ type: "problems", diagnostics });
  }

  /** Reloads once the files have been unchanged for one poll, since an editor may write in several steps. */
  private async watch(): Promise<void> {
    for (let earlier = ""; !this.closed; await sleep(POLL_MILLISECONDS, undefined, { ref: false })) {
      const stamp = this.watched.stamp();
      if (stamp === earlier) await this.enqueue(() => (this.watched.changed() ? this.reload() : undefined));
      earlier = stamp;
    }
  }

  private async compile<T>(work: () => Promise<T>): Promise<T> {
    this.compiling = true;
    this.sendState();
    await nextTurn();
    try {
      return await work();
    } finally {
      this.compiling = false;
      this.pacer.restart(performance.now());
    }
  }

  private optionsFor(mode: ViewMode): SessionOptions {
    return { ...this.options, mode: mode === "spec" ? undefined : mode };
  }

  /** Starts the model of these files from time 0. If that fails, the previous model stays. */
  private async load(sources: Sources, mode: ViewMode): Promise<Loaded> {
    const loaded = await this.compile(async () => {
      const options = this.optionsFor(mode);
      const build = await Build.read(this.file, options, undefined, sources.open());
      const view = completeView(build, writtenView(build));
      const feeds = new Feeds(build, options.trial);
      await feeds.show(this.panels ?? new Map(view.panels?.entries()));
      return { sources, build, feeds, view, run: await feeds.start(options) };
    });
    await this.loaded?.run.close();
    this.loaded = loaded;
    this.mode = mode;
    this.runs++;
    this.inputs.carryOver(loaded.build);
    return loaded;
  }

  private async reload(mode = this.mode): Promise<void> {
    const earlier = this.loaded?.view;
    this.watched = new Sources(this.file);
    try {
      const { build, view } = await this.load(this.watched, mode);
      if (view.speed !== earlier?.speed) this.pacer.speed = view.speed ?? 1;
      this.sendModel();
      this.report([...build.warnings, ...staleWarnings(build)]);
      this.setPlaying(this.playing || (view.play === true && !earlier?.play));
    } catch (error) {
      this.report(this.diagnose(error));
      this.sendState();
    }
  }

  private async handle(message: ToServer, page: Page): Promise<void> {
    if (message.type === "save") return this.save(message, page);
    if (message.type === "speed") this.pacer.speed = message.speed;
    if (message.type === "panels") this.panels = new Map(message.panels);
    // A spec that has failed in one mode may be valid in another.
    if (message.type === "mode" && this.watched !== this.loaded?.sources) await this.reload(message.mode);
    const { loaded } = this;
    if (!loaded) return this.sendState();
    switch (message.type) {
      case "details":
        return page.send({ type: "details", details: detailsOf(loaded.build, message.path) });
      case "play":
      case "pause":
        return this.setPlaying(message.type === "play");
      case "step":
        this.playing = false;
        await this.advance(loaded, 1);
        break;
      case "reset":
        await loaded.run.reset();
        this.runs++;
        this.pacer.restart(performance.now());
        break;
      case "mode":
        if (message.mode !== this.mode) await this.changeMode(loaded, message.mode);
        break;
      case "input":
        this.inputs.hold(loaded.build, message.path, message.values);
        break;
      case "expression":
        page.send({ type: "expression", path: message.path, error: this.inputs.type(loaded.build, message) });
        break;
      case "panels":
        await this.showPanels(loaded, new Map(message.panels));
    }
    this.sendState();
    this.sendFeeds();
  }

  /** A mode that the model cannot run in is reported, and the mode before it stays. */
  private async changeMode({ sources }: Loaded, mode: ViewMode): Promise<void> {
    const tell = (more: readonly Diagnostic[]): void =>
      this.page?.send({ type: "problems", diagnostics: [...this.diagnostics, ...more] });
    await this.load(sources, mode).then(
      () => tell([]),
      (error) => tell(this.diagnose(error)),
    );
  }

  private async showPanels(loaded: Loaded, panels: ReadonlyMap<number, Panel>): Promise<void> {
    const { feeds, run } = loaded;
    await feeds.show(panels);
    if (feeds.matches(run)) return;
    loaded.run = await this.compile(() => feeds.start(this.optionsFor(this.mode), run));
    await run.close();
  }

  private save({ view, revision }: Extract<ToServer, { type: "save" }>, page: Page): void {
    const { loaded } = this;
    if (!loaded) return void page.send({ type: "saved", error: "there is no model yet; mend the spec first" });
    try {
      const saved = saveView(loaded.sources, view, revision);
      loaded.view = view;
      page.send({ type: "saved", revision: saved });
      this.report(
        this.diagnostics.filter(({ path, severity }) => severity === "error" || path.split(".")[0] !== "view"),
      );
    } catch (error) {
      page.send({ type: "saved", error: messageWithHint(this.diagnose(error)[0]) });
    }
  }

  private setPlaying(playing: boolean): void {
    if (!this.playing) this.pacer.restart(performance.now());
    this.playing = playing && !this.loaded?.run.failure;
    this.sendState();
    if (!this.looping) void this.loop();
  }

  private async loop(): Promise<void> {
    this.looping = true;
    while (this.playing && !this.closed) {
      const started = performance.now();
      let behind = false;
      await this.enqueue(async () => {
        behind = await this.slice();
      });
      await (behind ? nextTurn() : sleep(Math.max(1, started + FRAME - performance.now())));
    }
    this.looping = false;
  }

  /** Does the steps that are due, unless no page is ready for them. Gives whether more are due. */
  private async slice(): Promise<boolean> {
    const { loaded, page, panels, pacer } = this;
    if (!loaded || !this.playing) return false;
    const started = performance.now();
    if (!page || !panels) {
      pacer.restart(started);
      return false;
    }
    const { dt, time } = loaded.build.model.header;
    const { steps: due, behind } = pacer.due(started, dt);
    if (due === 0 || !page.hasRoom(panels.size)) return false;
    const stop = stepsIn(this.options.time ?? (loaded.view.stop === "time" ? time : loaded.view.stop) ?? 0, dt);
    const left = (loaded.run.steps < stop ? Math.min(stop, MOST_STEPS) : MOST_STEPS) - loaded.run.steps;
    const steps = Math.min(due, left);
    await this.advance(loaded, steps);
    pacer.record(steps, dt, performance.now() - started);
    this.playing = steps < left && !loaded.run.failure;
    if (!this.playing || started - this.stateSentAt > STATE_MILLISECONDS) this.sendState();
    return behind;
  }

  private async advance({ run, feeds }: Loaded, steps: number): Promise<void> {
    if (run.failure) return;
    const samples = await run.advance(steps, this.inputs.overrides);
    // The ideal may just have failed, which changes the feeds.
    this.sendFeeds();
    if (this.page && this.panels) feeds.sendSamples(this.page, this.runs, samples);
  }

  private sendModel(): void {
    if (!this.loaded || !this.page) return;
    const { build, sources, view, feeds } = this.loaded;
    const { name, dt, neurons } = build.model.header;
    feeds.forget();
    this.panels = undefined;
    this.page.send({
      type: "model",
      name,
      description: build.written.root.value.description ?? "",
      revision: revisionOf(sources.bytes()),
      dt,
      neurons,
      graph: graphOf(build.model),
      view: completeView(build, view),
      vocabularies: [...vocabulariesOf(build).keys()],
    });
  }

  private sendFeeds(): void {
    if (this.page && this.panels) this.loaded?.feeds.tell(this.page, this.runs, this.loaded.run, this.inputs.overrides);
  }

  private sendWarnings(): void {
    const now = performance.now();
    if (!this.loaded || !this.page || this.compiling) return;
    if (this.playing && now - this.warningsSentAt < WARNINGS_MILLISECONDS) return;
    this.warningsSentAt = now;
    const { model, warnings } = this.loaded.build;
    const all = [...warnings, ...saturationWarnings(this.loaded.run.saturation, model, model.header.name)];
    this.page.send({ type: "warnings", warnings: locateWarnings(model, all) });
  }

  private sendState(): void {
    this.sendWarnings();
    const { playing, compiling, mode, pacer } = this;
    const failure = this.loaded?.run.failure;
    this.stateSentAt = performance.now();
    this.page?.send({
      type: "state",
      playing,
      compiling,
      run: this.runs,
      steps: this.loaded?.run.steps ?? 0,
      speed: pacer.speed,
      pace: playing ? pacer.pace : 0,
      mode,
      ...this.inputs.state,
      failure: failure && messageWithHint(failure),
    });
  }
}

/** The open panels of one model, and what the page has been told of each. */

import { isDeepStrictEqual } from "node:util";
import type { Build } from "../../../api/build.ts";
import { isPanel } from "../../../frontend/readers/view.ts";
import { Rejection } from "../../../support/diagnostics/problems.ts";
import type { Feed, InputOverrides, Panel } from "../protocol.ts";
import type { Page } from "./page.ts";
import { type PanelPlan, plotOf, signalAt, type Tap } from "./plots.ts";
import { isExpected, LiveRun, type LiveRunOptions, type Samples } from "./run.ts";
import { type InitialWeights, initialWeights, staticFeed } from "./static-plots.ts";

export const messageWithHint = ({ message, hint }: { readonly message: string; readonly hint?: string }): string =>
  hint ? `${message}; ${hint}` : message;

/** The message of an expected error. A fault in nefc is rethrown. */
export function reasonOf(error: unknown): string {
  if (error instanceof Rejection && error.problem) return messageWithHint(error.problem);
  if (isExpected(error)) return messageWithHint("diagnostics" in error ? error.diagnostics[0] : error);
  throw error;
}

interface Entry {
  /** The panel's settings, without its position, label and range. */
  readonly key: string;
  readonly plot?: PanelPlan;
  readonly weights?: InitialWeights;
  readonly error?: string;
  /** What the page was last sent: whether the feed had an ideal, and the run of its first sample. */
  told?: { readonly ideal: boolean; readonly run: number };
}

const keyOf = (panel: unknown): string =>
  isPanel(panel)
    ? JSON.stringify([
        panel.plot,
        panel.target,
        panel.index,
        panel.vocabulary,
        panel.basis,
        panel.domain,
        panel.overlay,
      ])
    : "";

export class Feeds {
  private entries = new Map<number, Entry>();

  constructor(
    private readonly build: Build,
    private readonly trial = 0,
  ) {}

  async show(panels: ReadonlyMap<number, Panel>): Promise<void> {
    const entries = new Map<number, Entry>();
    for (const [id, panel] of panels) {
      const known = this.entries.get(id);
      entries.set(id, known?.plot && known.key === keyOf(panel) ? known : await this.open(panel));
    }
    this.entries = entries;
  }

  private async open(panel: Panel): Promise<Entry> {
    const key = keyOf(panel);
    if (!key) return { key, error: "the settings of this panel are not valid" };
    try {
      const plot = plotOf(this.build, panel, this.trial);
      if (plot.staticCurves) return { key, plot: { feed: await staticFeed(this.build, panel, plot.staticCurves) } };
      return {
        key,
        plot,
        weights: plot.tap?.recordedMatrix && (await initialWeights(this.build, plot.tap.recordedMatrix)),
      };
    } catch (error) {
      return { key, error: reasonOf(error) };
    }
  }

  private taps(): Tap[] {
    return [...this.entries.values()].flatMap(({ plot }) => plot?.tap ?? []);
  }

  /** Whether a run has just the probes that the panels need. */
  matches(run: LiveRun): boolean {
    return isDeepStrictEqual(new Set(this.taps().map(({ name }) => name)), new Set(run.taps.keys()));
  }

  /** Starts a run for the open panels. A panel that does not compile gets its own error, and stops no other. */
  async start(options: LiveRunOptions, earlier?: LiveRun): Promise<LiveRun> {
    const start = (taps: readonly Tap[]): Promise<LiveRun> => LiveRun.start(this.build, taps, options, earlier);
    try {
      return await start(this.taps());
    } catch (error) {
      if (!isExpected(error)) throw error;
    }
    if (!earlier) await (await start([])).close();
    for (const [id, { key, plot }] of this.entries) {
      if (!plot?.tap || earlier?.taps.has(plot.tap.name)) continue;
      await start([plot.tap]).then(
        (run) => run.close(),
        (error) => this.entries.set(id, { key, error: reasonOf(error) }),
      );
    }
    return start(this.taps());
  }

  forget(): void {
    for (const entry of this.entries.values()) entry.told = undefined;
  }

  /** Sends the feeds that the page lacks. Sliders and weights also get one sample, to show before the first step. */
  tell(page: Page, runs: number, run: LiveRun, overrides: InputOverrides): void {
    for (const [id, entry] of this.entries) {
      const { plot, weights, error, told } = entry;
      const ideal = plot?.tap !== undefined && run.hasIdeal(plot.tap);
      if (told?.ideal !== ideal) page.send({ type: "feed", id, feed: plot && this.feedOf(plot, ideal, run), error });
      if (plot?.slider && told?.run !== runs) {
        const { input, index } = plot.slider;
        const own = signalAt(input, index, run.steps, this.build.model.header.dt, this.trial);
        const values = index.map((dimension, k) => overrides.get(input.path)?.[dimension] ?? own[k]);
        page.sendSamples(id, runs, run.steps, 1, values);
      }
      if (weights && told?.run !== runs && (run.steps === 0 || !weights.learned))
        page.sendSamples(id, runs, run.steps, 1, weights.values);
      entry.told = { ideal, run: runs };
    }
  }

  private feedOf({ feed, tap }: PanelPlan, ideal: boolean, { idealFailure }: LiveRun): Feed {
    const lost = tap?.ideal && idealFailure ? `no ideal: ${idealFailure.message}` : undefined;
    const note = [feed.note, lost].filter(Boolean).join("; ") || undefined;
    return { ...feed, note, width: tap?.size ?? 0, every: tap?.every ?? 1, ideal };
  }

  sendSamples(page: Page, runs: number, all: ReadonlyMap<string, Samples>): void {
    for (const [id, { plot }] of this.entries) {
      const samples = plot?.tap && all.get(plot.tap.name);
      if (samples) page.sendSamples(id, runs, samples.first, samples.count, samples.values);
    }
  }
}

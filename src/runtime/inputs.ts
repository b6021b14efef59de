/** Computes a run's inputs: the spec's signals, and the values that a program gives in their place. */

import { inputWidth, paddedLanes } from "../ir/plan/effects.ts";
import type { Plan } from "../ir/plan/plan.ts";
import { clock } from "../ir/signal.ts";
import { UsageError } from "../support/diagnostics/errors.ts";
import { count, listing } from "../support/diagnostics/format.ts";
import { composed } from "../support/unicode.ts";
import type { Engine } from "./engine.ts";
import { constantSampler, createSampler, isSteady, piecesOf, type Sampler } from "./signals.ts";

/** A rule's gate has two values: whether it is on, and whether an update is due too. */
const FROZEN = [0, 0];

interface Feed {
  readonly name?: string;
  readonly offset: number;
  readonly sampler: Sampler;
  readonly pieceAt: (step: number) => number;
  /** The constant piece of the signal that the engine's first `rows` rows hold already. */
  piece: number;
  rows: number;
}

/** Rows of values for the steps from `first` on. */
interface Playback {
  readonly name: string;
  readonly offset: number;
  readonly size: number;
  first: number;
  values: Float64Array;
}

export class Inputs {
  readonly fixed = new Map<string, readonly number[]>();
  /** Inputs with only some dimensions fixed. A dimension with `null` follows its signal. */
  readonly overrides = new Map<string, readonly (number | null)[]>();
  private playback?: Playback;
  private feeds: readonly Feed[] = [];
  private varying: readonly Feed[] = [];
  /** How many of the engine's rows already hold the steady signals. */
  private steadyRows = 0;
  private trial?: number;
  private readonly sizes: ReadonlyMap<string, number>;
  private readonly times: Float64Array;
  private readonly timeOf: (step: number) => number;
  private readonly stride: number;

  constructor(
    private readonly plan: Plan,
    private readonly engine: Engine,
  ) {
    this.sizes = new Map(plan.header.inputs.map(({ name, size }) => [name, size]));
    this.times = new Float64Array(engine.block);
    this.timeOf = clock(plan.header.dt);
    this.stride = paddedLanes(inputWidth(plan));
  }

  /** Goes back to the spec's own signals. */
  reset(trial: number): void {
    const { signals, header } = this.plan;
    let end = 0;
    if (trial !== this.trial)
      this.feeds = signals.map(({ name, signal }) => {
        end += signal.size;
        const sampler = createSampler(signal, header.dt, trial, this.engine.inputs instanceof Float32Array);
        return { name, offset: end - signal.size, sampler, pieceAt: piecesOf(signal, header.dt), piece: 0, rows: 0 };
      });
    this.trial = trial;
    this.fixed.clear();
    this.overrides.clear();
    this.playback = undefined;
    this.varying = this.feeds.filter((_, k) => !isSteady(signals[k].signal));
    this.steadyRows = 0;
    for (const feed of this.feeds) feed.rows = 0;
    for (const { gates } of header.learners ?? [])
      for (const { input, frozen } of gates) if (frozen) this.fixed.set(input, FROZEN);
  }

  /** Writes the engine's inputs for a block. */
  feed(first: number, steps: number): void {
    const isPlain = this.fixed.size === 0 && this.overrides.size === 0;
    const feeds = isPlain && steps <= this.steadyRows ? this.varying : this.feeds;
    if (feeds.length > 0) this.sample(feeds, first, steps, isPlain && !this.playback);
    this.steadyRows = isPlain ? Math.max(this.steadyRows, steps) : 0;
    const { playback, stride } = this;
    if (!playback) return;
    const { offset, size, values } = playback;
    const { inputs } = this.engine;
    for (let row = 0, at = (first - playback.first) * size; row < steps && at < values.length; row++)
      for (let k = 0; k < size; k++) inputs[offset + row * stride + k] = values[at++];
  }

  private sample(feeds: readonly Feed[], first: number, steps: number, isPlain: boolean): void {
    const times = this.times.subarray(0, steps);
    for (let k = 0; k < steps; k++) times[k] = this.timeOf(first + k);
    for (const feed of feeds) {
      const { name, offset, sampler, pieceAt } = feed;
      const piece = isPlain ? pieceAt(first) : Number.NaN;
      const isConstant = piece === pieceAt(first + steps - 1);
      if (isConstant && piece === feed.piece && steps <= feed.rows) continue;
      feed.piece = piece;
      feed.rows = isConstant ? steps : 0;
      const fixed = name === undefined ? undefined : this.fixed.get(name);
      (fixed ? constantSampler(fixed) : sampler)(
        { first, times },
        { data: this.engine.inputs, offset, stride: this.stride },
      );
      for (const [k, value] of (name === undefined ? undefined : this.overrides.get(name))?.entries() ?? []) {
        if (value === null) continue;
        for (let row = 0; row < steps; row++) this.engine.inputs[offset + row * this.stride + k] = value;
      }
    }
  }

  private sizeOf(name: string): number {
    const size = this.sizes.get(name);
    if (size !== undefined) return size;
    throw new UsageError(`there is no input "${name}"`, `the inputs are: ${listing([...this.sizes.keys()]) || "none"}`);
  }

  /** Gives one input a row of values for each step from `first` on. The caller must cover every step that runs. */
  play(name: string, first: number, values: Float64Array): void {
    if (this.playback?.name !== name) {
      const size = this.sizeOf(name);
      this.playback = { name, offset: this.feeds.find((feed) => feed.name === name)?.offset ?? 0, size, first, values };
    }
    if (values.length % this.playback.size !== 0)
      throw new UsageError(
        `input "${name}" got ${values.length} values, which are no whole rows`,
        "give a row for each step",
      );
    this.playback.first = first;
    this.playback.values = values;
  }

  set(written: string, value: number | ArrayLike<number> | null): void {
    const name = composed(written);
    const size = this.sizeOf(name);
    if (value === null) {
      this.fixed.delete(name);
      return;
    }
    const values = typeof value === "number" ? [value] : Array.from(value);
    if (values.length !== size)
      throw new UsageError(
        `input "${name}" has ${count(size, "dimension")}, but got ${values.length}`,
        `give ${count(size, "number")}`,
      );
    if (!values.every(Number.isFinite))
      throw new UsageError(`input "${name}" got [${listing(values.map(String))}]`, "give finite numbers");
    this.fixed.set(name, values);
  }

  setLearning(connection: string, on: boolean): void {
    const { learners = [] } = this.plan.header;
    const learner = learners.find(({ name }) => name === composed(connection));
    if (!learner) {
      const known = `the connections that learn are: ${listing(learners.map(({ name }) => name)) || "none"}`;
      throw new UsageError(`there is no connection "${connection}" that learns`, known);
    }
    if (typeof on !== "boolean")
      throw new UsageError(`setLearning needs true or false, not ${on}`, "false freezes the weights");
    for (const { input } of learner.gates) {
      if (on) this.fixed.delete(input);
      else this.fixed.set(input, FROZEN);
    }
  }
}

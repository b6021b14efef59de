/** Runs an engine block by block, with its inputs, probes, modules and checkpoints. */

import { resolvePath } from "../ir/model/aliases.ts";
import type { Identity } from "../ir/model/identity.ts";
import { paddedLanes, recordersOf } from "../ir/plan/effects.ts";
import type { Plan } from "../ir/plan/plan.ts";
import { clock, MOST_STEPS, stepsIn } from "../ir/signal.ts";
import { RunError, UsageError } from "../support/diagnostics/errors.ts";
import { count, listing } from "../support/diagnostics/format.ts";
import { brokenStates } from "./broken-states.ts";
import { decodeCheckpoint, encodeCheckpoint, type StateEntry } from "./checkpoint/file.ts";
import { carryOver, fitCheckpoint, takeEntries } from "./checkpoint/snapshot.ts";
import { type Engine, samplesIn } from "./engine.ts";
import { Inputs } from "./inputs.ts";
import { type MatrixChannel, matrixChannel } from "./matrix-probes.ts";
import type { ModuleNode } from "./modules.ts";
import { warnOfUnknown } from "./options.ts";
import type { Profile, ProfileRow } from "./profile.ts";
import { Ranges, type Saturation } from "./ranges.ts";
import { type Block, type Channel, copySamples, type Trace } from "./samples.ts";
import { Settings, type SettingValue } from "./settings.ts";

export function requireTrial(trial: number): number {
  if (Number.isSafeInteger(trial) && trial >= 0) return trial;
  throw new UsageError(`trial must be a whole number from 0 up, not ${trial}`, "leave it out for trial 0");
}

/** What a simulator needs from outside for its checkpoints. */
export interface Checkpointing {
  identify(): Identity | undefined;
  /** Without `files`, a checkpoint can be saved and resumed only as bytes. */
  readonly files?: () => Promise<{
    readCheckpoint(path: string): Uint8Array;
    writeCheckpoint(path: string, bytes: Uint8Array): void;
  }>;
}

/** Yield to the event loop this often, so that timers, signals and a worker's exit are handled. */
const TURN_MILLISECONDS = 50;

/** A running model. */
export class Simulator {
  readonly dt: number;
  readonly probes: readonly Channel[];
  readonly threads: number;
  private done = 0;
  /** The last step in which a module was called. */
  private hostStep = 0;
  private state: "idle" | "running" | "failed" | "closed" = "idle";

  private readonly inputs: Inputs;
  private readonly ranges: Ranges;
  private readonly timeOf: (step: number) => number;
  private readonly matrices: MatrixChannel[] = [];
  private readonly settings: Settings;

  /** @internal */
  constructor(
    private readonly plan: Plan,
    private readonly engine: Engine,
    private trial: number,
    private readonly modules: readonly ModuleNode[] = [],
    private readonly timing?: Profile,
    private readonly checkpointing: Checkpointing = { identify: () => plan.identity },
  ) {
    this.dt = plan.header.dt;
    this.threads = engine.threads;
    this.timeOf = clock(this.dt);
    this.inputs = new Inputs(plan, engine);
    this.ranges = new Ranges(plan, engine);
    const recorders = recordersOf(plan);
    this.probes = plan.probes.map((probe) => {
      if ("product" in probe) return this.matrices[this.matrices.push(matrixChannel(probe, engine, engine.block)) - 1];
      const { name, size, columns, recorder, offset } = probe;
      const { every, size: width } = recorders[recorder];
      const data = engine.recordings[recorder];
      return { name, columns, dimensions: size, every, data, offset, stride: paddedLanes(width) };
    });
    this.settings = new Settings(plan, engine);
    this.inputs.reset(trial);
    const slots = engine.slots();
    engine.host = (call, step) => {
      this.hostStep = step;
      modules[call].step(this.timeOf(step), slots);
    };
    engine.reset(trial);
  }

  /** The steps done so far, and the simulated time that they make. */
  get steps(): number {
    return this.done;
  }

  get time(): number {
    return this.timeOf(this.done);
  }

  /** With the option `profile`: the time so far of each kernel and each transfer, the longest first. */
  get profile(): ProfileRow[] {
    return this.timing?.rows ?? [];
  }

  /** The ensembles that have been driven beyond their radius since the last reset or resume. */
  get saturation(): Saturation[] {
    return this.ranges.report();
  }

  /** Runs for `seconds` (by default the spec's `time`), and gives the probes' samples from that interval. */
  async run(seconds: number = this.plan.header.time): Promise<Record<string, Trace>> {
    const after = this.done;
    const steps = this.stepsFor(seconds);
    const traces = this.probes.map(({ dimensions, every }): Trace => {
      const time = new Float64Array(samplesIn(after, steps, every));
      for (let k = 0, first = Math.floor(after / every) + 1; k < time.length; k++)
        time[k] = this.timeOf((first + k) * every);
      return { time, data: new Float32Array(time.length * dimensions), dimensions };
    });
    await this.stream(seconds, (block) => {
      this.probes.forEach((channel, k) => {
        const earlier = samplesIn(after, block.after - after, channel.every);
        copySamples(block, channel, traces[k].data, earlier * channel.dimensions);
      });
    });
    return Object.fromEntries(this.probes.map(({ name }, k) => [name, traces[k]]));
  }

  /** Runs for `seconds` in bounded memory, passing each block to `consume`. `signal` ends the run at a whole step. */
  async stream(
    seconds: number,
    consume: (block: Block) => void | Promise<void>,
    options?: { readonly signal?: AbortSignal },
  ): Promise<void> {
    if (options) warnOfUnknown("stream", options, { signal: true });
    const signal = options?.signal;
    this.require("idle");
    let end = this.done + this.stepsFor(seconds);
    this.state = "running";
    try {
      const lengthAfter = (step: number): number => Math.min(this.engine.block, end - step);
      // An engine with `submit` is kept one block ahead.
      const lead = this.engine.submit ? this.engine.block : 0;
      for (let turn = performance.now(), fed = this.done; this.done < end; ) {
        if (signal?.aborted) end = fed;
        if (this.done === end) break;
        const after = this.done;
        const requested = lengthAfter(this.done);
        for (; fed < end && fed <= after + lead; fed += lengthAfter(fed)) {
          this.feed(fed + 1, lengthAfter(fed));
          this.engine.submit?.(fed, lengthAfter(fed));
        }
        let failure: unknown;
        this.hostStep = after + 1;
        const steps = await this.engine.advance(after, requested).catch((error) => {
          // The steps before a module's exception are valid, so their samples are delivered first.
          failure = error;
          return this.hostStep - after - 1;
        });
        for (const channel of this.matrices) channel.fill(samplesIn(after, steps, channel.every));
        let started = performance.now();
        this.ranges.take(after, steps);
        this.timing?.transfer("watching the radii", started);
        this.done += steps;
        started = performance.now();
        await consume({ after, steps, channels: this.probes });
        this.timing?.transfer("handing on the samples", started);
        if (steps < requested) throw failure ?? (await this.nonFiniteErrorWithStates());
        if (performance.now() - turn < TURN_MILLISECONDS) continue;
        await new Promise((resolve) => (globalThis.setImmediate ?? setTimeout)(resolve));
        this.require("running");
        turn = performance.now();
      }
      if (this.state === "running") this.state = "idle";
    } catch (error) {
      if (this.state === "running") this.state = "failed";
      throw error;
    }
  }

  /** @internal Whether `stepOnce` can be used. */
  get stepsAtOnce(): boolean {
    return this.engine.step !== undefined && this.matrices.length === 0 && this.plan.watches.length === 0;
  }

  /**
   * @internal One step, whose samples are then the first of each channel. A closed loop takes a step at a time, and
   * the promises and clocks of `stream` would cost it more than a small model does.
   */
  stepOnce(): Promise<void> | undefined {
    if (this.state !== "idle") this.require("idle");
    this.inputs.feed(this.done + 1, 1);
    this.state = "failed";
    const steps = this.engine.step?.(this.done) ?? 0;
    return typeof steps === "number" ? this.endStep(steps) : steps.then((done) => this.endStep(done));
  }

  private endStep(steps: number): undefined {
    if (steps === 0) throw this.nonFiniteError();
    this.done++;
    this.state = "idle";
  }

  /** Holds an input at a value until it is set again. `null` goes back to the spec's signal. */
  setInput(name: string, value: number | ArrayLike<number> | null): void {
    this.inputs.set(resolvePath(this.plan.header, name), value);
  }

  /** @internal Gives an input a row of values for each of the next steps. */
  playInput(name: string, values: Float64Array): void {
    this.require("idle");
    this.inputs.play(name, this.done + 1, values);
  }

  /** Freezes a connection's weights, or lets its rules learn whenever they are `enabled`. */
  setLearning(connection: string, on: boolean): void {
    this.inputs.setLearning(resolvePath(this.plan.header, connection), on);
  }

  /** Changes `CONNECTION.transform`, `.bias`, `.decoders`, `.synapse` or `.rate` of a `mutable` connection. A reset keeps it. */
  set(path: string, value: SettingValue): void {
    this.require("idle", "failed");
    this.settings.set(resolvePath(this.plan.header, path), value);
  }

  /** Gives a checkpoint from which the run can be resumed, and writes it if there is a path. */
  async save(path?: string): Promise<Uint8Array> {
    this.require("idle");
    const bytes = encodeCheckpoint({
      identity: this.identity(),
      steps: this.done,
      trial: this.trial,
      held: [...this.inputs.fixed],
      settings: [...this.settings.values].map(([name, values]) => [name, [...values]]),
      modules: this.modules.map((node) => [node.name, node.save()]),
      entries: await takeEntries(this.plan, this.engine),
    });
    if (path !== undefined) (await this.files()).writeCheckpoint(path, bytes);
    return bytes;
  }

  /** Resumes from a checkpoint of the same model, made on any backend. A refused checkpoint changes nothing. */
  async resume(source: string | Uint8Array): Promise<void> {
    this.require("idle", "failed");
    const saved = decodeCheckpoint(typeof source === "string" ? (await this.files()).readCheckpoint(source) : source);
    const fill = fitCheckpoint(saved, this.identity(), this.plan);
    const states = new Map(saved.modules);
    this.settings.values.clear();
    for (const [name, values] of saved.settings) this.settings.values.set(name, Float64Array.from(values));
    await this.reset({ trial: saved.trial });
    await fill(this.engine);
    for (const node of this.modules) node.restore(states.get(node.name));
    this.inputs.fixed.clear();
    for (const [name, values] of saved.held) this.inputs.fixed.set(name, values);
    this.done = saved.steps;
  }

  /** @internal The state entries: all that lasts from step to step, by name. */
  entries(): Promise<StateEntry[]> {
    this.require("idle");
    return takeEntries(this.plan, this.engine);
  }

  /** @internal Resumes after `steps`, from the entries of a model with other probes. Gives the keys that do not fit. */
  async takeEntries(entries: readonly StateEntry[], steps: number): Promise<string[]> {
    this.require("idle");
    const lost = await carryOver(entries, this.plan, this.engine);
    this.done = steps;
    return lost;
  }

  /** @internal Takes the state and the modules of a simulator of the same model with other probes. */
  async takeOver(other: Simulator): Promise<void> {
    await this.takeEntries(await other.entries(), other.done);
    const modules = new Map(other.modules.map((node) => [node.name, node]));
    for (const node of this.modules) node.takeOver(modules.get(node.name) ?? node);
  }

  /** @internal Holds the dimensions of an input that are not `null`, until the next reset. */
  overrideInput(name: string, values: readonly (number | null)[]): void {
    this.inputs.overrides.set(name, values);
  }

  /** @internal Throws unless `save` can work, so that a long run need not find that out at its end. */
  requireSavable(): void {
    this.identity();
    for (const node of this.modules) node.save();
  }

  private identity(): Identity {
    const identity = this.checkpointing.identify();
    if (identity) return identity;
    throw new UsageError("this model was compiled without the names that a checkpoint needs", "compile its spec again");
  }

  private files(): ReturnType<NonNullable<Checkpointing["files"]>> {
    if (this.checkpointing.files) return this.checkpointing.files();
    throw new UsageError(
      "a compiled model.js reads and writes no files",
      "keep the bytes that save() gives, and hand them to resume()",
    );
  }

  /** Goes back to time 0, the first weights and the spec's own inputs. Another trial has the same neurons, with fresh noise. */
  async reset(options: { trial?: number } = {}): Promise<void> {
    warnOfUnknown("reset", options, { trial: true });
    const { trial = this.trial } = options;
    this.require("idle", "failed");
    this.trial = requireTrial(trial);
    this.inputs.reset(trial);
    this.ranges.reset();
    this.engine.reset(trial);
    for (const node of this.modules) node.reset();
    this.settings.restore();

    this.done = 0;
    this.state = "idle";
  }

  async close(): Promise<void> {
    if (this.state === "closed") return;
    this.require("idle", "failed");
    this.state = "closed";
    this.engine.close();
  }

  private require(...states: Simulator["state"][]): void {
    if (states.includes(this.state)) return;
    if (this.state === "closed") throw new UsageError("the simulator is closed", "start another with model.start()");
    if (this.state === "failed") throw new UsageError("the simulator's last run failed", "call reset() first");
    throw new UsageError("the simulator is still running", "await each call before the next");
  }

  private stepsFor(seconds: number): number {
    const steps = stepsIn(seconds, this.dt);
    if (typeof seconds === "number" && seconds >= 0 && this.done + steps <= MOST_STEPS) return steps;
    throw new UsageError(
      `cannot run for ${typeof seconds === "number" ? `${seconds} s` : `a ${typeof seconds}`}`,
      `give a number of seconds from 0 up, within ${count(MOST_STEPS, "step")} in all`,
    );
  }

  private feed(first: number, steps: number): void {
    const started = performance.now();
    this.inputs.feed(first, steps);
    this.timing?.transfer("computing the inputs", started);
  }

  private firstNonFiniteSlot(): number {
    const slots = this.engine.slots();
    return this.plan.owners.findIndex((owner, k) => owner >= 0 && !Number.isFinite(Math.fround(slots[k])));
  }

  private async nonFiniteErrorWithStates(): Promise<RunError> {
    const { owners, labels } = this.plan;
    return this.nonFiniteError(await brokenStates(this.plan, this.engine, labels[owners[this.firstNonFiniteSlot()]]));
  }

  /** @param states The names of the neuron states that are not finite. */
  private nonFiniteError(states: readonly string[] = []): RunError {
    const slots = this.engine.slots();
    const { owners, labels } = this.plan;
    const slot = this.firstNonFiniteSlot();
    if (this.plan.learned.includes(labels[owners[slot]])) {
      const message = `${labels[owners[slot]]} have diverged at t = ${this.timeOf(this.done + 1)} s`;
      return new RunError(message, "give its rule a lower rate, and check the sign of its error");
    }
    const where = states.length > 0 ? `, in ${listing(states.map((name) => `"${name}"`))}` : "";
    const value = Number.isNaN(slots[slot]) ? "NaN" : "infinite";
    return new RunError(
      `${labels[owners[slot]]} is not finite at t = ${this.timeOf(this.done + 1)} s: it turned ${value}${where}`,
      "look for a division by zero, a root or logarithm of a negative number, an index that is fractional or out of range, or feedback that grows without bound; a neuron's state may need a smaller max_step",
    );
  }
}

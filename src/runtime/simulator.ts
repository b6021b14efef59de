import { inputWidth, paddedLanes, recordersOf } from "../ir/effects.ts";
import { RunError, UsageError } from "../ir/errors.ts";
import type { Plan } from "../ir/plan.ts";
import { clock, MOST_STEPS, stepsIn } from "../ir/signal.ts";
import { count, listing } from "../ir/words.ts";
import { type Engine, type Floats, samplesIn } from "./engine.ts";
import type { MatrixChannel } from "./matrix-probes.ts";
import { matrixChannel } from "./matrix-probes.ts";
import type { ModuleNode } from "./modules.ts";
import type { Profile, ProfileRow } from "./profile.ts";
import type { SettingValue } from "./settings.ts";
import { Settings } from "./settings.ts";
import { constantSampler, createSampler, type Sampler } from "./signals.ts";

/** A probe's samples. `data` is samples × dimensions, row by row. */
export interface Trace {
  readonly time: Float64Array;
  readonly data: Float32Array;
  readonly dimensions: number;
}

export interface ProbeInfo {
  readonly name: string;
  readonly dimensions: number;
  /** A name for each dimension, where they have names. */
  readonly columns?: readonly string[];
  /** It samples at the steps divisible by this. */
  readonly every: number;
}

/** Dimension `k` of a block's sample `r` is `data[offset + r * stride + k]`. */
export interface Channel extends ProbeInfo {
  readonly data: Floats;
  readonly offset: number;
  readonly stride: number;
}

/** The samples of the `steps` steps after step `after`. They are overwritten by the next block. */
export interface Block {
  readonly after: number;
  readonly steps: number;
  readonly channels: readonly Channel[];
}

/** Copies a block's samples of one probe to `target`, and gives how many values they were. */
export function copySamples({ after, steps }: Block, channel: Channel, target: Floats, start: number): number {
  const { data, offset, stride, dimensions, every } = channel;
  const samples = samplesIn(after, steps, every);
  for (let row = 0, at = start; row < samples; row++) {
    for (let k = 0; k < dimensions; k++) target[at++] = data[offset + row * stride + k];
  }
  return samples * dimensions;
}

export function requireTrial(trial: number): number {
  if (Number.isSafeInteger(trial) && trial >= 0) return trial;
  throw new UsageError(`trial must be a whole number from 0 up, not ${trial}`, "leave it out for trial 0");
}

interface Feed {
  readonly name?: string;
  readonly offset: number;
  readonly sampler: Sampler;
}

/** The event loop gets a turn this often, so that timers, signals and workers' deaths are heard. */
const TURN_MILLISECONDS = 50;

/** A rule's gate has two values: whether it is on, and whether an update is due too. */
const FROZEN = constantSampler([0, 0]);

/** A running model. */
export class Simulator {
  readonly dt: number;
  readonly probes: readonly Channel[];
  readonly threads: number;
  private done = 0;
  /** The last step in which a module was called. */
  private hostStep = 0;
  private state: "idle" | "running" | "failed" | "closed" = "idle";

  private feeds: readonly Feed[];
  private readonly overrides = new Map<string | undefined, Sampler>();
  private readonly inputSizes: ReadonlyMap<string, number>;
  private readonly times: Float64Array;
  private readonly timeOf: (step: number) => number;
  private readonly inputStride: number;
  private readonly matrices: MatrixChannel[] = [];
  private readonly settings: Settings;

  /** @internal */
  constructor(
    private readonly plan: Plan,
    private readonly engine: Engine,
    private trial: number,
    private readonly modules: readonly ModuleNode[] = [],
    private readonly timing?: Profile,
  ) {
    this.dt = plan.header.dt;
    this.threads = engine.threads;
    this.timeOf = clock(this.dt);
    this.times = new Float64Array(engine.block);
    this.inputStride = paddedLanes(inputWidth(plan));
    this.inputSizes = new Map(plan.header.inputs.map(({ name, size }) => [name, size]));
    const recorders = recordersOf(plan);
    this.probes = plan.probes.map((probe) => {
      if ("product" in probe)
        return this.matrices[this.matrices.push(matrixChannel(probe, engine, this.times.length)) - 1];
      const { name, size, columns, recorder, offset } = probe;
      const { every, size: width } = recorders[recorder];
      return {
        name,
        columns,
        dimensions: size,
        every,
        data: engine.recordings[recorder],
        offset,
        stride: paddedLanes(width),
      };
    });
    this.settings = new Settings(plan, engine);
    this.releaseInputs();

    this.feeds = this.createFeeds();
    const cells = engine.cells();
    engine.host = (call, step) => {
      this.hostStep = step;
      modules[call].step(this.timeOf(step), cells);
    };
    engine.reset(trial);
  }

  private createFeeds(): Feed[] {
    let end = 0;
    return this.plan.signals.map(({ name, signal }) => {
      end += signal.size;
      return { name, offset: end - signal.size, sampler: createSampler(signal, this.dt, this.trial) };
    });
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

  /** Goes on for `seconds` (by default the spec's `time`), and gives the probes' samples from that stretch. */
  async run(seconds: number = this.plan.header.time): Promise<Record<string, Trace>> {
    const [after, steps] = [this.done, this.stepsFor(seconds)];
    const traces = this.probes.map(({ dimensions, every }): Trace => {
      const time = new Float64Array(samplesIn(after, steps, every));
      for (let k = 0, first = Math.floor(after / every) + 1; k < time.length; k++)
        time[k] = this.timeOf((first + k) * every);
      return { time, data: new Float32Array(time.length * dimensions), dimensions };
    });
    await this.stream(seconds, (block) => {
      this.probes.forEach((channel, k) => {
        copySamples(
          block,
          channel,
          traces[k].data,
          samplesIn(after, block.after - after, channel.every) * channel.dimensions,
        );
      });
    });
    return Object.fromEntries(this.probes.map(({ name }, k) => [name, traces[k]]));
  }

  /** Goes on for `seconds` in bounded memory, handing each block of samples to `consume`. */
  async stream(seconds: number, consume: (block: Block) => void | Promise<void>): Promise<void> {
    this.require("idle");
    const end = this.done + this.stepsFor(seconds);
    this.state = "running";
    try {
      const lengthAfter = (step: number): number => Math.min(this.engine.block, end - step);
      // An engine that takes submissions is kept one block ahead.
      const lead = this.engine.submit ? this.engine.block : 0;
      for (let turn = performance.now(), fed = this.done; this.done < end; ) {
        const [after, wanted] = [this.done, lengthAfter(this.done)];
        for (; fed < end && fed <= after + lead; fed += lengthAfter(fed)) {
          this.feed(fed + 1, lengthAfter(fed));
          this.engine.submit?.(fed, lengthAfter(fed));
        }
        let failure: unknown;
        this.hostStep = after + 1;
        const steps = await this.engine.advance(after, wanted).catch((error) => {
          // The steps before a module's exception are sound, and are handed on first.
          failure = error;
          return this.hostStep - after - 1;
        });
        for (const channel of this.matrices) channel.fill(samplesIn(after, steps, channel.every));
        this.done += steps;
        const started = performance.now();
        await consume({ after, steps, channels: this.probes });
        this.timing?.transfer("handing on the samples", started);
        if (steps < wanted) throw failure ?? this.blame();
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

  /** Holds an input at a value until it is set again. `null` goes back to the spec's signal. */
  setInput(name: string, value: number | ArrayLike<number> | null): void {
    const size = this.inputSizes.get(name);
    if (size === undefined) {
      throw new UsageError(
        `there is no input "${name}"`,
        `the inputs are: ${listing([...this.inputSizes.keys()]) || "none"}`,
      );
    }
    if (value === null) {
      this.overrides.delete(name);
      return;
    }
    const values = typeof value === "number" ? [value] : Array.from(value);
    if (values.length !== size) {
      throw new UsageError(
        `input "${name}" has ${count(size, "dimension")}, but got ${values.length}`,
        `give ${count(size, "number")}`,
      );
    }
    if (!values.every(Number.isFinite))
      throw new UsageError(`input "${name}" got [${listing(values.map(String))}]`, "give finite numbers");
    this.overrides.set(name, constantSampler(values));
  }

  /** Freezes a connection's weights, or lets its rules go on whenever they are `enabled`. */
  setLearning(connection: string, on: boolean): void {
    const { learners = [] } = this.plan.header;
    const learner = learners.find(({ name }) => name === connection);
    if (!learner) {
      const known = `the connections that learn are: ${listing(learners.map(({ name }) => name)) || "none"}`;
      throw new UsageError(`there is no connection "${connection}" that learns`, known);
    }
    if (typeof on !== "boolean")
      throw new UsageError(`setLearning needs true or false, not ${on}`, "false freezes the weights");
    for (const { input } of learner.gates) {
      if (on) this.overrides.delete(input);
      else this.overrides.set(input, FROZEN);
    }
  }

  /** Changes `CONNECTION.transform`, `.bias`, `.decoders` or `.synapse` of a `mutable` connection. A reset keeps it. */
  set(path: string, value: SettingValue): void {
    this.require("idle", "failed");
    this.settings.set(path, value);
  }

  private releaseInputs(): void {
    this.overrides.clear();
    for (const { gates } of this.plan.header.learners ?? []) {
      for (const { input, frozen } of gates) if (frozen) this.overrides.set(input, FROZEN);
    }
  }

  /** Goes back to time 0, the first weights and the spec's own inputs. Another trial has the same neurons, with fresh noise. */
  async reset({ trial = this.trial }: { trial?: number } = {}): Promise<void> {
    this.require("idle", "failed");
    if (requireTrial(trial) !== this.trial) {
      this.trial = trial;
      this.feeds = this.createFeeds();
    }
    this.engine.reset(trial);
    for (const node of this.modules) node.reset();
    this.settings.restore();
    this.releaseInputs();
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
    const [started, times] = [performance.now(), this.times.subarray(0, steps)];
    for (let k = 0; k < steps; k++) times[k] = this.timeOf(first + k);
    for (const { name, offset, sampler } of this.feeds) {
      (this.overrides.get(name) ?? sampler)(
        { first, times },
        { data: this.engine.inputs, offset, stride: this.inputStride },
      );
    }
    this.timing?.transfer("computing the inputs", started);
  }

  private blame(): RunError {
    const [cells, { owners, labels }] = [this.engine.cells(), this.plan];
    const cell = owners.findIndex((owner, k) => owner >= 0 && !Number.isFinite(Math.fround(cells[k])));
    if (this.plan.learned.includes(labels[owners[cell]])) {
      const message = `${labels[owners[cell]]} have diverged at t = ${this.timeOf(this.done + 1)} s`;
      return new RunError(message, "give its rule a lower rate, and check the sign of its error");
    }
    const value = Number.isNaN(cells[cell]) ? "NaN" : "infinite";
    return new RunError(
      `${labels[owners[cell]]} is not finite at t = ${this.timeOf(this.done + 1)} s: it turned ${value}`,
      "look for a division by zero, a root or logarithm of a negative number, or feedback that grows without bound; a neuron's state may need a smaller max_step",
    );
  }
}

/** One simulator of the client at the other end of the pipe. */

import type { StateEntry } from "../../runtime/checkpoint/file.ts";
import type { Floats } from "../../runtime/engine.ts";
import type { ModuleLoader, NodeContext, NodeStep } from "../../runtime/modules.ts";
import type { Channel } from "../../runtime/samples.ts";
import type { Simulator } from "../../runtime/simulator.ts";
import { total } from "../../support/collections.ts";
import { field, isCount, isListOf, isRecord, isText, protocolError } from "./fields.ts";
import { type Frame, type Frames, HEAD_BYTES, KIND } from "./frames.ts";
import { openModel, outletName } from "./open.ts";
import { optimiseJavaScript, WORTH_OPTIMISING, withEagerWasm } from "./tiering.ts";

/** Each module of the spec stands for the group of the client's nodes that `with: {group}` numbers. */
const callbackLoader =
  (frames: Frames): ModuleLoader =>
  async () => ({
    default: ({ params, dimensions }: NodeContext): NodeStep => {
      const frame = new ArrayBuffer(HEAD_BYTES + 8 * dimensions);
      const inputs = new Float64Array(frame, HEAD_BYTES);
      return (_, x) => {
        inputs.set(x);
        frames.sendInPlace(frame, KIND.call, params.group, inputs.byteLength);
        const answer = frames.receive();
        if (answer?.kind !== KIND.return) throw new Error("the program gave no value");
        return answer.numbers;
      };
    },
  });

/** Copies one sample of a channel, and gives the position after it. */
function copySample({ data, offset, stride, dimensions }: Channel, row: number, target: Floats, at: number): number {
  const from = offset + row * stride;
  if (dimensions > 64) target.set(data.subarray(from, from + dimensions), at);
  else for (let k = 0; k < dimensions; k++) target[at + k] = data[from + k];
  return at + dimensions;
}

/** The most values in the answer to a run. The client asks for far fewer. */
const MOST_VALUES = 2 ** 28;
/** Copying this many values takes about as long as the rest of a step's JavaScript. */
const VALUES_LIKE_A_STEP = 16;

export class PipeSession {
  private readonly outlets: readonly Channel[];
  private readonly probes: readonly Channel[];
  private readonly outletValues: number;
  /** The answer to a run: the outlets' last values, then step by step the probes that sample in that step. */
  private reply = new ArrayBuffer(HEAD_BYTES);
  private values: Floats = new Float32Array(0);
  private filled = 0;
  /** The JavaScript work of this session's runs so far, in steps. */
  private work = 0;
  /** The most steps that `reply` has room for. */
  private reserved = -1;

  private constructor(
    private readonly frames: Frames,
    private readonly simulator: Simulator,
    /** The input that the client fills, if there is one. */
    private readonly input: string | undefined,
    outlets: readonly string[],
    probes: readonly string[],
    private readonly Values: Float32ArrayConstructor | Float64ArrayConstructor,
  ) {
    const channels = new Map(simulator.probes.map((channel) => [channel.name, channel]));
    const channelOf = (name: string): Channel => {
      const channel = channels.get(name);
      if (channel) return channel;
      throw protocolError(`there is no probe ${name}`);
    };
    this.outlets = outlets.map(outletName).map(channelOf);
    this.probes = probes.map(channelOf);
    this.outletValues = total(this.outlets, ({ dimensions }) => dimensions);
  }

  /** Answers with each probe's size, the bytes of one value, the number of threads, and warnings about precision. */
  static async open(frames: Frames, frame: Frame): Promise<PipeSession> {
    const { message } = frame;
    const input = message.input ? field(message, "input", isText) : undefined;
    const outlets = field(message, "outlets", isListOf(isText));
    const probes = field(message, "probes", isListOf(isText));
    const open = () => openModel(frame, callbackLoader(frames));
    const { simulator, warnings } = await (outlets.length > 0 ? withEagerWasm(open) : open());
    const Values = simulator.probes.some(({ data }) => data instanceof Float64Array) ? Float64Array : Float32Array;
    try {
      const session = new PipeSession(frames, simulator, input, outlets, probes, Values);
      const sizes = session.probes.map(({ dimensions }) => dimensions);
      const imprecise = warnings.filter(({ precision }) => precision).map(({ path, message }) => [path, message]);
      frames.send({ sizes, width: Values.BYTES_PER_ELEMENT, threads: simulator.threads, imprecise });
      return session;
    } catch (error) {
      await simulator.close();
      throw error;
    }
  }

  private reserve(steps: number): void {
    let length = this.outletValues;
    for (const { dimensions, every } of this.probes) length += dimensions * Math.ceil(steps / every);
    if (length > MOST_VALUES) throw protocolError("a run has too many samples");
    this.reply = new ArrayBuffer(HEAD_BYTES + length * this.Values.BYTES_PER_ELEMENT);
    this.values = new this.Values(this.reply, HEAD_BYTES, length);
    this.reserved = steps;
  }

  private copySamples(after: number, steps: number): void {
    const { values, outlets, probes } = this;
    let at = 0;
    for (let k = 0; steps > 0 && k < outlets.length; k++) at = copySample(outlets[k], steps - 1, values, at);
    at = this.filled;
    for (let step = after + 1; step <= after + steps; step++) {
      for (let k = 0; k < probes.length; k++) {
        const { every } = probes[k];
        if (step % every === 0) at = copySample(probes[k], step / every - Math.floor(after / every) - 1, values, at);
      }
    }
    this.filled = at;
  }

  private answer(steps: number): undefined {
    this.frames.sendInPlace(this.reply, KIND.ran, steps, this.filled * this.values.BYTES_PER_ELEMENT);
  }

  /** Takes a row of the input for each step. After a failure it sends the steps before it, and throws. */
  run({ count, numbers }: Frame): Promise<void> | undefined {
    const { simulator, input } = this;
    if (count > this.reserved) this.reserve(count);
    this.filled = this.outletValues;
    this.frames.spinWait = count === 1 && simulator.threads === 1;
    this.work += count + (numbers.length + this.values.length) / VALUES_LIKE_A_STEP;
    if (this.work >= WORTH_OPTIMISING) optimiseJavaScript(true);
    if (input !== undefined) simulator.playInput(input, numbers);
    if (count !== 1 || !simulator.stepsAtOnce) return this.runBlocks(count);
    const waiting = simulator.stepOnce();
    return waiting ? waiting.then(() => this.answerStep()) : this.answerStep();
  }

  private answerStep(): undefined {
    this.copySamples(this.simulator.steps - 1, 1);
    this.answer(1);
  }

  private async runBlocks(count: number): Promise<void> {
    const { simulator } = this;
    const first = simulator.steps;
    try {
      await simulator.stream(count * simulator.dt, ({ after, steps }) => this.copySamples(after, steps));
    } catch (error) {
      if (simulator.steps > first) this.answer(simulator.steps - first);
      throw error;
    }
    this.answer(count);
  }

  /** Answers with every state entry, by name. */
  async save(): Promise<void> {
    const entries = await this.simulator.entries();
    this.frames.send(
      { entries: entries.map(({ key, rows, values }) => ({ key, rows, length: values.length })) },
      entries.map(({ values }) => Float64Array.from(values)),
    );
  }

  /** Starts a trial, at the step and with the entries that `save` gave. With no entries that is a reset. */
  async restore({ message, numbers }: Frame): Promise<void> {
    let at = 0;
    const entries = field(message, "entries", isListOf(isRecord)).map((entry): StateEntry => {
      const length = field(entry, "length", isCount);
      at += length;
      const rows = entry.rows === undefined ? undefined : field(entry, "rows", isListOf(isCount));
      return { key: field(entry, "key", isText), rows, values: numbers.subarray(at - length, at) };
    });
    if (at !== numbers.length) throw protocolError("the entries have the wrong size");
    await this.simulator.reset({ trial: field(message, "trial", isCount) });
    const steps = field(message, "steps", isCount);
    const lost = steps > 0 || entries.length > 0 ? await this.simulator.takeEntries(entries, steps) : [];
    this.frames.send({ lost });
  }

  set({ message, numbers }: Frame): void {
    this.simulator.set(field(message, "path", isText), numbers);
    this.frames.send({});
  }

  close(): Promise<void> {
    return this.simulator.close();
  }
}

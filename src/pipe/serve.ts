import manifest from "../../package.json" with { type: "json" };
import { generated } from "../backends/generate.ts";
import { requireBackend, startPlan } from "../backends/start.ts";
import { Build } from "../build.ts";
import { solveEnsembles } from "../inspect/arrays.ts";
import { total } from "../ir/collections.ts";
import { RunError, SpecError, UsageError } from "../ir/errors.ts";
import { VALUE } from "../ir/model.ts";
import { mapEnsembles } from "../ir/ports.ts";
import { samplesIn } from "../runtime/engine.ts";
import type { ModuleLoader, NodeContext, NodeStep } from "../runtime/modules.ts";
import type { Block } from "../runtime/simulator.ts";
import { copySamples, type Simulator } from "../runtime/simulator.ts";
import type { Frame, Wire } from "./frames.ts";
import { Frames, garbled } from "./frames.ts";

/**
 * Serves one simulator to a program in another language. That sends `open`, `run` and `reset`, and gets one answer to
 * each. Every module node is the program's own: during a run it gets a `call` for each, and answers with the outputs.
 */

type Message = Frame["message"];

function field<T>(message: Message, name: string, sound: (value: unknown) => value is T): T {
  const value = message[name];
  if (sound(value)) return value;
  throw garbled(`"${name}" is missing or of the wrong kind`);
}

const isText = (value: unknown): value is string => typeof value === "string";
const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;
const isTexts = (value: unknown): value is string[] => Array.isArray(value) && value.every(isText);

/** The program's node that stands behind a module is the one numbered by `with: {node}`. */
const hosted =
  (frames: Frames): ModuleLoader =>
  async () => ({
    default:
      ({ params }: NodeContext): NodeStep =>
      (t, x) => {
        frames.send({ type: "call", node: params.node, t }, [x]);
        const answer = frames.receive();
        if (answer?.message.type !== "return") throw new Error("the program gave no value");
        return answer.numbers;
      },
  });

class Session {
  private simulator?: Simulator;
  private sizes = new Map<string, number>();

  constructor(private readonly frames: Frames) {}

  /** Answers with the decoders of the ports in `solve`, which are solved once for that and for the run. */
  private async open(message: Message): Promise<void> {
    const options = {
      backend: requireBackend(field(message, "backend", isText)),
      threads: (message.threads ?? undefined) as number | undefined,
      allowModules: true,
    };
    const [spec, ports] = [
      field(message, "spec", isText),
      field(message, "solve", isTexts).map((name) => name.split(".")),
    ];
    const build = await Build.read(spec, options);
    const solved = new Map(
      (
        await solveEnsembles(
          build,
          ports.map(([path]) => path),
        )
      ).map((ensemble) => [ensemble.path, ensemble]),
    );
    const decoders = ports.map(([path, name = VALUE]) => {
      const found = solved.get(path)?.origins.find((origin) => origin.name === name)?.decoders;
      if (found) return found[0];
      throw garbled(`${path} has no origin "${name}"`);
    });
    const plan = await build.plan(mapEnsembles(build.model, (ensemble) => solved.get(ensemble.path) ?? ensemble));
    await this.close();
    this.simulator = await startPlan(plan, options, generated, hosted(this.frames));
    this.sizes = new Map(plan.header.inputs.map(({ name, size }) => [name, size]));
    this.frames.send(
      { type: "opened", probes: this.simulator.probes.map(({ name, dimensions }) => [name, dimensions]) },
      decoders,
    );
  }

  private opened(): Simulator {
    if (this.simulator) return this.simulator;
    throw garbled("no model is open");
  }

  /** Takes steps × size values for each of `inputs`. Answers with each probe's samples, also those before a failure. */
  private async run({ message, numbers }: Frame): Promise<void> {
    const [simulator, steps, inputs] = [
      this.opened(),
      field(message, "steps", isCount),
      field(message, "inputs", isTexts),
    ];
    const lengths = inputs.map((name) => steps * (this.sizes.get(name) ?? 0));
    if (total(lengths, (length) => length) !== numbers.length) throw garbled("the inputs have the wrong size");
    let at = 0;
    for (const [k, name] of inputs.entries()) {
      simulator.playInput(name, numbers.subarray(at, at + lengths[k]));
      at += lengths[k];
    }
    const [first, parts] = [simulator.steps, simulator.probes.map((): Float32Array[] => [])];
    const keep = (block: Block): void => {
      for (const [k, channel] of block.channels.entries()) {
        const samples = new Float32Array(samplesIn(block.after, block.steps, channel.every) * channel.dimensions);
        copySamples(block, channel, samples, 0);
        parts[k].push(samples);
      }
    };
    const failure = await simulator.stream(steps * simulator.dt, keep).catch(describe);
    this.frames.send(
      {
        type: "ran",
        steps: simulator.steps - first,
        lengths: parts.map((own) => total(own, ({ length }) => length)),
        failure,
      },
      parts.flat(),
    );
  }

  async answer(frame: Frame): Promise<void> {
    const { type } = frame.message;
    if (type === "open") return this.open(frame.message);
    if (type === "run") return this.run(frame);
    if (type !== "reset") throw garbled("a message has no known type");
    await this.opened().reset();
    this.frames.send({ type: "reset" });
  }

  async close(): Promise<void> {
    await this.simulator?.close();
  }
}

/** Anything but nefc's own errors is a fault, and goes on. */
function describe(error: unknown): string {
  if (error instanceof SpecError)
    return error.diagnostics.map(({ path, message, hint }) => `${path}: ${message}; ${hint}`).join("\n");
  if (error instanceof UsageError || error instanceof RunError) return `${error.message}; ${error.hint}`;
  throw error;
}

/** Ends when the other side closes the pipe. */
export async function serve(wire: Wire): Promise<void> {
  const frames = new Frames(wire);
  const session = new Session(frames);
  frames.send({ type: "hello", version: manifest.version });
  try {
    for (let frame = frames.receive(); frame; frame = frames.receive())
      await session.answer(frame).catch((error) => frames.send({ type: "error", failure: describe(error) }));
  } finally {
    await session.close();
  }
}

/** Streams a run into its files, and saves what it can if the run fails. */

import { resolve } from "node:path";
import { inputAt, isSameFile, requireNotInput } from "../../io/inputs.ts";
import type { Recorder } from "../../io/recorder.ts";
import { whereKept } from "../../io/replace.ts";
import { openSink, type Sink } from "../../io/sink.ts";
import type { Block } from "../../runtime/samples.ts";
import type { Simulator } from "../../runtime/simulator.ts";
import { RunError, UsageError } from "../../support/diagnostics/errors.ts";
import { exitCodeAfter, interruptible } from "../interrupt.ts";
import { sanitise, say } from "../terminal.ts";
import type { MakeRecorder } from "./recorders.ts";

interface RunRequest {
  readonly seconds: number;
  readonly steps: number;
  /** The probes' file, then the plot if there is one. */
  readonly files: readonly { readonly path: string; readonly makeRecorder: MakeRecorder }[];
  readonly savePath?: string;
  /** The checkpoint that the run resumes from, if any. Only `savePath` may replace it. */
  readonly resumes: readonly string[];
  readonly showProgress: boolean;
}

type Output = Recorder & { readonly path: string; readonly sink: Sink };

const sayLocked = (message: string, hint: string): void => say(sanitise(`nefc: warning: ${message}\n  hint: ${hint}`));

async function progressBar(steps: number) {
  const { SingleBar } = (await import("cli-progress")).default;
  const format = "{bar} {percentage}%  {value}/{total} steps  {eta_formatted} left";
  const bar = new SingleBar({ format, clearOnComplete: true });
  bar.start(steps, 0);
  return bar;
}

/** Keeps what a failed run has recorded under another name, and says where. */
function salvage(error: unknown, { sink, finish, path }: Output, resumes: readonly string[]): unknown {
  let partial = path.replace(/\.\w+$/, ".partial$&");
  for (let k = 2; inputAt(partial, resumes) && partial !== path; k++)
    partial = path.replace(/\.\w+$/, `.partial${k}$&`);
  try {
    finish();
    const kept = sink.keep(partial) && error instanceof RunError;
    return kept ? new RunError(error.message, `${error.hint}\n  the rows so far are in ${whereKept(partial)}`) : error;
  } catch {
    return error;
  }
}

export async function simulate(simulator: Simulator, request: RunRequest): Promise<void> {
  const { seconds, steps, files, savePath, resumes } = request;
  const bar = request.showProgress ? await progressBar(steps) : undefined;
  const first = simulator.steps;
  const sinks: Sink[] = [];
  const open = (path: string): Sink => sinks[sinks.push(openSink(path, sayLocked)) - 1];
  try {
    for (const { path } of files) requireNotInput(path, resumes);
    if (savePath) {
      const taken = files.some(({ path }) => resolve(path) === resolve(savePath) || isSameFile(path, savePath));
      if (taken || savePath === "-")
        throw new UsageError("--save needs a file of its own", "give another name, such as model.ckpt");
      simulator.requireSavable();
    }
    const checkpoint = savePath ? open(savePath) : undefined;
    const outputs = files.map(({ path, makeRecorder }): Output => {
      const sink = open(path);
      return { path, sink, ...makeRecorder(sink, path, simulator, steps) };
    });
    const consume = (block: Block): void => {
      for (const output of outputs) output.record(block);
      bar?.update(simulator.steps - first);
    };
    try {
      const [, interrupt] = await interruptible((signal) => simulator.stream(seconds, consume, { signal }));
      checkpoint?.write(await simulator.save());
      checkpoint?.keep();
      if (interrupt && simulator.steps < first + steps) {
        process.exitCode = exitCodeAfter(interrupt);
        const hint = savePath
          ? `go on with --resume ${whereKept(savePath)}`
          : "run it again to get the rest; with --save, a stopped run can go on";
        throw new RunError(`the run was stopped by ${interrupt} at t = ${simulator.time} s`, hint);
      }
    } catch (error) {
      // The message names the probes' file, and not the plot.
      throw outputs.map((output) => salvage(error, output, resumes))[0];
    }
    for (const { finish, sink } of outputs) {
      finish();
      sink.keep();
    }
  } finally {
    bar?.stop();
    for (const sink of sinks) sink.discard();
  }
}

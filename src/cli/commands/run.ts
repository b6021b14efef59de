import { statSync } from "node:fs";
import { constants } from "node:os";
import { extname, resolve } from "node:path";
import type { CompileOptions } from "../../api/build.ts";
import { compile, load } from "../../api/compiled-model.ts";
import { targetOf } from "../../backends/target.ts";
import { type Block, type CompiledModel, RunError, type Simulator, UsageError } from "../../index.ts";
import { readCheckpoint } from "../../io/checkpoint.ts";
import { inputAt, isSameFile, protectInputs, requireNotInput } from "../../io/inputs.ts";
import { locate } from "../../io/locate.ts";
import type { Recorder } from "../../io/recorder.ts";
import { openSink, type Sink } from "../../io/sink.ts";
import { SHAPING_PASSES } from "../../ir/model/identity.ts";
import { stepsIn } from "../../ir/signal.ts";
import { optionalPasses } from "../../passes/pipeline.ts";
import { type Checkpoint, decodeCheckpoint } from "../../runtime/checkpoint/file.ts";
import type { ProfileRow } from "../../runtime/profile.ts";
import { brief, count } from "../../support/diagnostics/format.ts";
import { type Flags, optionsOf } from "../flags.ts";
import { outputPath } from "../paths.ts";
import { EXIT, harmless, printJson, say, sayDiagnostics, table } from "../terminal.ts";

const isA = (kind: "isDirectory" | "isCharacterDevice" | "isFIFO", path: string): boolean => {
  try {
    return statSync(path)[kind]();
  } catch {
    return false;
  }
};

type RunFlags = Flags & {
  readonly profile?: boolean;
  readonly save?: string;
  readonly resume?: string;
  readonly plot?: string;
};

/** A resumed model must have its synapses where the saved one had them. */
function passesLike({ identity }: Checkpoint, { optimize, disablePass = [] }: Flags): CompileOptions {
  const asked = optimize ? disablePass : [...optionalPasses, ...disablePass];
  return {
    optimize: true,
    disablePasses: [...asked.filter((name) => !SHAPING_PASSES.includes(name)), ...identity.passesOff],
  };
}

function openModel(source: string, flags: Flags, saved?: Checkpoint): Promise<CompiledModel> {
  if (!isA("isDirectory", source))
    return compile(source, { ...optionsOf(flags), ...(saved && passesLike(saved, flags)) });
  const { seed, set, dt, mode, disablePass, optimize } = flags;
  const fixed = Object.entries({
    seed,
    set,
    dt,
    mode,
    "disable-pass": disablePass,
    "no-optimize": optimize ? undefined : true,
  });
  const [flag] = fixed.find(([, value]) => value !== undefined) ?? [];
  if (flag)
    throw new UsageError(
      `--${flag} cannot change a model that is compiled already`,
      "give it to nefc compile, or run the spec",
    );
  return load(source, flags);
}

type MakeRecorder = (sink: Sink, path: string, simulator: Simulator, steps: number) => Recorder;

async function formatOf(pattern: string, flags: Flags): Promise<MakeRecorder> {
  if (pattern === "-" && flags.json)
    throw new UsageError("--json and -o - both want standard output", "write the probes to a file");
  const extension = extname(pattern).toLowerCase();
  if (extension === ".npz") {
    const { npzRecorder } = await import("../../io/npz/recorder.ts");
    return (sink, path, { probes, dt, steps: after }, steps) => npzRecorder(sink, path, probes, dt, after, steps);
  }
  if (extension === ".csv" || pattern === "-" || isA("isCharacterDevice", pattern) || isA("isFIFO", pattern)) {
    const { csvRecorder } = await import("../../io/csv/recorder.ts");
    return (sink, _, { probes, dt }) => csvRecorder(sink, probes, dt);
  }
  throw new UsageError(
    `cannot tell the format of ${pattern}`,
    "end its name in .csv or .npz, or give - for standard output",
  );
}

/** The code that draws is loaded only here. */
async function plotterOf(source: string, flags: Flags, { name }: CompiledModel, simulator: Simulator) {
  if (simulator.probes.length === 0)
    throw new UsageError("there are no probes for --plot to draw", "add one, as in probes: {out: ENSEMBLE}");
  const { plotRecorder, quantitiesOfFolder, quantitiesOfSpec } = await import("../../tools/report/plot.ts");
  const quantities = await (isA("isDirectory", source)
    ? quantitiesOfFolder(source, flags.allowModules)
    : quantitiesOfSpec(source, optionsOf(flags)));
  return (sink: Sink) => ({ sink, ...plotRecorder(sink, name, simulator, quantities) });
}

async function progressBar(steps: number, wanted: boolean) {
  if (!wanted || !process.stderr.isTTY) return undefined;
  const { SingleBar } = (await import("cli-progress")).default;
  const bar = new SingleBar({
    format: "{bar} {percentage}%  {value}/{total} steps  {eta_formatted} left",
    clearOnComplete: true,
  });
  bar.start(steps, 0);
  return bar;
}

type Interrupt = "SIGINT" | "SIGTERM";

/** Streams the run. Ctrl-C or SIGTERM ends it after the current block, and is then given back. */
async function simulate(
  simulator: Simulator,
  seconds: number,
  consume: (block: Block) => void,
): Promise<Interrupt | undefined> {
  const stop = new AbortController();
  const hear = (signal: Interrupt): void => stop.abort(signal);
  process.once("SIGINT", hear).once("SIGTERM", hear);
  try {
    await simulator.stream(seconds, consume, { signal: stop.signal });
    return stop.signal.reason;
  } finally {
    process.off("SIGINT", hear).off("SIGTERM", hear);
  }
}

/** Keeps what a failed run has recorded under another name, and says where. */
function salvage(error: unknown, sink: Sink, finish: () => void, path: string, resumes: readonly string[]): unknown {
  let partial = path.replace(/\.\w+$/, ".partial$&");
  for (let k = 2; inputAt(partial, resumes) && partial !== path; k++)
    partial = path.replace(/\.\w+$/, `.partial${k}$&`);
  try {
    finish();
    const kept = sink.keep(partial) && error instanceof RunError;
    return kept ? new RunError(error.message, `${error.hint}\n  the rows so far are in ${partial}`) : error;
  } catch {
    return error;
  }
}

const profileTable = (rows: readonly ProfileRow[]): string =>
  table([
    ["ms", "calls", "kind", "what"],
    ...rows.map(({ seconds, calls, kind, name }) => [(1000 * seconds).toFixed(2), `${calls}`, kind, name]),
  ]);

export async function run(given: string, flags: RunFlags): Promise<number> {
  protectInputs();
  const source = locate(given);
  const resumes = flags.resume === undefined ? [] : [locate(flags.resume)];
  const pattern = flags.output ?? "out/{name}.csv";
  const makeRecorder = await formatOf(pattern, flags);
  if (flags.plot !== undefined && extname(flags.plot).toLowerCase() !== ".svg")
    throw new UsageError(`--plot draws SVG, so it cannot write ${flags.plot}`, "end the name in .svg");
  const date = new Date();
  const started = performance.now();
  const resumed = resumes.map(readCheckpoint).at(0);
  const saved = resumed && decodeCheckpoint(resumed);
  if (saved && (flags.trial ?? saved.trial) !== saved.trial)
    throw new UsageError(`the checkpoint is of trial ${saved.trial}`, "leave out --trial");
  const model = await openModel(source, flags, saved);
  const { backend, threads, trial, devices } = optionsOf(flags);
  const simulator = await model.start({ backend, threads, trial, devices, profile: flags.profile });
  const compiled = performance.now();
  if (!flags.quiet) sayDiagnostics(model.warnings);
  if (!flags.quiet && simulator.probes.length === 0)
    say(`${source}: warning: there are no probes, so nothing is recorded`);

  const path = outputPath(pattern, model, date);
  const seconds = flags.time ?? model.time;
  const steps = stepsIn(seconds, model.dt);
  if (steps < 1)
    throw new UsageError(`--time ${seconds} makes no step of ${model.dt} s`, "give a longer time, in seconds");
  const bar = await progressBar(steps, !flags.quiet && !(path === "-" && process.stdout.isTTY));
  const running = performance.now();
  const savePath = flags.save && outputPath(flags.save, model, date);
  const plotPath = flags.plot && outputPath(flags.plot, model, date);
  let sink: Sink | undefined;
  let checkpoint: Sink | undefined;
  let plot: (Recorder & { sink: Sink }) | undefined;
  try {
    // Only --save may replace the checkpoint that the run goes on from.
    for (const output of [path, plotPath]) if (output) requireNotInput(output, resumes);
    if (resumed) await simulator.resume(resumed);
    if (savePath) {
      if (
        [path, plotPath].some(
          (other) => other && (resolve(other) === resolve(savePath) || isSameFile(other, savePath)),
        ) ||
        savePath === "-"
      )
        throw new UsageError("--save needs a file of its own", "give another name, such as model.ckpt");
      simulator.requireSavable();
      checkpoint = openSink(savePath);
    }
    if (plotPath) plot = (await plotterOf(source, flags, model, simulator))(openSink(plotPath));
    sink = openSink(path);
    const recorder = makeRecorder(sink, path, simulator, steps);
    try {
      const first = simulator.steps;
      const heard = await simulate(simulator, seconds, (block) => {
        recorder.record(block);
        plot?.record(block);
        bar?.update(simulator.steps - first);
      });
      checkpoint?.write(await simulator.save());
      checkpoint?.keep();
      if (heard && simulator.steps < first + steps) {
        process.exitCode = 128 + constants.signals[heard];
        throw new RunError(
          `the run was stopped by ${heard} at t = ${simulator.time} s`,
          savePath
            ? `go on with --resume ${savePath}`
            : "run it again to get the rest; with --save, a stopped run can go on",
        );
      }
    } catch (error) {
      if (plot && plotPath) salvage(error, plot.sink, plot.finish, plotPath, resumes);
      throw salvage(error, sink, recorder.finish, path, resumes);
    }
    recorder.finish();
    sink.keep();
    plot?.finish();
    plot?.sink.keep();
  } finally {
    bar?.stop();
    sink?.discard();
    checkpoint?.discard();
    plot?.sink.discard();
    await simulator.close();
  }

  const summary = {
    name: model.name,
    seed: model.seed,
    trial: saved?.trial ?? flags.trial ?? 0,
    backend: targetOf(flags.backend ?? model.defaults.backend).name,
    threads: simulator.threads,
    neurons: model.neurons,
    steps,
    output: path,
    checkpoint: savePath,
    plot: plotPath,
    saturation: simulator.saturation,
    compile_seconds: (compiled - started) / 1000,
    run_seconds: (performance.now() - running) / 1000,
    peak_mb: Math.round(process.resourceUsage().maxRSS / 1024),
    profile: flags.profile && simulator.profile,
  };
  if (!flags.quiet) sayDiagnostics(model.saturationWarnings(summary.saturation));
  if (flags.profile && !flags.json) say(profileTable(simulator.profile));
  if (flags.json) printJson(summary);
  else if (!flags.quiet) {
    const times = `compiled in ${brief(summary.compile_seconds, 2)} s, ran in ${brief(summary.run_seconds, 2)} s`;
    say(
      harmless(
        `${model.name}: ${count(model.neurons, "neuron")}, ${count(steps, "step")}, seed ${model.seed}; ${times}`,
      ),
    );
    const written = [path === "-" ? "standard output" : path, plotPath, savePath].filter(Boolean);
    say(harmless(`wrote ${written.join(" and ")}`));
  }
  return EXIT.success;
}

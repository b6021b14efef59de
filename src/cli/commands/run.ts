import { targetOf } from "../../backends/target.ts";
import { readCheckpoint } from "../../io/checkpoint.ts";
import { protectInputs } from "../../io/inputs.ts";
import { locate } from "../../io/locate.ts";
import { whereKept } from "../../io/replace.ts";
import { stepsIn } from "../../ir/signal.ts";
import { decodeCheckpoint } from "../../runtime/checkpoint/file.ts";
import type { ProfileRow } from "../../runtime/profile.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { brief, count } from "../../support/diagnostics/format.ts";
import { type Flags, optionsOf } from "../flags.ts";
import { outputPath } from "../paths.ts";
import { openModel } from "../run/open-model.ts";
import { checkPlotFlags, type PlotFlags, plotter, probeWriter } from "../run/recorders.ts";
import { simulate } from "../run/simulate.ts";
import { EXIT, printJson, sanitise, say, sayDiagnostics, table } from "../terminal.ts";

type RunFlags = Flags &
  PlotFlags & {
    readonly profile?: boolean;
    readonly save?: string;
    readonly resume?: string;
  };

const profileTable = (rows: readonly ProfileRow[]): string =>
  table([
    ["ms", "calls", "kind", "what"],
    ...rows.map(({ seconds, calls, kind, name }) => [(1000 * seconds).toFixed(2), `${calls}`, kind, name]),
  ]);

export async function runCommand(given: string, flags: RunFlags): Promise<number> {
  protectInputs();
  const source = locate(given);
  const resumes = flags.resume === undefined ? [] : [locate(flags.resume)];
  const pattern = flags.output ?? "out/{name}.csv";
  const makeRecorder = await probeWriter(pattern, flags);
  checkPlotFlags(flags);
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
  const running = performance.now();
  const savePath = flags.save && outputPath(flags.save, model, date);
  const plotPath = flags.plot && outputPath(flags.plot, model, date);
  const showProgress = !flags.quiet && process.stderr.isTTY && !(path === "-" && process.stdout.isTTY);
  try {
    if (resumed) await simulator.resume(resumed);
    if (plotPath && simulator.probes.length === 0)
      throw new UsageError("there are no probes for --plot to draw", "add one, as in probes: {out: ENSEMBLE}");
    const files = [{ path, makeRecorder }];
    if (plotPath) files.push({ path: plotPath, makeRecorder: await plotter(source, flags, model.name) });
    await simulate(simulator, { seconds, steps, files, savePath, resumes, showProgress });
  } finally {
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
    output: whereKept(path),
    checkpoint: savePath && whereKept(savePath),
    plot: plotPath && whereKept(plotPath),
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
    const size = `${count(model.neurons, "neuron")}, ${count(steps, "step")}`;
    say(sanitise(`${model.name}: ${size}, seed ${model.seed}; ${times}`));
    const written = [path === "-" ? "standard output" : summary.output, summary.plot, summary.checkpoint].filter(
      Boolean,
    );
    say(sanitise(`wrote ${written.join(" and ")}`));
  }
  return EXIT.success;
}

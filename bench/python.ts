import { join } from "node:path";
import { range } from "../src/ir/matrix.ts";
import { distance } from "../src/tools/inspect/tally.ts";
import { nengoPython, output, pip, pythonEnvironment, type Run, root } from "./processes.ts";
import { against, figure, heading, median, medianOf, row } from "./report.ts";

/** Nengo scripts in `nefc.Simulator`, beside `nengo.Simulator`. */

/** The least ratios of Nengo's time to nefc's. */
const MODELS = [
  { name: "basal-ganglia", run: 10 },
  { name: "convolution", run: 10 },
  { name: "questions", run: 10 },
  { name: "cognition", build: 4, run: 25 },
];
const USES = [
  { name: "control-loop", atLeast: 3 },
  { name: "many-nodes", atLeast: 1 },
  { name: "many-nodes-and-listener", atLeast: 3 },
  { name: "many-small-simulators", atLeast: 2 },
  { name: "function-targets", atLeast: 1 },
];

const runPython = <T>(file: string, args: readonly string[], blasThreads: number): T =>
  JSON.parse(output(nengoPython, [join(root, "bench", file), ...args], pythonEnvironment(blasThreads)));

function benchModels(rounds: number): void {
  heading(
    "From Python (nefc / Nengo)",
    ...["model", "neurons", "build, s", "ratio", "sim.run, s", "ratio", "RMSE between them"],
  );
  for (const model of MODELS) {
    const run = (simulator: string, threads: number): Run & { trace: number[] } =>
      runPython("nengo_models.py", [model.name, simulator], threads);
    const turns = range(rounds).map(() => [run("nefc", 1), run("nengo", 1), run("nengo", 2)]);
    const [own, ...peers] = range(3).map((k) => turns.map((turn) => turn[k]));
    const cells = (key: keyof Run, atLeast?: number): string[] => {
      const best = Math.min(...peers.map((runs) => medianOf(runs, key)));
      return [`${figure(medianOf(own, key))} / ${figure(best)}`, against(best / medianOf(own, key), "×", { atLeast })];
    };
    row(
      model.name,
      `${own[0].neurons}`,
      ...cells("compile_seconds", model.build),
      ...cells("run_seconds", model.run),
      against(distance(peers[0][0].trace, own[0].trace), "", { atMost: 0.02 }),
    );
  }
}

type UseRun = Record<"nengo" | "nefc", { seconds: number; values: number[] }>;

function benchUses(rounds: number): void {
  heading("Loops and sweeps from Python", "use", "nefc, s", "Nengo, s", "ratio", "RMSE between them");
  for (const { name, atLeast } of USES) {
    const runs = range(rounds).map(() => runPython<UseRun>("nengo_uses.py", [name], 1));
    row(
      name,
      median(runs.map((run) => run.nefc.seconds)),
      median(runs.map((run) => run.nengo.seconds)),
      against(median(runs.map((run) => run.nengo.seconds / run.nefc.seconds)), "×", { atLeast }),
      against(distance(runs[0].nengo.values, runs[0].nefc.values), "", { atMost: 0.02 }),
    );
  }
}

export function benchPython(rounds: number): void {
  pip("install", "nengo-spa==2.0.0");
  benchUses(rounds);
  benchModels(rounds);
}

import { join } from "node:path";
import { Tally } from "../src/inspect/tally.ts";
import { range } from "../src/ir/matrix.ts";
import { blasEnvironment, cli, nengoPython, output, type Run, root } from "./processes.ts";
import { against, figure, heading, medianOf, row } from "./report.ts";

/** Nengo scripts in `nefc.Simulator`, beside `nengo.Simulator`. */

const MODELS = ["basal-ganglia", "convolution", "questions"];

export function benchPython(rounds: number): void {
  output(nengoPython, ["-m", "pip", "install", "--quiet", "nengo-spa", join(root, "python")]);
  heading("From Python (nefc / Nengo)", "model", "neurons", "build, s", "sim.run, s", "ratio", "RMSE between them");
  for (const model of MODELS) {
    const run = (simulator: string, threads: number): Run & { trace: number[] } =>
      JSON.parse(
        output(nengoPython, [join(root, "bench", "nengo_models.py"), model, simulator], {
          ...blasEnvironment(threads),
          NEFC_BIN: cli,
          NEFC_CACHE_SIZE: "0",
        }),
      );
    const turns = range(rounds).map(() => [run("nefc", 1), run("nengo", 1), run("nengo", 2)]);
    const [own, ...peers] = range(3).map((k) => turns.map((turn) => turn[k]));
    const best = (key: keyof Run): number => Math.min(...peers.map((runs) => medianOf(runs, key)));
    const both = (key: keyof Run): string => `${figure(medianOf(own, key))} / ${figure(best(key))}`;
    const tally = new Tally();
    for (const [k, value] of own[0].trace.entries()) tally.add(value - peers[0][0].trace[k]);
    row(
      model,
      `${own[0].neurons}`,
      both("compile_seconds"),
      both("run_seconds"),
      against(best("run_seconds") / medianOf(own, "run_seconds"), "×", { atLeast: 10 }),
      against(tally.rmse, "", { atMost: 0.02 }),
    );
  }
}

/** What a step on WebGPU costs the host, against the release. */

import { dirname, join } from "node:path";
import type { Commit } from "./commit.ts";
import { alternate, cli, model, output, root } from "./processes.ts";
import { against, heading, median, row } from "./report.ts";

const MODELS = ["channel", "lorenz", "learning", "memory", "convolution"];
const TARGET = { atMost: 0.333 };

const microseconds = (program: string, name: string): number =>
  Number(
    output(process.execPath, [
      join(root, "bench", "gpu-host-step.mjs"),
      join(dirname(program), "index.js"),
      model(name),
    ]),
  );

export function benchGpuHost(commit: Commit, rounds: number): void {
  heading("The host's CPU time for a step on WebGPU", "model", "this checkout, µs", `${commit.name}, µs`, "ratio");
  for (const name of MODELS) {
    const variants = [cli, commit.cli].map((program) => () => microseconds(program, name));
    const [own, other] = alternate(rounds, ...variants).map(median);
    row(name, own, other, against(own / other, "", commit.isRelease ? TARGET : {}));
  }
}

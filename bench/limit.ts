/** nefc on one thread, beside the C loop of `limit.c`. */

import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { alternate, model, output, type Run, root, runNefc, scratch } from "./processes.ts";
import { against, heading, median, row } from "./report.ts";

type Timed = Pick<Run, "neurons" | "steps" | "run_seconds"> & { readonly vector_bits?: number };

const FLAGS = [
  "-O3",
  "-march=native",
  // Compilers otherwise keep to 256 bits.
  ...(process.arch === "x64" ? ["-mprefer-vector-width=512"] : []),
  // These let the sum and the choices become vector instructions. Division stays exact.
  "-fopenmp-simd",
  "-ffinite-math-only",
  "-fno-signed-zeros",
  "-fno-trapping-math",
];

const nanoseconds = (runs: readonly Timed[]): number =>
  median(runs.map(({ run_seconds, neurons, steps }) => (1e9 * run_seconds) / neurons / steps));

export function benchLimit(rounds: number): void {
  if (spawnSync("cc", ["--version"]).status !== 0) {
    console.log("\nThe machine's limit is not measured, since there is no C compiler named cc.");
    return;
  }
  const program = join(scratch, "limit");
  output("cc", [...FLAGS, join(root, "bench", "limit.c"), "-o", program, "-lm"]);
  const [loop, own] = alternate<Timed>(
    rounds,
    () => JSON.parse(output(program, [])),
    () => runNefc([model("memory"), "--threads", "1"]),
  );
  heading("The machine's limit, on one thread", "what", "vectors, bits", "ns per neuron-step", "ratio");
  row("the LIF population kernel alone, in C", `${loop[0].vector_bits}`, nanoseconds(loop), "");
  row(
    "all of memory, in nefc",
    "128",
    nanoseconds(own),
    against(nanoseconds(own) / nanoseconds(loop), "× as long", {}),
  );
}

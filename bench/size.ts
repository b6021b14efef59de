/** Compiles 6.6 million neurons, about as many as the later Spaun has. Each side runs once. */

import type { Commit } from "./commit.ts";
import { runNefc, tangle } from "./processes.ts";
import { against, heading, row } from "./report.ts";
import { checkSameWork } from "./timings.ts";

const ENSEMBLES = 115_000;
const MOST_MB = 2000;
const LEAST_GAIN = 2;

export function benchSize(commit?: Commit): void {
  const args = [tangle(ENSEMBLES), "--time", "0.01"];
  heading(`Size: tangle-${ENSEMBLES}, for ten steps`, "build", "neurons", "compile, s", "peak, MB");
  const own = runNefc(args);
  row("this checkout", `${own.neurons}`, own.compile_seconds, against(own.peak_mb, "", { atMost: MOST_MB }));
  if (!commit) return;
  // Only this checkout must fit Node's default heap.
  const other = runNefc(args, ["--max-old-space-size=8192", commit.cli]);
  checkSameWork("size", [own, other]);
  row(commit.name, `${other.neurons}`, other.compile_seconds, other.peak_mb);
  const gain = other.compile_seconds / own.compile_seconds;
  const atLeast = commit.isRelease ? LEAST_GAIN : undefined;
  row("ratio", "", against(gain, "×", { atLeast }), against(other.peak_mb / own.peak_mb, "×", {}));
}

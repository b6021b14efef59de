/** Nengo's time over nefc's, on the same specs. */

import { model, type Run, runNefc, runNengo, tangle } from "./processes.ts";
import { against, figure, heading, medianOf, row } from "./report.ts";

interface Targets {
  readonly compile?: number;
  readonly run?: number;
}

interface Case extends Targets {
  readonly name: string;
  args(): string[];
  /** Targets with `--threads 1`, for a row of its own. */
  readonly oneThread?: Targets;
}

const plain = (name: string, targets: Omit<Case, "name" | "args">): Case => ({
  name,
  args: () => [model(name)],
  ...targets,
});

const CASES: readonly Case[] = [
  plain("channel", { compile: 1, run: 50 }),
  plain("xor", {}),
  plain("lorenz", { compile: 4, run: 25 }),
  plain("wide", { compile: 1.5, run: 8 }),
  plain("memory", { compile: 15, run: 40, oneThread: { compile: 3, run: 15 } }),
  plain("convolution", { compile: 10, run: 30, oneThread: { compile: 3, run: 15 } }),
  plain("alif", { run: 15 }),
  plain("weights", { compile: 1, run: 6 }),
  plain("learning", { compile: 1, run: 12 }),
  {
    name: "convolution-500",
    args: () => [model("convolution"), "--set", "D=500", "--set", "N=446", "--time", "1"],
    compile: 8,
    run: 30,
  },
  { name: "tangle-250", args: () => [tangle(250)], compile: 30, run: 200 },
];

export const caseNames = CASES.map(({ name }) => name);

/** A model that takes Nengo longer than this runs there once with each number of threads. */
const SLOW_SECONDS = 30;
const NEFC_RUNS_PER_NENGO_RUN = 2;

function compare(name: string, own: readonly Run[], peers: readonly Run[][], targets: Targets): void {
  const [{ neurons, steps }] = own;
  if (peers.flat().some((peer) => peer.neurons !== neurons || peer.steps !== steps)) {
    throw new Error(`${name}: nefc and Nengo disagree on the neurons or the steps`);
  }
  const best = (key: keyof Run): number => Math.min(...peers.map((runs) => medianOf(runs, key)));
  const both = (key: keyof Run): string => `${figure(medianOf(own, key))} / ${figure(best(key))}`;
  const ratio = (key: keyof Run, atLeast?: number): string => against(best(key) / medianOf(own, key), "×", { atLeast });
  row(
    name,
    `${neurons}`,
    both("compile_seconds"),
    ratio("compile_seconds", targets.compile),
    both("run_seconds"),
    ratio("run_seconds", targets.run),
    (1e9 * medianOf(own, "run_seconds")) / neurons / steps,
    both("peak_mb"),
  );
}

/** @param flags Choose another backend than the CPU, for which the targets are. */
export function benchSpeed(wanted: (name: string) => boolean, rounds: number, flags: readonly string[]): void {
  heading(
    "Speed (nefc / Nengo)",
    "model",
    "neurons",
    "compile, s",
    "ratio",
    "run, s",
    "ratio",
    "ns per neuron-step",
    "peak, MB",
  );
  for (const each of CASES.filter(({ name }) => wanted(name))) {
    const args = each.args();
    const targets = flags.length > 0 ? undefined : each;
    const own = [] as Run[];
    const alone = [] as Run[];
    const peers = [[], []] as Run[][];
    // The two take turns, so that a slow spell of the machine falls on both.
    for (let round = 0; round < rounds; round++) {
      for (const [k, runs] of peers.entries()) {
        if (runs.length === 0 || runs[0].compile_seconds + runs[0].run_seconds < SLOW_SECONDS)
          runs.push(runNengo(args, k + 1));
        for (let again = 0; again < NEFC_RUNS_PER_NENGO_RUN; again++) own.push(runNefc([...args, ...flags]));
        if (targets?.oneThread) alone.push(runNefc([...args, "--threads", "1"]));
      }
    }
    compare(each.name, own, peers, targets ?? {});
    if (targets?.oneThread) compare(`${each.name}, one thread`, alone, peers, targets.oneThread);
  }
  console.log(
    "\nFor scale: the LIF step in C with AVX-512 takes 0.2 ns per neuron on one core, and in WASM SIMD 0.6 ns.",
  );
}

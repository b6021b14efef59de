/** A peer's time over nefc's, on the same specs. */

import { CASES, type CaseName } from "./cases.ts";
import { type Run, runNefc, runNengo, runNengoOcl } from "./processes.ts";
import { figure, geometricMean, heading, medianOf, row } from "./report.ts";
import { type ByPhase, byPhase, checkSameWork, meanRow, medianSeconds, TIME_COLUMNS, timeCells } from "./timings.ts";

type Ratios = Partial<ByPhase>;

/** The ratios to Nengo that are expected of the default rows. Their geometric mean is the target of those rows' mean. */
const EXPECTED: Partial<Record<CaseName, Ratios>> = {
  channel: { compile: 2, run: 50 },
  xor: {},
  lorenz: { compile: 4, run: 25 },
  wide: { compile: 1.5, run: 8 },
  memory: { compile: 15, run: 40 },
  convolution: { compile: 10, run: 30 },
  alif: { run: 15 },
  weights: { compile: 1, run: 6 },
  learning: { compile: 1, run: 12 },
  gated: {},
  "convolution-500": { compile: 8, run: 30 },
  "tangle-250": { compile: 30, run: 200 },
};
/** The same with `--threads 1`, in rows of their own. */
const EXPECTED_ON_ONE_THREAD: typeof EXPECTED = {
  memory: { compile: 3, run: 15 },
  convolution: { compile: 3, run: 15 },
};
/** The one row with a target of its own, since no other shows the cost of a cold start. */
const ROW_TARGETS: typeof EXPECTED = { channel: { compile: 2 } };

export const SPEED_CASES = Object.keys(EXPECTED) as CaseName[];

/** Each peer's ways to run a spec. It is credited with the fastest. */
const PEERS = {
  nengo: { title: "Nengo", ways: [1, 2].map((threads) => (args: string[]) => runNengo(args, threads)) },
  "nengo-ocl": { title: "NengoOCL", ways: [runNengoOcl] },
};

/** A model that takes the peer longer than this runs there once in each way. */
const SLOW_SECONDS = 30;
const NEFC_RUNS_PER_PEER_RUN = 2;

function compare(name: string, own: readonly Run[], peers: readonly Run[][], least: Ratios = {}): ByPhase {
  checkSameWork(name, [...own, ...peers.flat()]);
  const [{ neurons, steps }] = own;
  const seconds = medianSeconds(own);
  const best = byPhase((phase) => Math.min(...peers.map((runs) => medianSeconds(runs)[phase])));
  row(
    name,
    `${neurons}`,
    ...timeCells(seconds, best, least),
    (1e9 * seconds.run) / neurons / steps,
    `${figure(medianOf(own, "peak_mb"))} / ${figure(Math.min(...peers.map((runs) => medianOf(runs, "peak_mb"))))}`,
  );
  return byPhase((phase) => best[phase] / seconds[phase]);
}

/** Holds the mean of the rows that have an expected ratio to the mean of those ratios. A single row is not judged. */
function judgeMean(label: string, measured: ReadonlyMap<CaseName, ByPhase>, expected: typeof EXPECTED): void {
  const ratios: Ratios[] = [];
  const least: Partial<Record<keyof ByPhase, number>> = {};
  for (const phase of ["compile", "run"] as const) {
    const rows = [...measured].filter(([name]) => expected[name]?.[phase] !== undefined);
    if (rows.length < 2) continue;
    ratios.push(...rows.map(([, ratio]) => ({ [phase]: ratio[phase] })));
    least[phase] = geometricMean(rows.flatMap(([name]) => expected[name]?.[phase] ?? []));
  }
  if (ratios.length > 0) meanRow(label, ratios, least);
}

/** @param flags Choose another backend than the CPU. The targets are for the CPU, beside Nengo. */
export function benchSpeed(
  names: readonly CaseName[],
  peer: keyof typeof PEERS,
  rounds: number,
  flags: readonly string[],
): void {
  const { title, ways } = PEERS[peer];
  const judged = peer === "nengo" && flags.length === 0;
  const measured = new Map<CaseName, ByPhase>();
  const measuredAlone = new Map<CaseName, ByPhase>();
  heading(`Speed (nefc / ${title})`, "model", "neurons", ...TIME_COLUMNS, "ns per neuron-step", "peak, MB");
  for (const name of names) {
    const args = CASES[name]();
    const own: Run[] = [];
    const alone: Run[] = [];
    const peers = ways.map((): Run[] => []);
    // The two take turns, so that a slow spell of the machine falls on both.
    for (let round = 0; round < rounds; round++) {
      for (const [k, runs] of peers.entries()) {
        if (runs.length === 0 || runs[0].compile_seconds + runs[0].run_seconds < SLOW_SECONDS) runs.push(ways[k](args));
        for (let again = 0; again < NEFC_RUNS_PER_PEER_RUN; again++) own.push(runNefc([...args, ...flags]));
        if (judged && name in EXPECTED_ON_ONE_THREAD) alone.push(runNefc([...args, "--threads", "1"]));
      }
    }
    measured.set(name, compare(name, own, peers, judged ? ROW_TARGETS[name] : {}));
    if (alone.length > 0) measuredAlone.set(name, compare(`${name}, one thread`, alone, peers));
  }
  if (names.length > 1) meanRow("geometric mean", [...measured.values()]);
  if (!judged) return;
  judgeMean("of the rows in the target", measured, EXPECTED);
  judgeMean("of the rows on one thread", measuredAlone, EXPECTED_ON_ONE_THREAD);
}

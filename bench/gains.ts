/** Another commit's time over this checkout's, on the same specs. */

import { CASES, type CaseName } from "./cases.ts";
import type { Commit } from "./commit.ts";
import { alternate, runNefc } from "./processes.ts";
import { figure, heading, medianOf, row } from "./report.ts";
import { type ByPhase, byPhase, checkSameWork, meanRow, medianSeconds, TIME_COLUMNS, timeCells } from "./timings.ts";

/** The second group shows whether a gain is only for the sizes of the first. */
const GROUPS: Record<string, readonly CaseName[]> = {
  "usual sizes": ["memory", "convolution", "lorenz", "wide", "learning", "weights", "gated", "tangle-250"],
  "other sizes": [
    "memory-2048",
    "convolution-96",
    "lorenz-3000",
    "wide-2000",
    "learning-2000",
    "weights-1000",
    "gated-128",
    "tangle-1000",
  ],
};

export const GAIN_CASES = Object.values(GROUPS).flat();

/** For each group's geometric mean, against the release. */
const TARGETS = { compile: 2.5, run: 1.3 };
/** A row may take a fifth longer than in the release. */
const LEAST_RATIO = 1 / 1.2;

function compare(name: CaseName, commit: Commit, rounds: number): ByPhase {
  const args = CASES[name]();
  const [own, other] = alternate(
    rounds,
    () => runNefc(args),
    () => runNefc(args, [commit.cli]),
  );
  checkSameWork(name, [...own, ...other]);
  const [seconds, before] = [own, other].map(medianSeconds);
  const ratios = byPhase((phase) => before[phase] / seconds[phase]);
  // The bound is printed only where it is missed.
  const missed = Object.entries(ratios).filter(([, ratio]) => commit.isRelease && ratio < LEAST_RATIO);
  row(
    name,
    `${own[0].neurons}`,
    ...timeCells(seconds, before, Object.fromEntries(missed.map(([phase]) => [phase, LEAST_RATIO]))),
    `${figure(medianOf(own, "peak_mb"))} / ${figure(medianOf(other, "peak_mb"))}`,
  );
  return ratios;
}

export function benchGains(names: readonly CaseName[], commit: Commit, rounds: number): void {
  heading(`Speed (this checkout / ${commit.name})`, "model", "neurons", ...TIME_COLUMNS, "peak, MB");
  const measured = new Map(names.map((name) => [name, compare(name, commit, rounds)]));
  if (names.length > 1) meanRow("geometric mean", [...measured.values()]);
  for (const [label, group] of Object.entries(GROUPS)) {
    const ratios = group.flatMap((name) => measured.get(name) ?? []);
    if (ratios.length === group.length) meanRow(`of the ${label}`, ratios, commit.isRelease ? TARGETS : {});
  }
}

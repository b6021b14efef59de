/** The columns that set nefc's times beside another's, and their geometric means. */

import type { Run } from "./processes.ts";
import { against, figure, geometricMean, median, row } from "./report.ts";

const PHASES = ["compile", "run", "total"] as const;
type Phase = (typeof PHASES)[number];
export type ByPhase = Readonly<Record<Phase, number>>;

export const TIME_COLUMNS = ["compile, s", "ratio", "run, s", "ratio", "together, s", "ratio"];

export const byPhase = (value: (phase: Phase) => number): ByPhase => ({
  compile: value("compile"),
  run: value("run"),
  total: value("total"),
});

export const medianSeconds = (runs: readonly Run[]): ByPhase => ({
  compile: median(runs.map((run) => run.compile_seconds)),
  run: median(runs.map((run) => run.run_seconds)),
  total: median(runs.map((run) => run.compile_seconds + run.run_seconds)),
});

export function checkSameWork(name: string, [first, ...others]: readonly Run[]): void {
  if (others.some(({ neurons, steps }) => neurons !== first.neurons || steps !== first.steps))
    throw new Error(`${name}: the two sides disagree on the neurons or the steps`);
}

/** Both sides' seconds, and how many times as fast nefc is, beside the least that it must be. */
export const timeCells = (own: ByPhase, other: ByPhase, least: Partial<ByPhase>): string[] =>
  PHASES.flatMap((phase) => [
    `${figure(own[phase])} / ${figure(other[phase])}`,
    against(other[phase] / own[phase], "×", { atLeast: least[phase] }),
  ]);

/** Prints each phase's geometric mean of the ratios, in a table with two columns before the times. */
export function meanRow(label: string, ratios: readonly Partial<ByPhase>[], least: Partial<ByPhase> = {}): void {
  const cells = PHASES.flatMap((phase) => {
    const values = ratios.flatMap((ratio) => ratio[phase] ?? []);
    return ["", values.length > 0 ? against(geometricMean(values), "×", { atLeast: least[phase] }) : ""];
  });
  row(`**${label}**`, "", ...cells);
}

/** The outcomes of a sweep as rows, as means and as CSV, always in grid order. */

import { range } from "../../ir/matrix.ts";
import { cached, groupBy } from "../../support/collections.ts";
import type { Diagnostic } from "../../support/diagnostics/errors.ts";
import { estimate } from "./estimate.ts";
import { hasTrials, runAt, type SweepGrid, sizeOf } from "./grid.ts";
import { isMachineFailure } from "./machine-failure.ts";
import type { RunOutcome, SweepPoint, SweepRow } from "./types.ts";

/** A CSV cell on one line. Text that a spreadsheet would take for a formula gets a leading apostrophe. */
function cell(value: string | number): string {
  const text = `${value}`.replace(/\s+/g, " ").trim();
  const inert = /^[=+\-@]/.test(text) && Number.isNaN(Number(text)) ? `'${text}` : text;
  return /[",]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

export class Results {
  private readonly outcomes = new Map<number, RunOutcome>();
  /** Failures of the machine, which are no result. */
  private readonly setbacks = new Map<number, RunOutcome>();
  private readonly header: string[];
  /** The headings of the checks' columns. */
  readonly checks: string[];

  constructor(private readonly grid: SweepGrid) {
    const trial = hasTrials(grid) ? ["trial"] : [];
    const taken = new Set(["seed", ...trial]);
    const unique = (name: string): string => {
      if (taken.has(name)) return unique(`${name}_`);
      taken.add(name);
      return name;
    };
    const params = Object.keys(grid.points[0].params).map(unique);
    this.checks = grid.columns.map(({ heading }) => unique(heading));
    this.header = [
      ...params,
      "seed",
      ...trial,
      ...this.checks,
      ...(grid.keepProbes ? [unique("probes")] : []),
      unique("error"),
    ];
  }

  get size(): number {
    return this.outcomes.size;
  }

  add(outcome: RunOutcome): void {
    if (isMachineFailure(outcome)) this.setbacks.set(outcome.run, outcome);
    else if (outcome.run >= 0 && outcome.run < sizeOf(this.grid) && !this.outcomes.get(outcome.run)?.values)
      this.outcomes.set(outcome.run, outcome);
  }

  missing(): number[] {
    return range(sizeOf(this.grid)).filter((run) => !this.outcomes.has(run));
  }

  /** The missing runs that the machine is known to have failed. */
  lost(): SweepRow[] {
    return this.missing()
      .flatMap((run) => this.setbacks.get(run) ?? [])
      .map((outcome) => this.row(outcome));
  }

  private ordered(): RunOutcome[] {
    return [...this.outcomes.values()].sort((a, b) => a.run - b.run);
  }

  private row({ run, values = [], error }: RunOutcome): SweepRow {
    const { params, seed, trial, probes } = runAt(this.grid, run);
    return {
      params,
      seed,
      ...(trial !== undefined && { trial }),
      values: Object.fromEntries(values.flatMap((value, k) => (value === "" ? [] : [[this.checks[k], Number(value)]]))),
      ...(error === undefined ? this.grid.keepProbes && { probes } : { error }),
    };
  }

  rows(): SweepRow[] {
    return this.ordered().map((outcome) => this.row(outcome));
  }

  points(): SweepPoint[] {
    const groups = groupBy(this.ordered(), ({ run }) => runAt(this.grid, run).point);
    return [...groups].map(([point, outcomes]) => {
      const measured = outcomes.flatMap(({ values }) => (values ? [values] : []));
      const checks = this.checks.flatMap((name, k) => {
        const numbers = measured.flatMap((values) => (values[k] === "" ? [] : [Number(values[k])]));
        return numbers.length > 0 ? [[name, estimate(numbers)] as const] : [];
      });
      return {
        params: this.grid.points[point].params,
        runs: measured.length,
        failed: outcomes.length - measured.length,
        checks: Object.fromEntries(checks),
      };
    });
  }

  /** One warning for each place in the spec, however many points have it. */
  warnings(): Diagnostic[] {
    const places = new Map<string, Diagnostic>();
    for (const { warnings = [] } of this.ordered())
      for (const warning of warnings) cached(places, `${warning.file}:${warning.path}`, () => warning);
    return [...places.values()];
  }

  csv(): string {
    const lines = this.ordered().map((outcome) => {
      const { params, seed, trial = "", probes = "", error = "" } = this.row(outcome);
      const values = outcome.values ?? this.checks.map(() => "");
      return [
        ...Object.values(params),
        seed,
        ...(hasTrials(this.grid) ? [trial] : []),
        ...values,
        ...(this.grid.keepProbes ? [probes] : []),
        error,
      ];
    });
    return [this.header, ...lines].map((line) => `${line.map(cell).join(",")}\n`).join("");
  }
}

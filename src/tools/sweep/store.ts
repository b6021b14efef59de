/** A sweep's files: its CSV, and until it is complete the folder `OUTPUT.parts/KEY`. Other sweeps have other keys. */

import { appendFileSync, existsSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { inputAt, requireNotInput } from "../../io/inputs.ts";
import { warnOfLocked, writeFiles } from "../../io/sink.ts";
import { writing } from "../../io/system-error.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { retrying } from "./back-off.ts";
import { failureLine, runAt, type SweepGrid, sizeOf } from "./grid.ts";
import { readJournal } from "./journal.ts";
import type { RunOutcome } from "./types.ts";

const namesIn = (folder: string): string[] => retrying(() => readdirSync(folder));

/** Removes the temporary files of writers that were killed. */
function removeTemporaries(folder: string, isOurs: (name: string) => boolean): void {
  for (const name of namesIn(folder))
    if (isOurs(/^\.(.+)\.\d+\.(?:tmp|spool)$/.exec(name)?.[1] ?? "")) rmSync(join(folder, name), { force: true });
}

const inputsOf = ({ files }: SweepGrid): string[] => files.map(([path]) => path);
const isProbes = (name: string): boolean => /^point-\d+-seed--?\d+(-trial-\d+)?\.npz$/.test(name);

/** Makes the folder for the probes, and refuses if a run would overwrite an input there. */
export function prepareProbes(grid: SweepGrid): void {
  const { keepProbes } = grid;
  if (!keepProbes) return;
  writing(keepProbes, () => mkdirSync(keepProbes, { recursive: true }));
  for (const name of namesIn(keepProbes).filter(isProbes)) requireNotInput(join(keepProbes, name), inputsOf(grid));
}

export function tidyProbes({ keepProbes }: SweepGrid): void {
  if (keepProbes) removeTemporaries(keepProbes, isProbes);
}

export class SweepFiles {
  readonly parts: string;
  readonly folder: string;

  constructor(
    private readonly grid: SweepGrid,
    private readonly output: string,
  ) {
    if (!/\.csv$/i.test(output))
      throw new UsageError(`a sweep cannot write to ${output}`, "give a file whose name ends in .csv");
    if (inputAt(output, inputsOf(grid)))
      throw new UsageError(`the spec reads ${output}, which the sweep would overwrite`, "choose another place with -o");
    this.parts = `${output}.parts`;
    this.folder = resolve(this.parts, grid.key);
    writing(output, () => mkdirSync(this.folder, { recursive: true }));
  }

  get hasOtherSweeps(): boolean {
    return namesIn(this.parts).some((name) => name !== this.grid.key);
  }

  /** The runs in the journal, without those whose probes file has been deleted or does not show yet. */
  read(): { outcomes: RunOutcome[]; lacksProbes: boolean } {
    const { grid } = this;
    const kept = ({ run, values }: RunOutcome): boolean =>
      !values || !grid.keepProbes || existsSync(join(grid.keepProbes, runAt(grid, run).probes));
    const all = readJournal(this.folder).filter(({ run }) => run >= 0 && run < sizeOf(grid));
    const outcomes = all.filter(kept);
    return { outcomes, lacksProbes: outcomes.length < all.length };
  }

  /** Notes a failure of this machine. A Slurm task has a log of its own. */
  log(outcome: RunOutcome): void {
    const path = join(this.folder, "local.log");
    writing(path, () => retrying(() => appendFileSync(path, failureLine(this.grid, outcome))));
  }

  get isEmpty(): boolean {
    return namesIn(this.folder).length === 0;
  }

  writeCsv(text: string): void {
    retrying(() => writeFiles(new Map([[this.output, (sink) => sink.write(Buffer.from(text))]]), [], warnOfLocked));
  }

  remove(): void {
    retrying(() =>
      rmSync(this.hasOtherSweeps ? this.folder : this.parts, { recursive: true, force: true, maxRetries: 3 }),
    );
    removeTemporaries(dirname(this.output), (name) => name === basename(this.output));
  }
}

/** Finds the radii, `tuning` and `decoder_noise` with which the fewest neurons pass a spec's checks. */

import { fileURLToPath } from "node:url";
import { Build, type CompileOptions } from "../../api/build.ts";
import type { StartOptions } from "../../backends/options.ts";
import { replaceScalar } from "../../frontend/syntax/edit.ts";
import { type Diagnostic, UsageError } from "../../support/diagnostics/errors.ts";
import { brief, count, listing } from "../../support/diagnostics/format.ts";
import { within } from "../../support/diagnostics/problems.ts";
import { EditableSpec } from "./editable-spec.ts";
import { fittingRadii } from "./reach.ts";
import { Search } from "./search.ts";
import { findSettings, type Skipped } from "./settings.ts";
import {
  type Assignment,
  changesOf,
  estimatedNeurons,
  neuronsWith,
  OutOfTime,
  Trials,
  type TunedCheck,
  textWith,
  type Verdict,
} from "./trials.ts";

export interface TuneProgress {
  readonly stage: string;
  readonly seconds: number;
  readonly runs: number;
  /** The neurons of the model that is about to run. */
  readonly neurons: number;
}

export interface TuneOptions extends CompileOptions, StartOptions {
  /** Where to write the tuned spec. With none, nothing is written. */
  readonly output?: string;
  /** Seconds after which no further run starts. The default is 300. */
  readonly budget?: number;
  /** Seeds for each trial. The result is confirmed on four times as many. The default is 8. */
  readonly seeds?: number;
  readonly onProgress?: (progress: TuneProgress) => void;
}

export interface TuneChange {
  /** Such as `ensembles.a.neurons` or `params.N`. */
  readonly key: string;
  readonly before: string;
  readonly after: string;
  /** None for a path that had to change because the output is in another folder. */
  readonly ensembles: readonly string[];
}

/** What `nefc tune --json` prints, apart from `text`. */
export interface TuneReport {
  readonly name: string;
  /** Sizes were found that pass with the margin. If not, nothing is written. */
  readonly passed: boolean;
  /** The search ended within its budget. */
  readonly finished: boolean;
  /** Why it did not pass or finish. */
  readonly message?: string;
  readonly neurons_before: number;
  readonly neurons_after: number;
  readonly changes: readonly TuneChange[];
  readonly skipped: readonly Skipped[];
  /** Of the result, or of the last trial, over `seeds` seeds. */
  readonly checks: readonly TunedCheck[];
  readonly seeds: number;
  readonly runs: number;
  readonly seconds: number;
  readonly output?: string;
  /** The tuned spec. */
  readonly text?: string;
  readonly warnings: readonly Diagnostic[];
}

/** The result is confirmed on this many times the seeds. */
const CONFIRMING = 4;
/** The share of the budget after which shrinking stops, to leave time for confirming. */
const SHRINKING = 0.7;

function shortfall({ checks }: Verdict, neurons: number, skipped: readonly Skipped[]): string {
  if (checks.length === 0)
    return `the model does not run on every seed, even with ${count(neurons, "neuron")}. Nothing was written`;
  const failing = checks.filter(({ bound, limit }) => !(bound <= limit));
  const told = failing.map(
    ({ name, measure, mean, bound, limit }) =>
      `"${name}" (${measure} ${brief(mean, 3)}, or ${brief(bound, 3)} with the margin, against ${brief(limit)})`,
  );
  const which = skipped.length > 0 ? "no size that tune can set" : "no size";
  return `${which} can meet ${failing.length === 1 ? "the check" : "the checks"} ${listing(told)}, judging by up to ${count(neurons, "neuron")}. Nothing was written. Loosen the limit, or see what nefc inspect --error PROBE blames`;
}

/** Gives whether `work` ended in time. */
const inTime = (work: () => Promise<void>): Promise<boolean> =>
  work().then(
    () => true,
    (error) => (error instanceof OutOfTime ? false : Promise.reject(error)),
  );

function checkTuning(spec: unknown, { budget, seeds, mode }: TuneOptions): void {
  if (typeof spec !== "string" && !(spec instanceof URL))
    throw new UsageError("tune edits the text of a spec", "give the path of a YAML or JSON file");
  if (budget !== undefined && !(budget > 0))
    throw new UsageError(`budget must be above 0, not ${budget}`, "give it in seconds");
  if (seeds !== undefined && !(Number.isInteger(seeds) && seeds >= 2))
    throw new UsageError(
      `seeds must be a whole number from 2 up, not ${seeds}`,
      "a margin needs a spread; give one such as 8",
    );
  if (mode === "direct") throw new UsageError("direct mode has no neurons to tune", "leave out --mode direct");
}

export async function tune(spec: string | URL, options: TuneOptions = {}): Promise<TuneReport> {
  checkTuning(spec, options);
  const { output, budget = 300, seeds = 8, onProgress, ...running } = options;
  const started = performance.now();
  const elapsed = (): number => (performance.now() - started) / 1000;
  const build = await Build.read(spec, running);
  await build.attempt(async ({ problems }) => {
    if (build.checks.length === 0)
      problems.error(
        within(build.model.place, "checks"),
        "the spec has no checks, so any size would do",
        "add one, as in checks: {tracks: {probe: out, rmse: 0.05}}",
      );
  });
  const editable = new EditableSpec(spec instanceof URL ? fileURLToPath(spec) : spec, running);
  if (output !== undefined) editable.requireWritable(output);

  let stage = "as written";
  let deadline = budget;
  const tick = (): void => {
    if (elapsed() > deadline) throw new OutOfTime();
  };
  const trials: Trials = new Trials(editable, running, (assignment) => {
    tick();
    onProgress?.({ stage, seconds: elapsed(), runs: trials.runs, neurons: estimatedNeurons(editable, assignment) });
  });
  let search = new Search(trials, [], seeds);
  let skipped: Skipped[] = [];
  const searched = await inTime(async () => {
    const settings = findSettings(editable, tick);
    search = new Search(trials, settings.sizes, seeds);
    skipped = settings.skipped;
    await search.start();
    const enter = (name: string): void => {
      stage = name;
      deadline = search.passes ? SHRINKING * budget : budget;
    };
    // Smaller models run faster, and their radii matter in the way that they will in the end.
    enter("shrinking");
    if (search.passes) await search.shrinkAll();
    enter("radii");
    tick();
    await search.fitRadii(await fittingRadii(build, settings.radii, settings.radiusLists, running));
    const choose = (): Promise<void> => {
      enter("tuning and decoder_noise");
      return search.chooseOptions(settings.tunings, settings.noises);
    };
    if (!search.passes) await choose();
    enter("growing");
    await search.grow();
    if (!search.passes) return;
    enter("shrinking");
    await search.shrinkAll();
    await choose();
    enter("balancing");
    await search.balance();
  });
  stage = "confirming";
  deadline = budget;
  const confirmed = !search.passes || (await inTime(() => search.confirm(CONFIRMING * seeds)));

  const { best, passes: passed } = search;
  const finished = searched && confirmed;
  const assignment: Assignment = (passed && best?.assignment) || new Map();
  const moves = passed && output !== undefined ? editable.moves(output) : [];
  const text = passed
    ? moves.reduce((edited, { keys, after }) => replaceScalar(edited, keys, after), textWith(editable, assignment))
    : undefined;
  if (output !== undefined && text !== undefined) editable.write(output, text);
  const late = passed
    ? `fewer neurons may do${confirmed ? "" : ", and the margin is not confirmed on further seeds"}`
    : "no sizes had passed yet, and nothing was written";
  const unmet = best && !passed ? shortfall(best, neuronsWith(editable, best.assignment), skipped) : undefined;
  const changes = changesOf(assignment).map(({ keys, before, after, ensembles }) => ({
    key: keys.join("."),
    before,
    after: Array.isArray(after) ? `[${after.join(", ")}]` : `${after}`,
    ensembles: ensembles.map(({ path }) => path),
  }));
  return {
    name: build.model.header.name,
    passed,
    finished,
    message: finished ? unmet : `the budget of ${brief(budget)} s ran out: ${late}. Raise --budget`,
    neurons_before: build.model.header.neurons,
    neurons_after: neuronsWith(editable, assignment),
    changes: [
      ...changes,
      ...moves.map(({ keys, before, after }) => ({ key: keys.join("."), before, after, ensembles: [] })),
    ],
    skipped,
    checks: best?.checks ?? [],
    seeds: best?.seeds ?? 0,
    runs: trials.runs,
    seconds: elapsed(),
    output: passed ? output : undefined,
    text,
    warnings: build.warnings,
  };
}

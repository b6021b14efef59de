/** Runs a spec's checks with given values for its settings, over several seeds and within a time budget. */

import type { Value } from "../../frontend/syntax/edit.ts";
import { cached, total } from "../../support/collections.ts";
import { RunError, SpecError } from "../../support/diagnostics/errors.ts";
import { type CheckOptions, check, type Measure } from "../check/check.ts";
import { repetition, repetitionsOf } from "../check/repetition.ts";
import type { EditableSpec } from "./editable-spec.ts";
import { applyOption, type Change, type Option } from "./options.ts";
import type { Setting } from "./settings.ts";

/** New values, in the order of writing: a number for a setting, and any for an option. What is left out stays as it is. */
export type Assignment = ReadonlyMap<Setting | Option, Value>;

export const isSetting = (place: Setting | Option): place is Setting => "quantity" in place;

export const valueIn = (assignment: Assignment, setting: Setting): number =>
  Number(assignment.get(setting) ?? setting.value);

const changed = (assignment: Assignment): [Setting | Option, Value][] =>
  [...assignment].filter(([place, value]) => (isSetting(place) ? value !== place.value : `${value}` !== place.before));

export const changesOf = (assignment: Assignment): Change[] =>
  changed(assignment).flatMap(([place, value]) =>
    isSetting(place) ? [{ ...place, after: place.form(Number(value)) }] : [{ ...place, after: value }, ...place.pins],
  );

export const textWith = (editable: EditableSpec, assignment: Assignment): string =>
  changed(assignment).reduce(
    (text, [place, value]) =>
      isSetting(place) ? place.write(text, place.keys, place.form(Number(value))) : applyOption(text, place, value),
    editable.text,
  );

/** The neurons that a setting sets, at this value. */
export const neuronsOf = (setting: Setting, value: number): number =>
  setting.quantity === "neurons"
    ? Math.round((total(setting.ensembles, ({ neurons, length }) => neurons * length) * value) / setting.value)
    : 0;

/** Takes every size to be proportional to its setting, which saves reading the spec. */
export const estimatedNeurons = (editable: EditableSpec, assignment: Assignment): number =>
  editable.original.model.header.neurons +
  total(
    [...assignment.keys()].filter(isSetting),
    (each) => neuronsOf(each, valueIn(assignment, each)) - neuronsOf(each, each.value),
  );

/** The neurons of the edited spec. One that is not valid has only the estimate. */
export const neuronsWith = (editable: EditableSpec, assignment: Assignment): number =>
  editable.read(textWith(editable, assignment))?.model.header.neurons ?? estimatedNeurons(editable, assignment);

export interface TunedCheck {
  readonly name: string;
  readonly measure: "rmse" | "max_error";
  readonly mean: number;
  /** The mean plus three standard deviations, or the worst seed's value if that is more. */
  readonly bound: number;
  readonly limit: number;
}

export interface Verdict {
  readonly assignment: Assignment;
  readonly seeds: number;
  readonly checks: readonly TunedCheck[];
  /** The greatest `bound / limit` of any check. Up to 1 passes. It is infinite if the model cannot run. */
  readonly errorRatio: number;
  /** The greatest `mean / limit`. */
  readonly meanErrorRatio: number;
}

const DEVIATIONS = 3;

type Run = readonly (Measure & { readonly name: string })[];

function verdictOf(assignment: Assignment, runs: readonly Run[]): Verdict {
  const checks = runs[0].map(({ name, measure, limit }, k) => {
    const values = runs.map((run) => run[k].value);
    const mean = total(values, (value) => value) / values.length;
    const sd = Math.sqrt(total(values, (value) => (value - mean) ** 2) / Math.max(1, values.length - 1));
    return { name, measure, limit, mean, bound: Math.max(mean + DEVIATIONS * sd, ...values) };
  });
  const worst = (what: "mean" | "bound"): number =>
    Math.max(
      ...checks.map((each) =>
        each[what] === 0 ? 0 : Number.isNaN(each[what]) ? Number.POSITIVE_INFINITY : each[what] / each.limit,
      ),
    );
  return { assignment, seeds: runs.length, checks, errorRatio: worst("bound"), meanErrorRatio: worst("mean") };
}

export class OutOfTime extends Error {}

export class Trials {
  runs = 0;
  private readonly known = new Map<string, Run[]>();

  /** @param beforeRun May end the work by throwing `OutOfTime`. */
  constructor(
    private readonly editable: EditableSpec,
    private readonly options: CheckOptions,
    private readonly beforeRun: (assignment: Assignment) => void,
  ) {}

  /** @param atLeast After this many seeds, stop as soon as any seed has failed. */
  async judge(assignment: Assignment, seeds: number, atLeast = 1): Promise<Verdict> {
    const text = textWith(this.editable, assignment);
    const runs = cached(this.known, text, () => []);
    const settled = (): boolean => runs.length >= atLeast && runs.some((run) => run.some(({ passed }) => !passed));
    try {
      // Read the unedited spec from its file, so that errors have line numbers.
      const spec = text === this.editable.text ? this.editable.file : this.editable.spec(text);
      while (runs.length < seeds && !settled()) {
        this.beforeRun(assignment);
        this.runs++;
        const run = repetition(repetitionsOf(this.editable.original.model, this.options), runs.length);
        const { checks } = await check(spec, { ...this.options, ...run, seeds: undefined, lock: false });
        runs.push(checks.flatMap(({ name, measures }) => measures.map((each) => ({ ...each, name }))));
      }
    } catch (error) {
      // An edited spec may diverge, or have too few neurons for an index. The spec as it is written must run.
      if (text === this.editable.text || !(error instanceof SpecError || error instanceof RunError)) throw error;
      return {
        assignment,
        seeds: 0,
        checks: [],
        errorRatio: Number.POSITIVE_INFINITY,
        meanErrorRatio: Number.POSITIVE_INFINITY,
      };
    }
    return verdictOf(assignment, runs.slice(0, seeds));
  }
}

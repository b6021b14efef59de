/** Runs a spec's checks with given values for its settings, over several seeds and within a time budget. */

import { cached, total } from "../../support/collections.ts";
import { RunError, SpecError } from "../../support/diagnostics/errors.ts";
import { type CheckOptions, check, type Measure } from "../check/check.ts";
import type { EditableSpec } from "./editable-spec.ts";
import type { Setting } from "./settings.ts";

/** New values for settings. A setting that is left out keeps the spec's value. */
export type Assignment = ReadonlyMap<Setting, number>;

export const valueIn = (assignment: Assignment, setting: Setting): number => assignment.get(setting) ?? setting.value;

export const changedSettings = (assignment: Assignment): [Setting, number][] =>
  [...assignment].filter(([setting, value]) => value !== setting.value);

export const textWith = (editable: EditableSpec, assignment: Assignment): string =>
  changedSettings(assignment).reduce(
    (text, [setting, value]) => setting.write(text, setting.keys, setting.form(value)),
    editable.text,
  );

/** The neurons that a setting sets, at this value. */
export const neuronsOf = (setting: Setting, value: number): number =>
  setting.quantity === "neurons"
    ? Math.round((total(setting.ensembles, ({ neurons, length }) => neurons * length) * value) / setting.value)
    : 0;

export const neuronsWith = (editable: EditableSpec, assignment: Assignment): number =>
  editable.original.model.header.neurons +
  total(assignment, ([setting, value]) => neuronsOf(setting, value) - neuronsOf(setting, setting.value));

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
        const seed = this.editable.original.model.header.seed + runs.length;
        const { checks } = await check(spec, { ...this.options, seed, seeds: undefined, lock: false });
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

import { cached, total } from "../../support/collections.ts";
import { RunError, SpecError } from "../../support/diagnostics/errors.ts";
import type { CheckOptions, Measure } from "../check/check.ts";
import { check } from "../check/check.ts";
import type { EditableSpec } from "./editable-spec.ts";
import type { Knob } from "./settings.ts";

/** Runs the checks of candidate specs over seeds, within a time budget. */

/** The value of each knob that is not as the spec has it. */
export type Choice = ReadonlyMap<Knob, number>;

export const chosen = (choice: Choice, knob: Knob): number => choice.get(knob) ?? knob.value;

export const changedKnobs = (choice: Choice): [Knob, number][] =>
  [...choice].filter(([knob, value]) => value !== knob.value);

export const textWith = (draft: EditableSpec, choice: Choice): string =>
  changedKnobs(choice).reduce((text, [knob, value]) => knob.write(text, knob.keys, knob.form(value)), draft.text);

/** The neurons that a knob sets, at this value. */
export const neuronsOf = (knob: Knob, value: number): number =>
  knob.quantity === "neurons"
    ? Math.round((total(knob.ensembles, ({ neurons, length }) => neurons * length) * value) / knob.value)
    : 0;

export const neuronsWith = (draft: EditableSpec, choice: Choice): number =>
  draft.original.model.header.neurons +
  total(choice, ([knob, value]) => neuronsOf(knob, value) - neuronsOf(knob, knob.value));

export interface TunedCheck {
  readonly name: string;
  readonly measure: "rmse" | "max_error";
  readonly mean: number;
  /** The mean plus three standard deviations, or the worst seed's value if that is more. */
  readonly bound: number;
  readonly limit: number;
}

export interface Verdict {
  readonly choice: Choice;
  readonly seeds: number;
  readonly checks: readonly TunedCheck[];
  /** The greatest bound over its limit, which passes up to 1, and the same for the means. Infinite if it cannot run. */
  readonly load: number;
  readonly meanLoad: number;
}

const DEVIATIONS = 3;

type Run = readonly (Measure & { readonly name: string })[];

function verdictOf(choice: Choice, runs: readonly Run[]): Verdict {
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
  return { choice, seeds: runs.length, checks, load: worst("bound"), meanLoad: worst("mean") };
}

export class OutOfTime extends Error {}

export class Trials {
  runs = 0;
  private readonly known = new Map<string, Run[]>();

  /** @param beforeRun May end the work by throwing `OutOfTime`. */
  constructor(
    private readonly draft: EditableSpec,
    private readonly options: CheckOptions,
    private readonly beforeRun: (choice: Choice) => void,
  ) {}

  /** @param atLeast After this many seeds, it stops as soon as one has failed. */
  async judge(choice: Choice, seeds: number, atLeast = 1): Promise<Verdict> {
    const text = textWith(this.draft, choice);
    const runs = cached(this.known, text, () => []);
    const settled = (): boolean => runs.length >= atLeast && runs.some((run) => run.some(({ passed }) => !passed));
    try {
      // The file itself gives errors their lines.
      const spec = text === this.draft.text ? this.draft.file : this.draft.spec(text);
      while (runs.length < seeds && !settled()) {
        this.beforeRun(choice);
        this.runs++;
        const seed = this.draft.original.model.header.seed + runs.length;
        const { checks } = await check(spec, { ...this.options, seed, seeds: undefined, lock: false });
        runs.push(checks.flatMap(({ name, measures }) => measures.map((each) => ({ ...each, name }))));
      }
    } catch (error) {
      // A candidate may diverge, or have too few neurons for an index. The spec as it is written must run.
      if (text === this.draft.text || !(error instanceof SpecError || error instanceof RunError)) throw error;
      return { choice, seeds: 0, checks: [], load: Number.POSITIVE_INFINITY, meanLoad: Number.POSITIVE_INFINITY };
    }
    return verdictOf(choice, runs.slice(0, seeds));
  }
}

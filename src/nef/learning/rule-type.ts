/** What defines a learning rule, and the variables in which it is written. Weights are post × pre, without gain. */

import type { Limits } from "../../ir/distribution.ts";
import { type Expr, mul, rewriter, variable } from "../../ir/expr/expr.ts";
import type { Filter, Learning, Rule, RuleState } from "../../ir/model/connection.ts";
import { mapValues } from "../../support/collections.ts";

/** A column's variables. `pre` is the activity in hertz, or else the value, that the weight multiplies. */
export const OF_PRE = {
  /** 0 for the members of an array that the connection leaves out. */
  reached: variable("pre_reached"),
  pre: variable("pre"),
  /** The spikes in this step. */
  preSpikes: variable("pre_spikes"),
  /** See `Learning.whitens`. */
  whitened: variable("whitened"),
};

export const OF_POST = {
  /** 0 for the members of an array that the connection leaves out. */
  reached: variable("post_reached"),
  post: variable("post"),
  postSpikes: variable("post_spikes"),
  /** The error's element for this row. For a neuron it is encoded: (encoder / radius) · error. */
  error: variable("error"),
  /** Like `error`, but for the error times the radius. */
  scaledError: variable("scaled_error"),
  /** The squared length of what the row's member decodes. */
  power: variable("power"),
  gain: variable("gain"),
  medianGain: variable("median_gain"),
};

export const w = variable("w");
/** An element of the modulator, or 0. */
export const m = variable("m");
/** The time between updates, in seconds. */
export const span = variable("span");
export const columnCount = variable("columns");

export interface RuleSettings {
  readonly dt: number;
  readonly numbers: Readonly<Record<string, number>>;
  readonly filters: Readonly<Record<string, Filter | undefined>>;
  readonly formulas: Readonly<Record<string, Expr | undefined>>;
  readonly flags: Readonly<Record<string, boolean>>;
  /** Whether the rule has an error, or a modulator that is a vector. */
  readonly modulated: boolean;
  /** The connection's own filter. */
  readonly synapse?: Filter;
}

export interface RuleType extends Pick<Rule, "learns" | "needs" | "spiking"> {
  /** Which signal modulates the rule. An `error` is required, and a `scalar` is one element of a modulator. */
  readonly steering?: "error" | "vector" | "scalar";
  /** The rule's other keys, with their defaults. Numbers are also parameters of its expressions. */
  readonly numbers?: Readonly<Record<string, { readonly default: number; readonly limits?: Limits }>>;
  /** The default is a time constant, or another of these keys. */
  readonly filters?: Readonly<Record<string, number | string>>;
  /** Users' expressions, by the variables that they may use. At least one is required. */
  readonly formulas?: Readonly<Record<string, readonly string[]>>;
  readonly flags?: Readonly<Record<string, boolean>>;
  build(settings: RuleSettings): Partial<Learning>;
}

export interface FilteredSignal extends RuleState {
  readonly parameters: Readonly<Record<string, number>>;
  readonly value: Expr;
}

/** A signal through a filter, including this step's input. The filter's variables get `name` as a prefix. */
export function filtered(name: string, signal: Expr, filter: Filter | undefined): FilteredSignal {
  if (!filter) return { states: [], step: [], parameters: {}, value: signal };
  const own = (inner: string): string => `${name}_${inner}`;
  const renamed = <T>(record: Readonly<Record<string, T>>): Record<string, T> =>
    Object.fromEntries(Object.entries(record).map(([inner, value]) => [own(inner), value]));
  const rename = rewriter((expr) =>
    expr.op !== "var" ? undefined : expr.name === "u" ? signal : variable(own(expr.name)),
  );
  return {
    states: filter.states.map(own),
    former: filter.former && renamed(mapValues(filter.former, renamed)),
    step: filter.step.map(({ repeat, assign }) => ({ repeat, assign: renamed(mapValues(assign, rename)) })),
    parameters: renamed(filter.parameters),
    value: variable(own(filter.output)),
  };
}

/** The states and parameters of a rule that filters these signals, in order, on either side. */
export function withFilterStates(
  pre: readonly FilteredSignal[],
  post: readonly FilteredSignal[] = [],
): Partial<Learning> {
  const joined = (all: readonly RuleState[]): RuleState => ({
    states: all.flatMap(({ states }) => states),
    former: Object.assign({}, ...all.map(({ former }) => former)),
    step: all.flatMap(({ step }) => step),
  });
  return {
    pre: joined(pre),
    post: joined(post),
    parameters: Object.assign({}, ...[...pre, ...post].map(({ parameters }) => parameters)),
  };
}

/** The learning rate of one update, since `rate` is per second. */
export const ratePerUpdate = mul(variable("rate"), span);

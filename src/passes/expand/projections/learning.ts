/** Lowers learning rules to updates of single weights, and to nodes for what depends only on a row or a column. */

import {
  add,
  apply,
  constant,
  div,
  type Expr,
  elementName,
  eq,
  floor,
  foldTree,
  mul,
  ne,
  rewriter,
  select,
  substituter,
  sum,
  variable,
} from "../../../ir/expr/expr.ts";
import { exprsKey, linearise, variablesOf } from "../../../ir/expr/program.ts";
import type { Port, Rule, RuleState, Term } from "../../../ir/model/connection.ts";
import { type Node, ROW_TOTAL, type Update, type Weights } from "../../../ir/model/model.ts";
import type { PerLane } from "../../../ir/model/neuron.ts";
import { portOf } from "../../../ir/model/ports.ts";
import type { Projection } from "../../../ir/model/projection.ts";
import { accumulated, MOST_PLAIN_UPDATES } from "../../../nef/accumulate.ts";
import { OF_POST, OF_PRE, w } from "../../../nef/learning/rule-type.ts";
import { total } from "../../../support/collections.ts";
import { type Editor, type Owner, selectElements, stridedSlice } from "../../editor.ts";
import { dependsOn } from "../../loops.ts";
import { whiten } from "./whitening.ts";

/** Supplies a rule's variables for the rows, or for the columns, of a matrix. A parameter has a value for each lane. */
export interface RuleSide {
  readonly size: number;
  signal(name: string, rule: Rule): readonly Term[] | undefined;
  parameter?(name: string): Float64Array | undefined;
  /** Typical rates of its neurons, in hertz, if it has any. */
  rates?(): readonly number[];
}

interface RuleSides {
  readonly rows: RuleSide;
  readonly columns: RuleSide;
}

/**
 * A rule and its gate. Element 0 of the gate is 1 while the rule is enabled. Element 1 is 0 between updates, and at an
 * update is the fraction of the interval for which the rule was enabled.
 */
export interface GatedRule {
  readonly rule: Rule;
  readonly gate: Port;
  /** The name under which a program sets the rule's rate, if it can. */
  readonly rateSetting?: string;
}

const namesIn = (variables: Readonly<Record<string, Expr>>): readonly string[] =>
  variablesOf(linearise(Object.values(variables)));
const assigned = (memory?: RuleState): string[] => memory?.step.flatMap(({ assign }) => Object.keys(assign)) ?? [];

/** The code of a gate's node, which counts the steps for which a rule is enabled between two updates. */
function enabledFraction(every: number): Pick<Node, "function" | "inner"> {
  const [on, due, steps] = [elementName(0), elementName(1), "steps"].map(variable);
  const assign = { share: select(due, div(add(steps, on), every), 0), steps: select(due, 0, add(steps, on)) };
  return { function: [on, variable("share")], inner: { parameters: {}, states: ["steps"], step: [{ assign }] } };
}

/** Adds a rule's gate. If `enabled` is the constant 0, the rule starts frozen, so that a program can enable it. */
export function gateOf(
  editor: Editor,
  { path, label }: Projection,
  rule: Rule,
  k: number,
): GatedRule & { input: string; frozen: boolean } {
  const { enabled, every, place } = rule;
  const on = enabled.op === "const" ? constant(1) : ne(enabled, 0);
  const step = apply("round", div(variable("t"), editor.model.header.dt));
  const due = every === 1 ? on : eq(step, mul(every, floor(div(step, every))));
  const signal = { size: 2, waveform: { kind: "expression" as const, program: linearise([on, due]) } };
  const input = editor.add({ kind: "input", path: `${path}#gate ${k}`, label, place, signal });
  const elements = [0, 1].map((element) => [selectElements(input, [element])]);
  const gate =
    every === 1 ? input : editor.node({ label, place }, `${path}#share ${k}`, 1, elements, enabledFraction(every));
  return { rule, gate, input: input.object, frozen: enabled.op === "const" && enabled.value === 0 };
}

const RATE = "rate";
type Inner = NonNullable<Node["inner"]>;

/** Turns the parameter `rate` into a state that a program can set. */
function withSettableRate({ parameters, states, step, former }: Inner, setting: string): Inner {
  const { [RATE]: rate, ...others } = parameters;
  return {
    parameters: others,
    states: [...states, RATE],
    initial: { [RATE]: rate as number },
    settings: { [RATE]: setting },
    former,
    step: [...step, { assign: { [RATE]: variable(RATE) } }],
  };
}

class Learner {
  readonly ports = new Map<string, "rows" | "columns" | "one">();
  readonly whitened = new Map<Rule, readonly Term[]>();

  constructor(
    private readonly editor: Editor,
    private readonly owner: Owner,
    private readonly path: string,
    private readonly sides: RuleSides,
  ) {}

  port(side: "rows" | "columns" | "one", terms: readonly Term[]): string {
    const name = `${side}${this.ports.size}`;
    this.ports.set(name, side);
    this.editor.link(this.owner, terms, portOf(this.path, name));
    return name;
  }

  spikes(side: "rows" | "columns", rule: Rule): string {
    return this.port(side, this.sides[side].signal(side === "rows" ? "post_spikes" : "pre_spikes", rule) ?? []);
  }

  /** Adds the node that computes `outputs` for each lane of a side, and gives the variables that stand for them. */
  private compute(which: "rows" | "columns", gated: GatedRule, outputs: readonly Expr[], name: string): Expr[] {
    const { rule, rateSetting } = gated;
    const side = this.sides[which];
    const { states = [], former, step = [] } = (which === "rows" ? rule.post : rule.pre) ?? {};
    const parameters: Record<string, PerLane> = {
      columns: this.sides.columns.size,
      ...rule.parameters,
      span: rule.every * this.editor.model.header.dt,
    };
    const inputs = new Map<string, readonly Term[]>();
    const variables = [...variablesOf(linearise(outputs)), ...step.flatMap(({ assign }) => namesIn(assign))];
    for (const used of new Set(variables)) {
      const { modulator } = rule;
      const terms =
        used === "m"
          ? modulator && [selectElements(modulator.port, new Array<number>(side.size).fill(modulator.index))]
          : used === "whitened"
            ? this.whitened.get(rule)
            : side.signal(used, rule);
      const values = used === "m" ? 0 : side.parameter?.(used);
      if (terms) inputs.set(used, terms);
      else if (values !== undefined) parameters[used] = values;
    }
    const naming = {
      assign: Object.fromEntries([...inputs.keys()].map((input, k) => [input, variable(elementName(k))])),
    };
    const inner = { parameters, states, former, step: [naming, ...step] };
    const isSet = rateSetting !== undefined && variables.includes(RATE);
    const code = { function: outputs, inner: isSet ? withSettableRate(inner, rateSetting) : inner };
    const node = this.editor.node(this.owner, `${this.path} ${name} ${which}`, side.size, [...inputs.values()], code);
    const lanesOf = (output: number): Term => selectElements(node, stridedSlice(output, side.size, outputs.length));
    return outputs.map((_, k) => variable(this.port(which, [lanesOf(k)])));
  }

  /** A rule's changes, with each subexpression that is constant along a row or a column hoisted into a node. */
  changes(gated: GatedRule, name: string): (Expr | undefined)[] {
    const { rule } = gated;
    const ofPre = new Set([...namesIn(OF_PRE), ...assigned(rule.pre)]);
    const ofPost = new Set([...namesIn(OF_POST), ...assigned(rule.post)]);
    const COLUMN = 1;
    const ROW = 2;
    const varies = foldTree<number>((expr, recur) => {
      if (expr.op === "var")
        return expr.name === "w" ? COLUMN | ROW : ofPre.has(expr.name) ? COLUMN : ofPost.has(expr.name) ? ROW : 0;
      return "args" in expr ? expr.args.reduce((bits, arg) => bits | recur(arg), 0) : 0;
    });
    const parts = { rows: new Map<string, Expr>(), columns: new Map<string, Expr>() };
    const hoist = rewriter((expr) => {
      if (expr.op === "const" || varies(expr) === (COLUMN | ROW)) return undefined;
      parts[varies(expr) === COLUMN ? "columns" : "rows"].set(exprsKey([expr]), expr);
      return variable(exprsKey([expr]));
    });
    const hoisted = [rule.steady, rule.onPre, rule.onPost].map((change) => change && hoist(change));
    const ports = (["rows", "columns"] as const).flatMap((side) => {
      const variables = parts[side].size > 0 ? this.compute(side, gated, [...parts[side].values()], name) : [];
      return [...parts[side].keys()].map((key, k) => [key, variables[k]]);
    });
    return hoisted.map((change) => change && substituter(Object.fromEntries(ports))(change));
  }
}

/** Whether a rule is known to settle in so few updates that plain addition is enough. */
function settlesQuickly({ settling, every }: Rule, sides: RuleSides, dt: number): boolean {
  if (!settling) return false;
  const rates = sides[settling.side].rates?.() ?? [];
  const activity = total(rates, (rate) => Math.abs(rate) ** settling.power) / rates.length;
  return Math.abs(settling.rate) * activity * every * dt * MOST_PLAIN_UPDATES >= 1;
}

/** The ports and updates by which rules change the `Weights` at `path`. */
export function learn(
  editor: Editor,
  owner: Owner,
  path: string,
  rules: readonly GatedRule[],
  sides: RuleSides,
): Omit<NonNullable<Weights["learning"]>, "limit"> {
  const learner = new Learner(editor, owner, path, sides);
  const { header, connections } = editor.model;
  // A rule settles only if its error depends on what it learns. Otherwise the weights may grow for ever.
  const hasFeedback = ({ error }: Rule): boolean => !error || dependsOn(connections, error.port.object, owner.place);
  // A rate that a program sets may be any amount lower than the spec's.
  const slow = !rules.every(
    ({ rule, rateSetting }) => rateSetting === undefined && settlesQuickly(rule, sides, header.dt) && hasFeedback(rule),
  );
  // A weight that decays would otherwise turn subnormal in the end.
  const plus = (change: Expr): Record<string, Expr> =>
    slow || namesIn({ change }).includes("w") ? accumulated("w", change, slow) : { w: add(w, change) };
  const steadies: { change: Expr; gate: Port; every: number }[] = [];
  const atSpikes: Update[] = [];
  const last: Update[] = [];
  for (const [k, gated] of rules.entries()) {
    const { rule, gate } = gated;
    if (rule.whitens) {
      const pre = sides.columns.signal("pre", rule) ?? [];
      learner.whitened.set(rule, whiten(editor, owner, `${path} inverse ${k}`, gated, sides.columns.size, pre));
    }
    const [steady, onPre, onPost] = learner.changes(gated, `rule ${k}`);
    if (steady) steadies.push({ change: steady, gate, every: rule.every });
    if (!rule.spiking) continue;
    // With an interval, the changes at spikes wait for the next update.
    const pendingName = `pending${k}`;
    const pending = variable(pendingName);
    const [on, due] = [0, 1].map((element) => learner.port("one", [selectElements(gate, [element])]));
    for (const over of ["columns", "rows"] as const) {
      const change = over === "columns" ? onPre : onPost;
      if (!change) continue;
      const assign = rule.every > 1 ? { [pendingName]: add(pending, change) } : plus(change);
      atSpikes.push({ over, gate: learner.spikes(over, rule), when: on, assign });
    }
    if (rule.every > 1) last.push({ over: "all", when: due, assign: { ...plus(pending), [pendingName]: constant(0) } });
    const rowSum = variable(ROW_TOTAL);
    if (rule.rowTotal)
      last.push({ over: "all", when: due, assign: { w: select(rowSum, mul(w, div(rule.rowTotal, rowSum)), w) } });
  }

  // All steady changes are computed from the same weights, and then summed.
  const terms = steadies.map(({ change, gate, every }) => {
    if (steadies.length === 1 && every === 1) return change;
    const share = variable(learner.port("rows", [selectElements(gate, new Array<number>(sides.rows.size).fill(1))]));
    return select(share, mul(change, share), 0);
  });
  const dues = steadies.map(({ gate }) => selectElements(gate, [1]));
  const first: Update[] =
    terms.length === 0 ? [] : [{ over: "all", when: learner.port("one", dues), assign: plus(sum(terms)) }];
  return { ports: learner.ports, updates: [...first, ...atSpikes, ...last] };
}

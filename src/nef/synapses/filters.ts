/** Linear filters, by zero-order hold: exact for an input that is constant within each step. */

import { add, type Expr, flushTiny, mul, sub, sum, variable } from "../../ir/expr/expr.ts";
import { range } from "../../ir/matrix.ts";
import { type Filter, type FormerStates, RISE, riseOf, type Synapse, tauOfRise } from "../../ir/model/connection.ts";
import { carryOf } from "../../ir/model/neuron.ts";
import type { Realisation } from "../../numerics/state-space/realisation.ts";
import { type Square, type StateSpace, type Stepped, zeroOrderHold } from "../../numerics/state-space/state-space.ts";
import { cached } from "../../support/collections.ts";
import { mix } from "../../support/hash.ts";
import { accumulated, carried, isSlow } from "../accumulate.ts";

const [u, s, rise] = ["u", "s", "rise"].map(variable);
const lowpassStep = [{ assign: { s: flushTiny(add(s, mul(rise, sub(u, s)))) } }];

/** 1 / (tau s + 1) */
export function lowpass(tau: number, dt: number): Filter {
  const label = `lowpass(${tau})`;
  if (isSlow(tau, dt)) return linearFilter(zeroOrderHold(lowpassSystem(tau), dt), label);
  return {
    kind: "filter",
    label,
    parameters: { rise: riseOf(tau, dt) },
    step: lowpassStep,
    states: ["s"],
    output: "s",
  };
}

const carriedStep = [{ assign: accumulated("s", mul(rise, sub(u, s)), true) }];

/** Gives a plain low-pass a carry. Other filters with feedback have one already. */
export const withCarry = (filter: Filter): Filter =>
  filter.step === lowpassStep ? { ...filter, step: carriedStep, states: ["s", carryOf("s")] } : filter;

const settableStep = [{ assign: carried("s", "lost", mul(rise, sub(u, s))) }];

export const settableLowpass = (setting: string): Filter => ({
  kind: "filter",
  label: setting,
  parameters: {},
  step: settableStep,
  states: ["s", "lost", RISE],
  output: "s",
  setting,
});

export const lowpassSystem = (tau: number): StateSpace => ({ A: [[-1 / tau]], B: [1 / tau], C: [1], D: 0 });

/** 1 / (tau s + 1)², as two low-pass filters in a row. */
export const alphaSystem = (tau: number): StateSpace => ({
  A: [
    [-1 / tau, 0],
    [1 / tau, -1 / tau],
  ],
  B: [1 / tau, 0],
  C: [0, 1],
  D: 0,
});

/** Prefixes of state names. A realisation in a changed basis uses other names, so that no checkpoint is misread. */
const OWN = { state: "z", lost: "lost" };
const CHANGED = { state: "w", lost: "wlost" };

type Form = Stepped & Pick<Realisation, "basis">;

const prefixesOf = ({ basis }: Form): typeof OWN => (basis ? CHANGED : OWN);
export const stateNames = (form: Form): string[] => form.C.map((_, i) => `${prefixesOf(form).state}${i}`);

const steps = new Map<string, Filter["step"]>();

/**
 * z += (exp(A dt) - I) z + Bd u, and y = C z + D u. Carrying what rounding loses
 * keeps slow poles and integrators sound in 32 bits.
 */
function generalStep(names: readonly string[], lost: string): Filter["step"] {
  const z = names.map(variable);
  const assign: Record<string, Expr> = {};
  const next = names.map((name, i) => {
    const change = sum([...z.map((other, j) => mul(variable(`a${i}_${j}`), other)), mul(variable(`b${i}`), u)]);
    Object.assign(assign, carried(name, `${lost}${i}`, change));
    return mul(variable(`c${i}`), assign[name]);
  });
  return [{ assign: { ...assign, y: sum([...next, mul(variable("d"), u)]) } }];
}

/** w = basis · (z + lost), with nothing lost yet. */
function formerStates(basis: Square): FormerStates {
  const weights = (row: readonly number[]): Record<string, number> =>
    Object.fromEntries(row.flatMap((weight, j) => [OWN.state, OWN.lost].map((prefix) => [`${prefix}${j}`, weight])));
  return Object.fromEntries(
    basis.flatMap((row, i) => [
      [`${CHANGED.state}${i}`, weights(row)],
      [`${CHANGED.lost}${i}`, weights([0])],
    ]),
  );
}

export function linearFilter(form: Form, label: string): Filter {
  const parameters: Record<string, number> = { d: form.D };
  for (const [i, row] of form.change.entries()) {
    Object.assign(parameters, { [`b${i}`]: form.input[i], [`c${i}`]: form.C[i] });
    for (const [j, value] of row.entries()) parameters[`a${i}_${j}`] = value;
  }
  const names = stateNames(form);
  const { lost } = prefixesOf(form);
  return {
    kind: "filter",
    label,
    parameters,
    step: cached(steps, `${names}`, () => generalStep(names, lost)),
    states: [...names.flatMap((name, i) => [name, `${lost}${i}`]), "y"],
    output: "y",
    former: form.basis && formerStates(form.basis),
  };
}

/** y = Σ taps[k] · (the input k steps ago). State k holds what past inputs add to the output k + 1 steps from now. */
export function finiteFilter(taps: readonly number[]): Filter {
  const ahead = range(taps.length - 1).map((k) => `${OWN.state}${k}`);
  const assign = Object.fromEntries(
    ["y", ...ahead].map((name, k) => [name, add(mul(variable(`b${k}`), u), k < ahead.length ? variable(ahead[k]) : 0)]),
  );
  // Each state's key in a checkpoint has the label in it, so the label has a digest of the taps.
  const words = new Int32Array(Float64Array.from(taps).buffer);
  const digest = [1, 2].map((seed) => words.reduce((hash, word) => mix(hash ^ word) + seed, seed) >>> 0);
  return {
    kind: "filter",
    label: `fir(${taps.length}, ${digest.map((half) => half.toString(16)).join("-")})`,
    parameters: Object.fromEntries(taps.map((tap, k) => [`b${k}`, tap])),
    step: cached(steps, `${taps.length} taps`, () => [{ assign }]),
    states: [...ahead, "y"],
    output: "y",
  };
}

/** The time constant of a plain low-pass, or 0 for no synapse. Any other synapse has none. */
export function lowpassTau(synapse: Synapse | undefined, dt: number): number | undefined {
  if (!synapse) return 0;
  if (synapse.kind !== "filter" || synapse.step !== lowpassStep) return undefined;
  return tauOfRise(synapse.parameters.rise, dt);
}

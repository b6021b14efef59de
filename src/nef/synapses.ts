/** Linear filters, by zero-order hold: exact for an input that is constant within each step. */

import { cached } from "../ir/collections.ts";
import { add, type Expr, flushTiny, mul, sub, sum, variable } from "../ir/expr.ts";
import { range } from "../ir/matrix.ts";
import type { Filter } from "../ir/model.ts";
import { RISE, riseOf } from "../ir/model.ts";
import { holdStep, type StateSpace } from "../numerics/state-space.ts";
import { carried } from "./accumulate.ts";

const [u, s, rise] = ["u", "s", "rise"].map(variable);
const lowpassStep = [{ assign: { s: flushTiny(add(s, mul(rise, sub(u, s)))) } }];

/** Beyond this many steps, a 32-bit state would stall visibly short of its input. */
const MOST_PLAIN_STEPS = 1000;

/** 1 / (tau s + 1) */
export function lowpass(tau: number, dt: number): Filter {
  const label = `lowpass(${tau})`;
  if (tau > MOST_PLAIN_STEPS * dt) return linearFilter(lowpassSystem(tau), dt, label);
  return {
    kind: "filter",
    label,
    parameters: { rise: riseOf(tau, dt) },
    step: lowpassStep,
    states: ["s"],
    output: "s",
  };
}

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

export const stateName = (index: number): string => `z${index}`;
const steps = new Map<number, Filter["step"]>();

/**
 * z += (exp(A dt) - I) z + Bd u, and y = C z + D u. Carrying what rounding loses
 * keeps slow poles and integrators sound in 32 bits.
 */
function generalStep(order: number): Filter["step"] {
  const z = range(order).map((i) => variable(stateName(i)));
  const assign: Record<string, Expr> = {};
  const next = z.map((_, i) => {
    const change = sum([...z.map((other, j) => mul(variable(`a${i}_${j}`), other)), mul(variable(`b${i}`), u)]);
    Object.assign(assign, carried(stateName(i), `lost${i}`, change));
    return mul(variable(`c${i}`), assign[stateName(i)]);
  });
  return [{ assign: { ...assign, y: sum([...next, mul(variable("d"), u)]) } }];
}

export function linearFilter(system: StateSpace, dt: number, label = JSON.stringify(system)): Filter {
  const order = system.B.length;
  const { change, input } = holdStep(system, dt);
  const parameters: Record<string, number> = { d: system.D };
  for (const i of range(order)) {
    Object.assign(parameters, { [`b${i}`]: input[i], [`c${i}`]: system.C[i] });
    for (const j of range(order)) parameters[`a${i}_${j}`] = change[i][j];
  }
  const states = [...range(order).flatMap((i) => [stateName(i), `lost${i}`]), "y"];
  return {
    kind: "filter",
    label,
    parameters,
    step: cached(steps, order, () => generalStep(order)),
    states,
    output: "y",
  };
}

/**
 * The NEF's third principle, in discrete time. A low-pass moves its state by s += a (v - s), with a = 1 - exp(-dt / tau).
 * For x to change by c(dt) in a step, the synapse must receive v = x + c(dt) / a. As dt shrinks, that tends to the
 * familiar x + tau dx/dt.
 */

import { add, constant, type Expr, elementName, mul, substituter, sum, variable } from "../ir/expr/expr.ts";
import { slopeFinder } from "../ir/expr/slopes.ts";
import { riseOf } from "../ir/model/connection.ts";
import { holdOver, identitySquare, type Square } from "../numerics/state-space/state-space.ts";
import { rungeKutta } from "./runge-kutta.ts";

/** A, if dx/dt = A x + terms that use neither x nor t. */
export function systemMatrix(derivative: readonly Expr[]): Square | undefined {
  const slopes = derivative.map(slopeFinder());
  if (slopes.some((own) => own.has("t"))) return undefined;
  const A = slopes.map((own) => derivative.map((_, k) => own.get(elementName(k)) ?? 0));
  return A.every((row) => row.every(Number.isFinite)) ? A : undefined;
}

/** The change in x over the time h up to `t`. It is exact for a linear system, and otherwise of fourth order. */
export function changeOver(derivative: readonly Expr[], h: number): Expr[] {
  const A = systemMatrix(derivative);
  if (A) {
    // c(h) = (∫ exp(A s) ds from 0 to h) dx/dt
    const { input } = holdOver(A, identitySquare(A.length), h);
    return input.map((row) => sum(row.flatMap((weight, k) => (weight === 0 ? [] : [mul(weight, derivative[k])]))));
  }
  const named = Object.fromEntries(derivative.map((slope, k) => [elementName(k), slope]));
  const { changes } = rungeKutta({ ...named, t: constant(1) }, h);
  const fromStart = substituter({ t: add(variable("t"), -h) });
  return derivative.map((_, k) => fromStart(changes[elementName(k)]));
}

/** A recurrent connection's timing, in seconds. */
export interface Loop {
  readonly dt: number;
  readonly tau: number;
  /** How far the decoded value runs ahead of the neurons' input. */
  readonly lead: number;
}

/**
 * v - x, as a weighted sum of changes c(h). A value that leads by δ is first taken back by δ, which gives
 *   v - x = c(-δ) + (c(dt - δ) - c(-δ)) / a.
 */
function spansOf({ dt, tau, lead }: Loop): { h: number; weight: number }[] {
  const weight = 1 / riseOf(tau, dt);
  return [{ h: dt - lead, weight }, ...(lead > 0 ? [{ h: -lead, weight: 1 - weight }] : [])];
}

/** What the loop must decode, and the factor on an input that is added to dx/dt. */
export function nonlinearLoop(derivative: readonly Expr[], loop: Loop): { feedback: Expr[]; input: number } {
  const spans = spansOf(loop);
  const parts = spans.map(({ h, weight }) => changeOver(derivative, h).map((change) => mul(weight, change)));
  return {
    feedback: derivative.map((_, k) => add(variable(elementName(k)), sum(parts.map((part) => part[k])))),
    input: spans.reduce((factor, { h, weight }) => factor + weight * h, 0),
  };
}

/** The transforms on x and on u, for dx/dt = A x + u. */
export function linearLoop(A: Square, loop: Loop): { feedback: Square; input: Square } {
  const spans = spansOf(loop);
  const identity = identitySquare(A.length);
  const holds = spans.map(({ h }) => holdOver(A, identity, h));
  const weighted = (part: "change" | "input", i: number, j: number): number =>
    spans.reduce((entry, { weight }, k) => entry + weight * holds[k][part][i][j], 0);
  return {
    feedback: identity.map((row, i) => row.map((own, j) => own + weighted("change", i, j))),
    input: identity.map((row, i) => row.map((_, j) => weighted("input", i, j))),
  };
}

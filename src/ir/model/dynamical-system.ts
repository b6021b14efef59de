/** A differential equation that an ensemble or a node follows. */

import type { Place } from "../../support/diagnostics/problems.ts";
import type { Expr } from "../expr/expr.ts";

interface System {
  readonly place: Place;
  /** dx/dt for each of the states `x0`, `x1`, .... What the node at `derivativePath` receives is added to it. */
  readonly derivative: readonly Expr[];
}

/** It applies to each member. The frontend declares the loop, and `expand-dynamics` gives it its function and transform. */
export interface EnsembleDynamics extends System {
  /** The time constant of the loop's low-pass, in seconds. */
  readonly tau: number;
  /** The path of the recurrent connection. */
  readonly loop: string;
  /** A, if dx/dt = A x + a constant: for one member or, if they drive each other, for all together. */
  readonly linear?: readonly (readonly number[])[];
}

/** The derivative may also use `t`, and `u0`, `u1`, .... The node receives those `inputs`, and then what is added to dx/dt. */
export interface NodeDynamics extends System {
  readonly inputs: number;
  readonly initial: readonly number[];
}

/** The port that adds to dx/dt, as a spec names it, and the node that stands for it. */
export const DERIVATIVE = "derivative";
export const derivativePath = (owner: string): string => `${owner}#${DERIVATIVE}`;

/** The object whose derivative a node stands for. */
export function derivativeOwner(path: string): string | undefined {
  const suffix = derivativePath("");
  return path.endsWith(suffix) ? path.slice(0, -suffix.length) : undefined;
}

/** The origin that an ensemble with dynamics feeds back. */
export const FEEDBACK = "feedback";

export const inputName = (index: number): string => `u${index}`;

/** Action rules and the values of connections as plain data: what is to be computed, with nothing yet said of neurons. */

import type { Table } from "../../ir/matrix.ts";
import type { Place } from "../../support/diagnostics/problems.ts";

/** What only neurons can compute: the circular convolution of `a` and `b`, their dot product, or the scalar `a` times `b`. */
export interface Nonlinear {
  readonly kind: "bind" | "dot" | "product";
  readonly a: SignalSum;
  readonly b: SignalSum;
}

export type SignalOperand = {
  readonly size: number;
  /** The length that it is expected to reach. */
  readonly magnitude: number;
} & ({ readonly kind: "object"; readonly path: string } | Nonlinear);

/** gain * matrix * operand[pick]. With no `pick` it takes every element, and with no `matrix` it leaves them as they are. */
export interface Summand {
  readonly operand: SignalOperand;
  readonly gain: number;
  readonly pick?: readonly number[];
  readonly matrix?: Table;
}

/** A vector that is linear in its operands. With no summands, it is a constant. */
export interface SignalSum {
  readonly size: number;
  readonly summands: readonly Summand[];
  readonly constant: readonly number[];
}

/** A value and where it goes. Paths are relative to the network that has the rule or the connection. */
export interface Route {
  /** The target as it is written, and then with a network's `input` added. */
  readonly written: string;
  readonly target: string;
  readonly value: SignalSum;
}

export interface ActionRule {
  readonly name: string;
  readonly place: Place;
  readonly utility: SignalSum;
  readonly effects: readonly Route[];
}

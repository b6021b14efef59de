/** The upper level of the IR, which speaks NEF: ensembles, origins and connections. */

import type { Distribution, Limits, StreamKey } from "./distribution.ts";
import type { Expr } from "./expr.ts";
import type { Matrix, Table } from "./matrix.ts";
import type { Place } from "./problems.ts";
import type { Signal } from "./signal.ts";

/** Assigns all its variables at once, `repeat` times over. */
export interface Assignments {
  readonly repeat?: number;
  readonly assign: Readonly<Record<string, Expr>>;
}

/** One value for all neurons or lanes, or one each. */
export type PerLane = number | Float64Array;

/** One step of a neuron. It reads the current `J`, its parameters and its states, and sets `output`. */
export interface Dynamics {
  /** Spikes in this step, or a rate in hertz. */
  readonly output: "spikes" | "rate";
  /** The distribution of each state's first value. */
  readonly states: Readonly<Record<string, Distribution>>;
  readonly step: readonly Assignments[];
  /** What a probe can read, by the name that users know. */
  readonly observables: Readonly<Record<string, Expr>>;
}

export interface NeuronParameter {
  readonly distribution: Distribution;
  readonly limits: Limits;
}

/** The steady response of a neuron, as expressions in its parameters. */
export interface RateCurve {
  /** Hertz, at the current `J`. */
  readonly rate: readonly [Expr];
  /** The current at the intercept, the current that gives `rate` hertz, and the rate that no current reaches. */
  readonly tuning: readonly [threshold: Expr, current: Expr, ceiling: Expr];
}

export interface NeuronModel {
  readonly type: string;
  readonly parameters: Readonly<Record<string, NeuronParameter>>;
  readonly curve: RateCurve;
  readonly spike: Dynamics;
  readonly rate: Dynamics;
}

export type Solver =
  | { readonly type: "least_squares" }
  | { readonly type: "svd"; readonly singularValues?: number; readonly cost?: readonly [Expr] };

/** A decoded output of each member of an ensemble. */
export interface Origin {
  /** Its port. `VALUE` is the identity. */
  readonly name: string;
  readonly place: Place;
  /** Outputs per member. */
  readonly size: number;
  /** What it approximates: expressions in `x0`, `x1`, ..., or a row per evaluation point. */
  readonly function?: readonly Expr[];
  readonly table?: Table;
  readonly solver: Solver;
  readonly noise: number;
  /** Computes its function exactly, without the neurons. */
  readonly direct?: boolean;
  /** Outputs × neurons for each member, once given or solved. */
  readonly decoders?: readonly Float64Array[];
}

export type Encoders =
  | { readonly kind: "sphere" }
  /** Unit vectors. Member `m` cycles through, or chooses from, table `m % tables.length`. */
  | { readonly kind: "cycle" | "choice"; readonly tables: readonly Table[] };

export type Tuning =
  | { readonly kind: "rates"; readonly maxRate: Distribution; readonly intercept: Distribution }
  | { readonly kind: "currents"; readonly gain: Distribution; readonly bias: Distribution };

/** The drawn neurons of one member of an ensemble. */
export interface Member {
  readonly key: StreamKey;
  /** Neurons × dimensions, each row of length 1. */
  readonly encoders: Float64Array;
  readonly gain: Float64Array;
  readonly bias: Float64Array;
  readonly parameters: Readonly<Record<string, PerLane>>;
}

interface Named {
  /** Unique in the model. Objects that the compiler adds have a `#` in theirs. */
  readonly path: string;
  /** How messages refer to it, such as `ensemble "a"`. */
  readonly label: string;
  readonly place: Place;
}

export type Mode = "spike" | "rate" | "direct";

export interface Ensemble extends Named {
  readonly kind: "ensemble";
  /** Neurons and dimensions are per member. */
  readonly neurons: number;
  readonly dimensions: number;
  readonly length: number;
  readonly radius: readonly number[];
  readonly mode: Mode;
  readonly neuron: NeuronModel;
  readonly tuning: Tuning;
  readonly encoders: Encoders;
  /** A count, or points × dimensions in units of the radius. */
  readonly points: number | Table;
  readonly key: StreamKey;
  /** All members draw the same numbers. */
  readonly identical: boolean;
  readonly origins: readonly Origin[];
  /** Empty until the neurons are drawn. */
  readonly members: readonly Member[];
}

export interface Input extends Named {
  readonly kind: "input";
  readonly signal: Signal;
}

/** Sums what it receives. A function, in `x0`, `x1`, ... and `t`, applies to each of `length` runs of `dimensions`. */
export interface Node extends Named {
  readonly kind: "node";
  readonly dimensions: number;
  readonly length: number;
  readonly function?: readonly Expr[];
}

/** Records what it receives at the steps divisible by `every`. */
export interface Probe extends Named {
  readonly kind: "probe";
  readonly name: string;
  readonly size: number;
  readonly every: number;
  /** Records the sum since the last sample. */
  readonly accumulate: boolean;
}

export type ModelObject = Ensemble | Input | Node | Probe;

/** The port of an input's, a node's or an ensemble's value, on the way in and on the way out. */
export const VALUE = "";
/** Reads each neuron's activity in hertz, or adds to its input, inside the gain. */
export const NEURONS = "neurons";
/** Reads the sum of what an ensemble receives. */
export const INPUT = "input";
/** Read each neuron's spikes in this step, and its current. */
export const SPIKES = "spikes";
export const CURRENT = "current";

/** `port` is one of the above, an origin's name, or an observable of the neuron type. */
export interface Port {
  readonly object: string;
  readonly port: string;
}

/** A filter with one input `u`. Its `output` is one of its states, so it shows the step before's input. */
export interface Synapse {
  /** Equal for synapses with the same response. */
  readonly label: string;
  readonly parameters: Readonly<Record<string, number>>;
  readonly step: readonly Assignments[];
  readonly states: readonly string[];
  readonly output: string;
}

export interface Term {
  readonly source: Port;
  readonly matrix: Matrix;
}

/** `post` receives synapse(Σ matrix · source). Decoders and encoders stay with their ensembles. */
export interface Connection {
  readonly label: string;
  readonly place: Place;
  readonly terms: readonly Term[];
  readonly post: Port;
  readonly synapse?: Synapse;
  /** It is there only for a probe. */
  readonly observes?: boolean;
}

/** What the spec declares, whatever the passes drop or add. */
export interface Header {
  readonly name: string;
  readonly seed: number;
  readonly dt: number;
  readonly time: number;
  readonly neurons: number;
  readonly inputs: readonly { readonly name: string; readonly size: number }[];
}

export interface Model {
  readonly header: Header;
  readonly place: Place;
  readonly objects: ReadonlyMap<string, ModelObject>;
  readonly connections: readonly Connection[];
}

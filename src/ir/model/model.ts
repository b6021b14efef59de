/** The upper level of the IR, which speaks NEF: ensembles, origins and connections. */

import type { Place } from "../../support/diagnostics/problems.ts";
import type { Distribution, Limits, StreamKey } from "../distribution.ts";
import type { Expr } from "../expr/expr.ts";
import type { Matrix, Table } from "../matrix.ts";
import type { Product } from "../matrix-product.ts";
import type { Signal } from "../signal.ts";
import type { MemberTables } from "./members.ts";
import type { Projection } from "./projection.ts";

/** Assigns all its variables at once, `repeat` times over. */
export interface Assignments {
  readonly repeat?: number;
  readonly assign: Readonly<Record<string, Expr>>;
}

/** One value for all neurons or lanes, or one each. */
export type PerLane = number | Float64Array;

/** A state that is kept as the state `of` less `by`, since floats are finest near 0. First values are those of `of`. */
export interface Shift {
  readonly of: string;
  readonly by: number;
}

/**
 * One step of a neuron. It reads the current `J`, its parameters and its states, and sets `output`.
 * If its curve has a `sharp` threshold, it reads `overdrive`, the current less that threshold, in place of `J`.
 */
export interface Dynamics {
  /** Spikes in this step, or a rate in hertz. */
  readonly output: "spikes" | "rate";
  /** The distribution of each state's first value. */
  readonly states: Readonly<Record<string, Distribution>>;
  readonly shifts?: Readonly<Record<string, Shift>>;
  readonly step: readonly Assignments[];
  /** What a probe can read, by the name that users know. */
  readonly observables: Readonly<Record<string, Expr>>;
  /** It is integrated numerically, or written by a user, so its states may diverge and must be watched. */
  readonly fragile?: boolean;
  /** The rate of change of each state that a user wrote, by its name among the observables. */
  readonly derivatives?: Readonly<Record<string, Expr>>;
  /** It fires at most once in a step. */
  readonly oncePerStep?: boolean;
}

export interface NeuronParameter {
  readonly distribution: Distribution;
  readonly limits: Limits;
}

/** How max_rate and intercept give gain and bias, where there is a closed form. */
export interface ClosedTuning {
  readonly kind: "closed";
  /** The current at the intercept, the current that gives `rate` hertz, and the rates that max_rate must lie between. */
  readonly exprs: readonly [threshold: Expr, current: Expr, floor: Expr, ceiling: Expr];
  /** A range of max_rate may end at the ceiling, since the current grows only slowly towards it. */
  readonly soft?: boolean;
}

/** The curve is measured by simulation, and each neuron holds it in further parameters. */
export interface MeasuredTuning {
  readonly kind: "measured";
  /** Seconds to wait before counting spikes. */
  readonly transient: number;
  /** The currents to measure at. With none, they are searched for. */
  readonly range?: readonly [number, number];
}

/** The steady response of a neuron, as expressions in its parameters. */
export interface RateCurve {
  /** Hertz, at the current `J`. For a neuron that adapts, this is the rate at onset. */
  readonly rate: readonly [Expr];
  /** For a curve so steep at its threshold that a 32-bit `J` is too coarse: the same rate, in `overdrive`. */
  readonly sharp?: { readonly threshold: number; readonly rate: readonly [Expr] };
  /** Hertz at `J`, once it has adapted to firing at `rate` hertz. */
  readonly adapted?: readonly [Expr];
  readonly tuning: ClosedTuning | MeasuredTuning;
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
  | { readonly type: "svd"; readonly singularValues?: number; readonly cost?: readonly [Expr] }
  | {
      readonly type: "gradient_descent";
      readonly maxIterations: number;
      readonly tolerance: number;
      /** One value for all neurons, or one each. */
      readonly start: readonly number[];
      readonly ignoreBias: boolean;
      readonly min: number;
      readonly max: number;
    };

/** Short-term plasticity. Variables have the origin's own prefix, and `a` is the neuron's activity in hertz. */
export interface Plasticity {
  /** The name of the origin under which its states are probed. */
  readonly origin: string;
  readonly states: Readonly<Record<string, Distribution>>;
  readonly parameters: Readonly<Record<string, Distribution>>;
  readonly step: readonly Assignments[];
  /** The factor on each neuron's decoder. */
  readonly factor: Expr;
  /** By the states' names in the spec. */
  readonly observables: Readonly<Record<string, Expr>>;
}

/** A given model of an origin's error. The expressions are per output, in `x0`, ... and the exact outputs `y0`, .... */
export interface ErrorModel {
  readonly sd: readonly Expr[];
  readonly distortion: readonly Expr[];
  /** At lags of 1, 2, ... steps. */
  readonly autocorrelation: readonly number[];
}

/** Decoders from a simulation of the whole network, in which `inputs` stand in for those of the same name. */
export type Fit = { readonly place: Place; readonly inputs: ReadonlyMap<string, Signal> } & (
  | {
      readonly method: "time";
      readonly from: number;
      readonly to: number;
      readonly synapse?: Synapse;
      readonly target: Signal;
    }
  /** `points` has a row of the input's values for each. Of those, the function takes `argument` for each member. */
  | {
      readonly method: "steady_state";
      readonly function: readonly Expr[];
      readonly input: string;
      readonly points: Table;
      readonly argument: number;
      readonly transient: number;
    }
  | {
      readonly method: "band_limited";
      readonly function: readonly Expr[];
      readonly input: string;
      readonly signal: Signal;
      readonly time: number;
      readonly synapse?: Synapse;
    }
);

/** A decoded output of each member of an ensemble. */
export interface Origin {
  /** Its port. `VALUE` is the identity. */
  readonly name: string;
  readonly place: Place;
  /** Outputs per member. */
  readonly size: number;
  /** What it approximates: expressions in `x0`, `x1`, ..., or a row per evaluation point. */
  readonly function?: readonly Expr[];
  readonly table?: MemberTables;
  readonly solver: Solver;
  readonly noise: number;
  /** Every decoder has this sign. */
  readonly sign?: 1 | -1;
  /** Computes its function exactly, without the neurons. */
  readonly direct?: boolean;
  /** It is direct, but still follows a drive that all the neurons of a member receive; see `expand-gates`. */
  readonly gated?: boolean;
  /** Written as express, but decoded from its neurons since express mode cannot follow them. */
  readonly demoted?: boolean;
  /** The same, plus a model of the neurons' error: this one, or one fitted to them. */
  readonly express?: ErrorModel | "fitted";
  /** A factor on each output, which is still to be applied to the function and the decoders. */
  readonly scale?: readonly number[];
  /** The state that is decoded, in place of the activity. */
  readonly source?: string;
  readonly plasticity?: Plasticity;
  readonly fit?: Fit;
  /** Added to the outputs of all members. */
  readonly outputNoise?: { readonly signal: Signal; readonly synapse?: Synapse };
  /** Outputs × neurons for each member, once given or solved. */
  readonly decoders?: readonly Float64Array[];
}

export type Encoders =
  /** `axis` runs from 0, for uniform, to 1, for on the axes alone. */
  | { readonly kind: "sphere"; readonly axis?: number }
  /** Unit vectors. Member `m` cycles through, or chooses from, table `m % tables.length`. */
  | { readonly kind: "cycle" | "choice"; readonly tables: readonly Table[] };

export type Tuning =
  | {
      readonly kind: "rates" /** With none, the neuron type has its default. */;
      readonly maxRate?: Distribution;
      readonly intercept: Distribution;
    }
  | { readonly kind: "currents"; readonly gain: Distribution; readonly bias: Distribution };

/** The drawn neurons of one member of an ensemble. */
export interface Member {
  readonly key: StreamKey;
  /** Neurons × dimensions, each row of length 1. */
  readonly encoders: Float64Array;
  readonly gain: Float64Array;
  readonly bias: Float64Array;
  readonly parameters: Readonly<Record<string, PerLane>>;
  /** Its evaluation points, where the spec gives each member its own. */
  readonly points?: Float64Array;
}

interface Named {
  /** Unique in the model. Objects that the compiler adds have a `#` in theirs. */
  readonly path: string;
  /** How messages refer to it, such as `ensemble "a"`. */
  readonly label: string;
  readonly place: Place;
  /** Where it must run on WebGPU. */
  readonly device?: "cpu" | number;
}

export type Mode = "spike" | "rate" | "direct" | "express";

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
  readonly points: number | MemberTables;
  readonly key: StreamKey;
  /** Keys its noise, which stays its own under `fixed_seed`. */
  readonly noiseKey: StreamKey;
  /** All members draw the same numbers. */
  readonly identical: boolean;
  /** Current noise, uniform within ±`amplitude`, drawn anew at `frequency`. */
  readonly noise?: { readonly amplitude: number; readonly frequency: number };
  /** Silences a share of each member, or neurons by their index in the whole array, from a time on. */
  readonly kill?: { readonly which: number | ReadonlySet<number>; readonly at: number };
  readonly origins: readonly Origin[];
  /** Further inputs, each with encoders of its own (neurons × size for each member), which act inside the gain. */
  readonly inlets?: readonly {
    readonly name: string;
    readonly size: number;
    readonly encoders: readonly Float64Array[];
  }[];
  /** It is meant to be driven beyond its radius, so that is not worth a warning. */
  readonly saturates?: boolean;
  /** Its encoders learn, so other objects apply them. */
  readonly encodedOutside?: boolean;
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
  /** A user's code computes its outputs. */
  readonly module?: {
    readonly file: string;
    readonly outputs: number;
    readonly params: Readonly<Record<string, number>>;
  };
  /** Work that comes before the function, which may use its results. Parameters have a value for each of the runs. */
  readonly inner?: {
    readonly parameters: Readonly<Record<string, PerLane>>;
    readonly states: readonly string[];
    readonly former?: FormerStates;
    readonly step: readonly Assignments[];
  };
}

/** Records what it receives at the steps divisible by `every`. */
export interface Probe extends Named {
  readonly kind: "probe";
  readonly name: string;
  readonly size: number;
  readonly every: number;
  /** A name for each dimension, where they have names. */
  readonly columns?: readonly string[];
  /** Records the sum since the last sample. */
  readonly accumulate: boolean;
  /** Records what its synapses will deliver in the next step. Every connection onto it has a synapse. */
  readonly ahead?: boolean;
  /** What it does that the ideal model cannot, such as "reads a neuron's state". */
  readonly noIdeal?: string;
  /** It records a matrix of a connection, in place of what it receives. */
  readonly wanted?: { readonly path: string; readonly part: string; readonly index?: readonly number[] };
  /** The same once that is worked out, with the paths of the `Weights` that change. */
  readonly product?: Product<string>;
}

/** Changes every entry of a matrix, or those in the rows or columns for which the port `gate` is not 0. */
export interface Update {
  readonly over: "all" | "rows" | "columns";
  readonly gate?: string;
  /** A port of size 1. Nothing changes while it is 0. */
  readonly when: string;
  /** In the entry `w`, in the ports, and in any other name, which is a further matrix that starts at 0. */
  readonly assign: Readonly<Record<string, Expr>>;
}

/** Starts the variable of each state and parameter of a neuron that a user wrote. */
export const USER_PREFIX = "own_";

/** The state that keeps what rounding has lost of another. It starts at 0, and a checkpoint may lack it. */
export const carryOf = (state: string): string => `lost_${state}`;
export const isCarry = (state: string): boolean => state.startsWith(carryOf(""));

/** In an update, the sum of the magnitudes in the entry's row. */
export const ROW_TOTAL = "row_total";

/** Multiplies what it receives by a matrix, at no cost for elements that are 0. The matrix may change. */
export interface Weights extends Named {
  readonly kind: "weights";
  readonly rows: number;
  readonly columns: number;
  /** A sparse one never changes. */
  readonly matrix: Matrix;
  /** The share of its input that is expected not to be 0. */
  readonly activity: number;
  /** The name by which a program can set it. */
  readonly setting?: string;
  /** A factor on what a program sets. */
  readonly settingScale?: number;
  readonly learning?: {
    /** Further inputs. They are read at the end of the step, so they close no cycle. */
    readonly ports: ReadonlyMap<string, "rows" | "columns" | "one">;
    /** In order. */
    readonly updates: readonly Update[];
    /** It has diverged once an output is as large as this. */
    readonly limit: number;
  };
}

export type ModelObject = Ensemble | Input | Node | Probe | Weights;

/** The port of an input's, a node's or an ensemble's value, on the way in and on the way out. */
export const VALUE = "";
/** Reads each neuron's activity in hertz, or adds to its input, inside the gain. */
export const NEURONS = "neurons";
/** An inlet that adds one value to the input of every neuron of a member. */
export const EACH_NEURON = "#each neuron";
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
/** For each state that older checkpoints lack, the weights on their states of which it is the sum. */
export type FormerStates = Readonly<Record<string, Readonly<Record<string, number>>>>;

export interface Filter {
  readonly kind: "filter";
  /** Equal for synapses with the same response. */
  readonly label: string;
  readonly parameters: Readonly<Record<string, number>>;
  readonly step: readonly Assignments[];
  readonly states: readonly string[];
  readonly output: string;
  readonly former?: FormerStates;
  /** The name by which a program can set its state `rise`. */
  readonly setting?: string;
}

export interface Delay {
  readonly kind: "delay";
  readonly label: string;
  readonly steps: number;
}

export type Synapse = Filter | Delay;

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
  /** First values of the synapse's states, or of a delay's `output`, for each of these rows of `post`. */
  readonly initial?: { readonly rows: readonly number[]; readonly states: Readonly<Record<string, readonly number[]>> };

  /** It is there only for a probe. */
  readonly observes?: boolean;
  /** That of the projection that it carries. */
  readonly path?: string;
  /** Why its matrix must not be factored. */
  readonly kept?: string;
}

/** What the spec declares, whatever the passes drop or add. */
export interface Header {
  readonly name: string;
  readonly seed: number;
  readonly dt: number;
  readonly time: number;
  readonly neurons: number;
  readonly inputs: readonly { readonly name: string; readonly size: number }[];
  /** Each alias, with the whole path that it leads to. */
  readonly aliases?: readonly (readonly [alias: string, path: string])[];
  /** The connections that learn, each with the inputs that gate its rules, and whether those start frozen. */
  readonly learners?: readonly {
    readonly name: string;
    readonly gates: readonly { readonly input: string; readonly frozen: boolean }[];
  }[];
  /** What a program can set. */
  readonly settings?: readonly {
    readonly name: string;
    readonly kind: "matrix" | "vector" | "tau";
    readonly scale?: number;
    readonly rows: number;
    readonly columns: number;
  }[];
}

/** How a connection is computed, and why. */
export interface Form {
  readonly form: "factored" | "full" | "sparse" | "diagonal" | "dense";
  readonly reason: string;
}

export interface Model {
  readonly header: Header;
  readonly place: Place;
  readonly objects: ReadonlyMap<string, ModelObject>;
  readonly connections: readonly Connection[];
  /** By path. Connections carry each in its plain form until `expand-projections`, which leaves none here. */
  readonly projections: ReadonlyMap<string, Projection>;
  /** By path, for the projections whose form a pass has decided. */
  readonly forms?: ReadonlyMap<string, Form>;
  /** The device of each object by its path, once the model is placed. */
  readonly devices?: ReadonlyMap<string, number>;
}

/** The state in which a low-pass that a program can change keeps its share of the way to its input. */
export const RISE = "rise";
export const riseOf = (tau: number, dt: number): number => -Math.expm1(-dt / tau);

/** The model: the upper level of the IR, in the NEF's terms of ensembles, origins and connections. */

import type { Place } from "../../support/diagnostics/problems.ts";
import type { StreamKey } from "../../support/random-stream.ts";
import type { Distribution } from "../distribution.ts";
import type { Expr } from "../expr/expr.ts";
import type { EntryFormula } from "../expr/grid.ts";
import type { FunctionWithProducts, MatrixProduct } from "../expr/products.ts";
import type { Matrix, Table } from "../matrix.ts";
import type { Product } from "../matrix-product.ts";
import type { Signal } from "../signal.ts";
import type { Connection, FormerStates, Synapse } from "./connection.ts";
import type { EnsembleDynamics, NodeDynamics } from "./dynamical-system.ts";
import type { Assignments, NeuronModel, PerLane } from "./neuron.ts";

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
  /** What a probe can read, by the states' names in the spec. */
  readonly observables: Readonly<Record<string, Expr>>;
}

/** A given model of an origin's error. The expressions are per output, in `x0`, ... and the exact outputs `y0`, .... */
export interface ErrorModel {
  readonly sd: readonly Expr[];
  readonly distortion: readonly Expr[];
  /** For each output, at lags of 1, 2, ... steps. */
  readonly autocorrelation: readonly (readonly number[])[];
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
  /** Each row of `points` is one value of the input. The function takes `argument` of its elements per member. */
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
  /** The name of the origin's port. `VALUE` is the identity. */
  readonly name: string;
  readonly place: Place;
  /** Outputs per member. */
  readonly size: number;
  /** The target: expressions in `x0`, `x1`, ..., or a table with a row per evaluation point. */
  readonly function?: readonly Expr[];
  readonly table?: MemberTables;
  /** The function `of` with its large products kept apart, for a node that computes it. Void once `function` is another. */
  readonly separated?: FunctionWithProducts & { readonly of: readonly Expr[] };
  readonly solver: Solver;
  readonly noise: number;
  /** Every decoder has this sign. */
  readonly sign?: 1 | -1;
  /** Computes its function exactly, without the neurons. */
  readonly direct?: boolean;
  /** The origin is direct, but a drive onto all the neurons of a member still gates it; see `expand-gates`. */
  readonly gated?: boolean;
  /** Written as express, but decoded from its neurons since express mode cannot follow them. */
  readonly demoted?: boolean;
  /** Computes the function exactly, and adds a model of the neurons' error: a given one, or one fitted to them. */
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
      readonly kind: "rates";
      /** If absent, the neuron type's default applies. */
      readonly maxRate?: Distribution;
      readonly intercept: Distribution;
    }
  | { readonly kind: "currents"; readonly gain: Distribution; readonly bias: Distribution };

/** What `tuning: auto` found, for `inspect`. */
export interface Choice {
  /** Why encoders do not follow the functions, if they do not. */
  readonly general?: string;
  /** How many directions the functions bend in one at a time, and how many dimensions they mix otherwise. */
  readonly bent: number;
  readonly tangled: number;
  /** `decoder_noise`, or why it stays as it was. */
  readonly noise?: number;
  /** The time of the solve set `noise`, and not the spikes. */
  readonly isFloored: boolean;
  readonly noisy?: string;
  /** The time constants on each reader's way, and that of the slowest loop. */
  readonly taus: readonly (readonly number[])[];
  readonly loop?: number;
}

/** Which keys the spec leaves to `tuning: auto`. */
export interface AutoTuning {
  /** Where the ensemble itself asks for it. A default may well reach ensembles that have nothing left to choose. */
  readonly own?: Place;
  readonly intercept: boolean;
  readonly encoders: boolean;
  readonly points: boolean;
  /** The origins whose `decoder_noise` is given. */
  readonly keptNoise: "all" | readonly string[];
  readonly choice?: Choice;
}

/** The drawn neurons of one member of an ensemble. */
export interface Member {
  readonly key: StreamKey;
  /** Neurons × dimensions, each row of length 1. */
  readonly encoders: Float64Array;
  readonly gain: Float64Array;
  readonly bias: Float64Array;
  readonly parameters: Readonly<Record<string, PerLane>>;
  /** The member's evaluation points, if the spec gives each member its own. */
  readonly points?: Float64Array;
}

interface Named {
  /** Unique in the model. Objects that the compiler adds have a `#` in theirs. */
  readonly path: string;
  /** How messages refer to the object, such as `ensemble "a"`. */
  readonly label: string;
  readonly place: Place;
  /** The device that the spec pins the object to, on WebGPU. */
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
  readonly auto?: AutoTuning;
  /** A count, or points × dimensions in units of the radius. */
  readonly points: number | MemberTables;
  readonly key: StreamKey;
  /** The random stream of the noise. Ensembles that share a `fixed_seed` still have different noise. */
  readonly noiseKey: StreamKey;
  /** All members draw the same numbers. */
  readonly identical: boolean;
  /** Current noise, uniform within ±`amplitude`, drawn anew at `frequency`. */
  readonly noise?: { readonly amplitude: number; readonly frequency: number };
  /** From time `at` on, silences a fraction of each member, or neurons by their index in the whole array. */
  readonly kill?: { readonly which: number | ReadonlySet<number>; readonly at: number };
  readonly origins: readonly Origin[];
  /** Further inputs, each with encoders of its own (neurons × size for each member), which act inside the gain. */
  readonly inlets?: readonly {
    readonly name: string;
    readonly size: number;
    readonly encoders: readonly Float64Array[];
  }[];
  /** The ensemble is meant to be driven beyond its radius, so there is no warning of that. */
  readonly saturates?: boolean;
  /** The warning of saturation starts at this many radii. */
  readonly headroom?: number;
  /** Set until `settle-dynamics`. */
  readonly dynamics?: EnsembleDynamics;
  /** The encoders learn, so other objects apply them. */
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
  /** `expand-dynamics` turns this into `inner`. Until then, x in the function is the state. */
  readonly dynamics?: NodeDynamics;
  /** The function's products with large matrices, until `expand-products`. A node with `inner` has none. */
  readonly products?: readonly MatrixProduct[];
  /** A user's code computes its outputs. */
  readonly module?: {
    readonly file: string;
    readonly outputs: number;
    readonly params: Readonly<Record<string, number>>;
  };
  /** Stateful code that runs before the function, which may use its results. Parameters have a value per run. */
  readonly inner?: {
    readonly parameters: Readonly<Record<string, PerLane>>;
    readonly states: readonly string[];
    /** The first values of the states that do not start at 0. */
    readonly initial?: Readonly<Record<string, number>>;
    /** The states that only a program changes, each with the name of its setting. */
    readonly settings?: Readonly<Record<string, string>>;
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
  /** The columns are the rules of an entry of `actions`. Otherwise they are the words of a `similarity`. */
  readonly ofRules?: true;
  /** Records the sum since the last sample. */
  readonly accumulate: boolean;
  /** Records what the synapses will deliver in the next step. Every connection onto this probe has a synapse. */
  readonly ahead?: boolean;
  /** Why the ideal model cannot have this probe, such as "reads a neuron's state". */
  readonly noIdeal?: string;
  /** The matrix of a connection that the probe records, in place of what it receives. */
  readonly recordedMatrix?: { readonly path: string; readonly part: string; readonly index?: readonly number[] };
  /** That matrix after `expand-projections`, as a product. Its references are the paths of `Weights` that change. */
  readonly product?: Product<string>;
}

/** Changes every entry of a matrix, or those in the rows or columns for which the port `gate` is not 0. */
export interface Update {
  readonly over: "all" | "rows" | "columns";
  readonly gate?: string;
  /** A port of size 1. Nothing changes while it is 0. */
  readonly when: string;
  /** Expressions in the entry `w` and the ports. Any other variable is a further matrix, which starts at 0. */
  readonly assign: Readonly<Record<string, Expr>>;
}

/** In an update, the sum of the magnitudes in the entry's row. */
export const ROW_TOTAL = "row_total";

/** Multiplies what it receives by a matrix, at no cost for elements that are 0. The matrix may change. */
export interface Weights extends Named {
  readonly kind: "weights";
  readonly rows: number;
  readonly columns: number;
  /** A sparse matrix never changes. */
  readonly matrix: Matrix;
  /** The fraction of the input's elements that is expected not to be 0. */
  readonly activity: number;
  /** A program sets the matrix by `name`, whole or as one column. The values are multiplied by `scale`. */
  readonly setting?: { readonly name: string; readonly kind: "matrix" | "vector"; readonly scale?: number };
  /** The matrix is from a checkpoint, so the next checkpoint keeps it even if it learns no more. */
  readonly loaded?: boolean;
  /** The matrix starts in proportion to the learning rate of this name, and starts anew when a program sets that. */
  readonly rateSetting?: string;
  readonly learning?: {
    /** Further inputs. They are read at the end of the step, so they close no cycle. */
    readonly ports: ReadonlyMap<string, "rows" | "columns" | "one">;
    /** Applied in this order. */
    readonly updates: readonly Update[];
    /** The weights count as diverged once an output is this large. */
    readonly limit: number;
  };
}

export type ModelObject = Ensemble | Input | Node | Probe | Weights;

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
    readonly kind: "matrix" | "vector" | "tau" | "rate";
    /** For each rate: the spec's value, and whether it is the scale of a matrix, as in RLS, and so must be above 0. */
    readonly rates?: readonly { readonly first: number; readonly positive: boolean }[];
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
  /** By path, for the connections whose form a pass has decided. */
  readonly forms?: ReadonlyMap<string, Form>;
  /** The device of each object by its path, once the model is placed. */
  readonly devices?: ReadonlyMap<string, number>;
}

/** With `members`, `values` has that many tables of this size, one after the other. */
export interface MemberTables extends Table {
  readonly members?: number;
  /** The formula that gave the values, if the spec did not list them. */
  readonly formula?: EntryFormula;
}

/** Connections: their ports, synapses, terms and learning rules. */

import type { Place } from "../../support/diagnostics/problems.ts";
import type { Expr } from "../expr/expr.ts";
import type { EntryFormula } from "../expr/grid.ts";
import type { Matrix } from "../matrix.ts";
import type { Assignments } from "./neuron.ts";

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

/** Migrates older checkpoints. Each state that they lack is a weighted sum: state → old state → weight. */
export type FormerStates = Readonly<Record<string, Readonly<Record<string, number>>>>;

/** A filter with one input `u`. Its `output` is one of its states, so it lags its input by a step. */
export interface Filter {
  readonly kind: "filter";
  /** Equal for synapses with the same response. */
  readonly label: string;
  readonly parameters: Readonly<Record<string, number>>;
  readonly step: readonly Assignments[];
  readonly states: readonly string[];
  readonly output: string;
  readonly former?: FormerStates;
  /** The name of the setting that changes the state `rise`. */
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

  /** The connection only feeds a probe. */
  readonly observes?: boolean;
  /** The name of the spec's connection that this one implements, or else an `unnamedPath`. */
  readonly path?: string;
  /** Set on each connection that the spec lists, until `expand-projections` has expanded it. */
  readonly declared?: Declared;
  /** If set, the reason why the matrix must not be factored. */
  readonly whyNotFactored?: string;
}

/** The state in which a mutable low-pass keeps 1 - exp(-dt / tau), its step towards its input. */
export const RISE = "rise";
export const riseOf = (tau: number, dt: number): number => -Math.expm1(-dt / tau);
export const tauOfRise = (rise: number, dt: number): number => -dt / Math.log1p(-rise);

export type Rewrite = { readonly place: Place } & (
  | { readonly kind: "full" }
  /** The formula may also use `w`, `encoder0`, `encoder1`, ... and `decoder0`, `decoder1`, .... */
  | { readonly kind: "function"; readonly formula: EntryFormula }
  | { readonly kind: "module"; readonly file: string }
);

/** The frontend has declared the ensemble `PATH.interneurons` and the node `PATH.bias`, so that they can be probed. */
export interface Dale {
  readonly place: Place;
  readonly sign: 1 | -1;
  /** The synapse from the bias function to the target, if it is not the connection's own. */
  readonly smoothing?: Synapse;
  readonly toInterneurons?: Synapse;
  readonly fromInterneurons?: Synapse;
  /** Replaces the two synapses above if the connection is on a loop. Set only where they are the defaults. */
  readonly onLoop?: Pick<Dale, "toInterneurons" | "fromInterneurons">;
  readonly optimize: boolean;
}

/** The matrices of a connection: neuron to neuron; transform · decoders; the transform; and the encoders of `post`. */
export const PARTS_OF_WEIGHTS = ["weights", "decoders", "transform", "encoders"] as const;
export type Part = (typeof PARTS_OF_WEIGHTS)[number];

/** A rule's state variables for each row, or for each column. */
export interface RuleState {
  readonly states: readonly string[];
  readonly former?: FormerStates;
  readonly step: readonly Assignments[];
}

/** How a rule changes a weight `w`. `src/nef/learning/rule-type.ts` lists the variables that it may use. */
export interface Learning {
  readonly parameters: Readonly<Record<string, number>>;
  readonly pre?: RuleState;
  readonly post?: RuleState;
  /** The change over the time `span`, and the changes at a spike of either side. */
  readonly steady?: Expr;
  readonly onPre?: Expr;
  readonly onPost?: Expr;
  /** Gives the rule P r / (1 + r · P r), where P is the inverse of the sum of r rᵀ so far, and starts at `first` / columns · I. */
  readonly whitens?: RuleState & { readonly value: Expr; readonly first: number };
  /** If known: errors decay at `rate` · mean(activity ^ `power`) per second, over one side's neurons. */
  readonly settling?: { readonly rate: number; readonly side: "rows" | "columns"; readonly power: number };
  /** Each row is then scaled so that its magnitudes add up to this. */
  readonly rowTotal?: number;
}

export interface Rule extends Learning {
  readonly type: string;
  readonly place: Place;
  /** The smallest part that the rule must be able to change. A rule for decoders can also change weights. */
  readonly learns: Part;
  /** The ends whose neurons the rule needs, and whether those neurons must spike. */
  readonly needs: readonly ("pre" | "post")[];
  readonly spiking: boolean;
  /** A vector with an element for each output of the connection, or for each dimension of `post`. */
  readonly error?: { readonly port: Port; readonly size: number; readonly perNeuron?: boolean };
  readonly modulator?: { readonly port: Port; readonly index: number };
  /** The origin that a rule for the transform reads as its variable `post`. */
  readonly origin?: Port;
  /** An expression in `t`. The rule learns only while it is not 0. */
  readonly enabled: Expr;
  /** Steps between updates. */
  readonly every: number;
}

/** An ensemble at one end of a connection, as a checkpoint describes it. */
export interface SavedEnd {
  readonly path: string;
  readonly port: string;
  readonly traits: Readonly<Record<string, string | number | [number, number]>>;
}

/** What `start_from` found for a connection in a checkpoint. It has a matrix, encoders, or both. */
export interface Loaded {
  readonly place: Place;
  readonly file: string;
  /** Of the saved run. */
  readonly seed: number;
  readonly ends: { readonly pre?: SavedEnd; readonly post?: SavedEnd };
  /** Of the connection, in the checkpoint's identity. */
  readonly traits: SavedEnd["traits"];
  readonly encodersLearned: { readonly pre: boolean; readonly post: boolean };
  /** Row by row. */
  readonly matrix?: { readonly part: Exclude<Part, "encoders">; readonly values: Float64Array };
  /** Neurons × dimensions for each member of `post`. */
  readonly encoders?: readonly Float64Array[];
}

/**
 * What a spec says of a connection besides its ends and its synapse:
 *   post[rows] receives synapse(matrix · scale · (source[columns] + bias)).
 */
export interface Declared {
  readonly columns: readonly number[];
  readonly rows: readonly number[];
  /** The transform, in positions among `rows` and `columns`. The connection's term has these indices folded in. */
  readonly matrix: Matrix;
  /** Set only if no term reads the source: a node applies `bias` or `scale` in between, or there is no term. */
  readonly source?: Port;
  /** If the synapse is written for each dimension: the label of each distinct one. Each has a connection of its own, and this is the first. */
  readonly synapses?: readonly string[];
  readonly bias?: readonly number[];
  readonly scale?: Port;
  /** The connection delivers nothing to `post`, so it has no term. Only `scale_by`, rules and probes read it. */
  readonly modulatory: boolean;
  readonly weights?: Rewrite;
  readonly dale?: Dale;
  readonly rules?: readonly Rule[];
  readonly loaded?: Loaded;
  /** `matrix` is `weight` times `transform`. `tau` is that of a low-pass synapse. */
  readonly mutable?: { readonly transform: Matrix; readonly weight: number; readonly tau?: number };
}

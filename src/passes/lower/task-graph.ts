/** A plan before it has addresses: tasks that read and write wires. */

import type { Distribution } from "../../ir/distribution.ts";
import type { Matrix, SparseMatrix } from "../../ir/matrix.ts";
import type { Product } from "../../ir/matrix-product.ts";
import type { Header, Member } from "../../ir/model/model.ts";
import type { Dynamics, PerLane } from "../../ir/model/neuron.ts";
import type { HostCall, KeptSlots, MatrixOp, Plan, ScatterOp, UpdateOp } from "../../ir/plan/plan.ts";
import type { Signal } from "../../ir/signal.ts";
import type { Kernel } from "./kernel.ts";

/** A vector that has a value in each step. */
export interface Wire {
  readonly size: number;
  /** The slots to reserve for the wire, if that is more than its size. */
  readonly capacity?: number;
  /** The position of the wire's first element among those of all wires. */
  readonly first: number;
  /** The object that an error names if the wire is not finite. A wire with no label is not checked. */
  readonly label?: string;
  /** The first values, if they are not 0. */
  readonly initial?: readonly number[];
  /** The name of the setting that changes the wire. */
  readonly setting?: string;
}

export interface WireTerm {
  readonly wire: Wire;
  readonly matrix: Matrix;
}

/** wire = Σ matrix · other wire, computed just before the task that owns it. */
export interface Sum {
  readonly wire: Wire;
  readonly terms: readonly WireTerm[];
}

/** Lane `l` has this variable in element `offset + l · stride` of the wire. */
export interface WireBinding {
  readonly name: string;
  readonly wire: Wire;
  readonly offset: number;
  readonly stride: number;
}

interface TaskBase {
  readonly sums: readonly Sum[];
  /** The wires that the task sets, apart from its sums. */
  readonly outputs: readonly Wire[];
  /** The task runs at the end of the step, so others read what it wrote in the step before. */
  readonly late?: boolean;
  /** Orders the late tasks: those of phase 0, the default, run first. */
  readonly phase?: number;
  readonly device?: number;
}

interface LanewiseTask extends TaskBase {
  readonly kernel: Kernel;
  readonly loads: readonly WireBinding[];
  readonly stores: readonly WireBinding[];
}

export interface MapTask extends LanewiseTask {
  readonly kind: "map";
  readonly lanes: number;
  readonly parameters: Readonly<Record<string, PerLane>>;
}

/** An ensemble. Its bindings have a lane for each neuron of each member. */
export interface PopulationTask extends LanewiseTask {
  readonly kind: "population";
  readonly path: string;
  readonly members: readonly Member[];
  /** Each member's parameters, beyond those of its neuron type. */
  readonly extraParameters: readonly Readonly<Record<string, PerLane>>[];
  readonly neurons: number;
  /** The dimensions of all inlets together. */
  readonly dimensions: number;
  /** Each inlet is encoded by gain · encoders / radius, with encoders (neurons × radii) for each member. */
  readonly inlets: readonly {
    readonly wire: Wire;
    readonly radius: readonly number[];
    readonly encoders: readonly Float64Array[];
  }[];
  /** Variables with one value for each member. */
  readonly shared: readonly WireBinding[];
  readonly states: Readonly<Record<string, Distribution>>;
  readonly shifts: Dynamics["shifts"];
  /** Each decodes the variable `name` into a wire, with decoders (size × neurons for each member) times `scale`. */
  readonly origins: readonly {
    readonly name: string;
    readonly wire: Wire;
    readonly size: number;
    readonly scale: number;
    readonly decoders: readonly Float64Array[];
  }[];
}

export interface SignalTask extends TaskBase {
  readonly kind: "signal";
  readonly name?: string;
  readonly signal: Signal;
}

/** Delays its one sum into its one output. */
export interface DelayTask extends TaskBase {
  readonly kind: "delay";
  readonly steps: number;
}

/** Hands its one sum to a user's module, which sets its one output. */
export interface HostTask extends TaskBase, Pick<HostCall, "label" | "file" | "params"> {
  readonly kind: "host";
}

/** Only computes its one sum, as for a node with no function. */
export interface SumTask extends TaskBase {
  readonly kind: "sum";
}

/** Records its one sum. */
export interface ProbeTask extends TaskBase {
  readonly kind: "probe";
  readonly name: string;
  readonly columns?: readonly string[];
  readonly ofRules?: true;
  readonly every: number;
  readonly accumulate: boolean;
}

export type StoredTable = Plan["tables"][number];

/** Records tables, from which the host works out a matrix. */
export interface TableProbeTask extends TaskBase {
  readonly kind: "table probe";
  readonly name: string;
  readonly size: number;
  readonly every: number;
  readonly product: Product<StoredTable>;
}

/** Applies a table to `source`, which is one of its sums, and sets its one output. */
export interface MatrixTask extends TaskBase, Pick<MatrixOp, "program" | "activity"> {
  readonly kind: "matrix";
  readonly table: StoredTable;
  readonly source: Wire;
}

/** Multiplies its one sum into its one output. */
export interface ScatterTask extends TaskBase, Pick<ScatterOp, "activity"> {
  readonly kind: "scatter";
  readonly matrix: SparseMatrix;
}

export interface UpdateTask extends TaskBase, Pick<UpdateOp, "over" | "names" | "code"> {
  readonly kind: "update";
  readonly entries: readonly StoredTable[];
  readonly ofRows: readonly Wire[];
  readonly ofColumns: readonly Wire[];
  readonly gate: Wire;
  readonly when: Wire;
}

export type Task =
  | TableProbeTask
  | MatrixTask
  | ScatterTask
  | UpdateTask
  | MapTask
  | PopulationTask
  | SignalTask
  | DelayTask
  | HostTask
  | SumTask
  | ProbeTask;

export type KeptWire = Omit<KeptSlots, "address" | "size"> & { readonly wire: Wire };

export interface TaskGraph {
  readonly kept: readonly KeptWire[];
  readonly header: Header;
  readonly tasks: readonly Task[];
  /** The labels of weights that learn. */
  readonly learned: readonly string[];
  /** How many elements all wires have. */
  readonly elements: number;
}

/** A task, or one member of a population. */
export interface Piece<T extends Task = Task> {
  readonly task: T;
  readonly member: number;
}

/** Each group of pieces becomes one operation. A stage needs only the results of earlier ones. */
export interface Schedule extends TaskGraph {
  readonly stages: readonly (readonly (readonly Piece[])[])[];
  /** Equal rows of a dense matrix are to be multiplied once. */
  readonly sharesRows?: boolean;
}

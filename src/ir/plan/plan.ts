/**
 * The plan: the lower level of the IR, in terms of arrays. All values of a step live in one row of slots, and
 * operations name them by address. No operation knows a neuron type or a synapse.
 */

import type { StreamKey } from "../../support/random-stream.ts";
import type { Distribution } from "../distribution.ts";
import type { Program } from "../expr/program.ts";
import type { Extent, Table } from "../matrix.ts";
import type { Product } from "../matrix-product.ts";
import type { Identity } from "../model/identity.ts";
import type { Header } from "../model/model.ts";
import type { PerLane, Shift } from "../model/neuron.ts";
import type { Signal } from "../signal.ts";

/** Runs of lanes are padded to a multiple of this, so that a backend can work on whole vectors. */
export const LANE_GROUP = 4;
/** A dense block's rows are padded to a multiple of this. */
export const ROW_GROUP = 16;

/** Assigns the results of `program` to `targets` all at once, `repeat` times over. */
export interface CodeBlock {
  readonly repeat: number;
  readonly targets: readonly string[];
  readonly program: Program;
}

/** Lane `l` has this variable in the slot `address + l`. */
export interface Binding {
  readonly name: string;
  readonly address: number;
}

/** The same code for each lane: load, run the blocks, store. */
export interface Lanewise {
  readonly lanes: number;
  readonly parameters: readonly { readonly name: string; readonly value: PerLane }[];
  readonly loads: readonly Binding[];
  readonly blocks: readonly CodeBlock[];
  /** Some of the code is a user's, so no faster instruction may swallow a NaN or an argument out of range. */
  readonly strict: boolean;
  readonly stores: readonly Binding[];
}

export interface MapOp extends Lanewise {
  readonly kind: "map";
}

/** The variable that holds Σ encoder · input in a population. */
export const ENCODED = "encoded";

/** Encodes, steps and decodes the neurons of many members. Each member's lanes are padded; padding decodes to 0. */
export interface PopulationOp extends Lanewise {
  readonly kind: "population";
  /** The members of an array are in order, and each has the array's path. */
  readonly members: readonly { readonly neurons: number; readonly key: StreamKey; readonly path: string }[];
  readonly dimensions: number;
  /** Variables with one value per member, in the slots after its encoded dimensions. */
  readonly shared: readonly string[];
  /** Where the members' inputs and outputs start. Each member's follow those of the one before. */
  readonly input: number;
  readonly output: number;
  /** Each run of `size` outputs is Σ decoder · variable over the member's lanes. */
  readonly decodes: readonly { readonly name: string; readonly size: number }[];
  /** Lanes × dimensions, and lanes × outputs. */
  readonly encoders: Float64Array;
  readonly decoders: Float64Array;
  /** Variables that last from step to step. Each trial draws them anew, from one distribution per member. */
  readonly states: readonly {
    readonly name: string;
    readonly initial: readonly Distribution[];
    readonly shift?: Shift;
  }[];
}

/** slot[targets[r]] = Σ weights[k] · slot[sources[k]], for k from starts[r] up to starts[r + 1]. */
export interface SparseOp {
  readonly kind: "sparse";
  readonly targets: Int32Array;
  readonly starts: Int32Array;
  readonly sources: Int32Array;
  readonly weights: Float64Array;
}

/** slot[target + l] = Σ weights[l] · slot[source + l · stride]. Lengths are multiples of `LANE_GROUP`. */
export interface DiagonalOp {
  readonly kind: "diagonal";
  readonly runs: readonly {
    readonly target: number;
    readonly length: number;
    readonly terms: readonly { readonly source: number; readonly stride: 0 | 1; readonly weights: Float64Array }[];
  }[];
}

/** slot[target + r] = Σ weights[r · columns + c] · slot[source + c]. */
export interface DenseOp {
  readonly kind: "dense";
  readonly blocks: readonly {
    readonly target: number;
    readonly source: number;
    readonly rows: number;
    readonly columns: number;
    readonly weights: Float64Array;
  }[];
}

/**
 * slot[target + r] = Σ program(w, x), where w is entry (r, c) of a table, over the columns whose x = slot[source + c]
 * is not 0. The rows are padded to whole tiles, whose strips have one height in all blocks.
 */
export interface MatrixOp {
  readonly kind: "matrix";
  readonly program: Program;
  /** The fraction of columns whose x is expected not to be 0. */
  readonly activity: number;
  readonly blocks: readonly (Tiled & { readonly table: number; readonly source: number; readonly target: number })[];
}

/** Like `MatrixOp`, for a constant sparse matrix. Column c has the entries from starts[c] up to starts[c + 1]. */
export interface ScatterOp {
  readonly kind: "scatter";
  readonly activity: number;
  readonly blocks: readonly (Extent & {
    readonly source: number;
    readonly target: number;
    readonly starts: Int32Array;
    readonly row: Int32Array;
    readonly weights: Float64Array;
  })[];
}

/** `height` is that of the table's tiles. */
interface Tiled extends Extent {
  readonly height: number;
}

/** The variables of an update: those with a value for each entry, for each row and for each column. */
export interface UpdateScope<T> {
  readonly entries: readonly T[];
  readonly ofRows: readonly T[];
  readonly ofColumns: readonly T[];
}

/** Runs `code` on every entry of some tables, or on those in the rows or columns whose slot from `gate` on is not 0. */
export interface UpdateOp {
  readonly kind: "update";
  readonly over: "all" | "rows" | "columns";
  readonly names: UpdateScope<string>;
  readonly code: CodeBlock;
  /** Each variable in `names` has a table or an address. A block is skipped while its slot `when` is 0. */
  readonly blocks: readonly (Tiled & UpdateScope<number> & { readonly gate: number; readonly when: number })[];
}

/** Gives each lane the value that its input had `steps` - 1 steps ago; until then, its output's first value. */
export interface DelayOp {
  readonly kind: "delay";
  readonly input: number;
  readonly output: number;
  readonly lanes: number;
  readonly steps: number;
}

/** Calls a user's module on `dimensions` slots, to set `outputs` slots. It runs only on the leading thread. */
export interface HostCall {
  readonly kind: "host";
  readonly label: string;
  readonly file: string;
  readonly params: Readonly<Record<string, number>>;
  readonly input: number;
  readonly dimensions: number;
  readonly output: number;
  readonly outputs: number;
}

/** Takes this step's values of all the host's signals. */
export interface InputOp {
  readonly kind: "input";
  readonly address: number;
  readonly size: number;
}

/** Hands slots to the host at the steps divisible by `every`, or their sums since the last such step. */
export interface ProbeOp {
  readonly kind: "probe";
  readonly address: number;
  readonly size: number;
  readonly every: number;
  readonly accumulate: boolean;
  /** The table to record in place of slots. It is recorded in tiles, as it lies in memory. */
  readonly table?: number;
}

/** The `device` of an operation that stays on the CPU. GPU devices count from 0. */
export const HOST = -1;

/** On WebGPU an operation runs at its `device`, which is device 0 unless it says otherwise. */
export type Op = { readonly device?: number } & (
  | MapOp
  | PopulationOp
  | SparseOp
  | DiagonalOp
  | DenseOp
  | MatrixOp
  | ScatterOp
  | UpdateOp
  | DelayOp
  | HostCall
  | InputOp
  | ProbeOp
);

/** Slots that last from step to step, with the names under which a checkpoint stores them. */
export interface KeptSlots {
  /** The path of a node, or the port that a synapse reaches. */
  readonly path: string;
  readonly state: string;
  readonly address: number;
  readonly size: number;
  /** Older checkpoints lack this state. It is then the weighted sum of these states. */
  readonly former?: Readonly<Record<string, number>>;
  /** The kind of a synapse, and the element of its target that each slot is for. */
  readonly synapse?: {
    readonly kind: string;
    readonly rows: readonly number[];
    /** The slot for row `r` stands for this many elements, from `r · span` on, which all receive the same value. */
    readonly span?: number;
  };
}

/** Samples of an ensemble's input, which show whether it stays within its radius. */
export interface RangeWatch {
  readonly path: string;
  readonly radius: readonly number[];
  /** The norm of the farthest evaluation point, in radii, and at least the `headroom`. */
  readonly reach: number;
  /** The radii that its decoders cover, if `headroom` puts `reach` beyond them. */
  readonly held?: number;
  /** In one dimension, the encoder (1 or -1) that all the neurons share, if they do. */
  readonly side?: number;
  /** For each member, the number of a probe operation and an offset within its slots. */
  readonly members: readonly (readonly [recorder: number, offset: number])[];
}

export interface Plan {
  readonly header: Header;
  /** The number of slots. `initial` lists those that do not start at 0. */
  readonly slots: number;
  readonly initial: { readonly slots: Int32Array; readonly values: Float64Array };
  /** Matrices that last from step to step, with their first values. A program sets one by its `setting`. A `loaded` one is from `start_from`. */
  readonly tables: readonly (Table & { readonly name: string; readonly setting?: string; readonly loaded?: boolean })[];
  /** Runs of slots that a program can set. */
  readonly settingSlots: readonly { readonly setting: string; readonly address: number; readonly size: number }[];
  /** The operations of one stage are independent of each other. */
  readonly stages: readonly (readonly Op[])[];
  /** The signals of the input operation, side by side. Those with a name can be set by a program. */
  readonly signals: readonly { readonly name?: string; readonly signal: Signal }[];
  /** In the spec's order. `recorder` counts the probe operations, and `offset` is within that one's slots. */
  readonly probes: readonly ({
    readonly name: string;
    readonly size: number;
    readonly columns?: readonly string[];
    readonly ofRules?: true;
  } & (
    | { readonly recorder: number; readonly offset: number }
    /** A probe of a matrix. The host multiplies out the product, whose references are recorders of tables. */
    | { readonly every: number; readonly product: Product<number> }
  ))[];
  /**
   * For each of the first slots, its owner's position in `labels`, or -1. Owned slots must stay finite. They are in
   * the order of computation, so the first that is not finite shows the cause.
   */
  readonly owners: Int32Array;
  readonly labels: readonly string[];
  /** The labels that belong to weights that learn. */
  readonly learned: readonly string[];
  readonly kept: readonly KeptSlots[];
  readonly watches: readonly RangeWatch[];
  /** Set in a stored plan, which has no model from which to compute it for a checkpoint. */
  readonly identity?: Identity;
  /** The adapter of each device, if the user named them. */
  readonly adapters?: readonly number[];
}

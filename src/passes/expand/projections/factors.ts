/** The matrices whose product is a connection's weights: encoders / radius, transform, and decoders. */

import {
  asMatrix,
  joinMatrices,
  type Matrix,
  multiply,
  range,
  reindex,
  routing,
  type Table,
  tableOf,
} from "../../../ir/matrix.ts";
import type { Part } from "../../../ir/model/connection.ts";
import type { Ensemble, Model, Origin } from "../../../ir/model/model.ts";
import { encodingEnsemble, type Projection, postUnits, preUnits, type Units } from "../../../ir/model/projection.ts";
import { stridedSlice, times } from "../../editor.ts";

/** A block-diagonal matrix of rows × columns blocks, which starts at block position `first`. */
function blockDiagonal(blocks: readonly Float64Array[], rows: number, columns: number, first = 0): Matrix {
  const shifted = (size: number, k: number): number[] => stridedSlice((first + k) * size, size);
  const parts = blocks.map(
    (values, k): Matrix => ({ form: "dense", row: shifted(rows, k), column: shifted(columns, k), values }),
  );
  return parts.length === 1 ? parts[0] : joinMatrices(parts);
}

/** Neurons × dimensions, over all members, with each column divided by its radius unless `unit`. */
export function encoderMatrix({ members, neurons, dimensions, radius }: Ensemble, unit = false): Matrix {
  const blocks = members.map(({ encoders }) =>
    unit ? encoders : encoders.map((value, at) => value / radius[at % dimensions]),
  );
  return blockDiagonal(blocks, neurons, dimensions);
}

export class Factors {
  readonly pre: Units;
  readonly post: Units;
  /** The ensemble whose encoders are part of the weights. */
  readonly encoding?: Ensemble;

  /** @param origin The solved origin that the connection starts from, if any. */
  constructor(
    readonly projection: Projection,
    readonly objects: Model["objects"],
    readonly origin?: Origin,
  ) {
    this.pre = preUnits(objects, projection);
    this.post = postUnits(objects, projection);
    this.encoding = encodingEnsemble(objects, projection);
  }

  /** The origin's outputs × neurons, for one member or for all. */
  originDecoders(member?: number): Matrix | undefined {
    const decoders = this.origin?.decoders;
    const size = this.origin?.size ?? 0;
    return (
      decoders &&
      blockDiagonal(member === undefined ? decoders : [decoders[member]], size, decoders[0].length / size, member)
    );
  }

  /** The transform, with a column for each element of the source. */
  get fromSource(): Matrix {
    return reindex(this.projection.matrix, undefined, this.projection.columns);
  }

  /** The matrix from `start_from`, if it is this part. */
  loaded(part: Part, rows: number): Table | undefined {
    const matrix = this.projection.loaded?.matrix;
    return matrix?.part === part ? { rows, columns: matrix.values.length / rows, values: matrix.values } : undefined;
  }

  /** Rows × pre: the transform times the decoders. */
  decoders(member?: number): Matrix {
    const loaded = this.loaded("decoders", this.projection.rows.length);
    if (loaded) return asMatrix(loaded);
    const decoders = this.originDecoders(member);
    return decoders ? times(this.fromSource, decoders) : this.projection.matrix;
  }

  decoderTable(): Table {
    return tableOf(this.decoders(), this.projection.rows.length, this.pre.list.length);
  }

  /** The dimensions of `post` × rows. */
  get toTarget(): Matrix {
    const { rows } = this.projection;
    return routing(rows, range(rows.length));
  }

  /** Post × rows. */
  encoders(unit = false): Matrix | undefined {
    return this.encoding && times(encoderMatrix(this.encoding, unit), this.toTarget);
  }

  encoderTable(): Table | undefined {
    const encoders = this.encoders();
    return encoders && tableOf(encoders, this.post.list.length, this.projection.rows.length);
  }

  /** Post × pre. */
  weights(): Table {
    const encoders = this.encoderTable();
    return encoders ? multiply(encoders, this.decoderTable()) : this.decoderTable();
  }
}

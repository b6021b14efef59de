/** Probes of a connection's matrices, which the host multiplies out from the tables that the engine records. */

import type { Extent } from "../ir/matrix.ts";
import { multiplyOut, refsOf } from "../ir/matrix-product.ts";
import type { Plan } from "../ir/plan/plan.ts";
import { fromTiles, tiledSize } from "../ir/plan/tiles.ts";
import type { Engine } from "./engine.ts";
import type { Channel } from "./samples.ts";

type MatrixProbe = Extract<Plan["probes"][number], { product: unknown }>;

export interface MatrixChannel extends Channel {
  /** Computes the first `samples` samples of the last block. */
  fill(samples: number): void;
}

export function matrixChannel(
  { name, size, every, product }: MatrixProbe,
  engine: Engine,
  block: number,
): MatrixChannel {
  const data = new Float32Array(Math.ceil(block / every) * size);
  const fixed = refsOf(product).length === 0;
  let filled = 0;
  const fill = (samples: number): void => {
    for (let row = fixed ? filled : 0; row < samples; row++) {
      const read = (recorder: number, extent: Extent) =>
        fromTiles(extent, engine.recordings[recorder], row * tiledSize(extent));
      data.set(multiplyOut(product, read).values, row * size);
    }
    filled = Math.max(filled, samples);
  };
  return { name, dimensions: size, every, data, offset: 0, stride: size, fill };
}

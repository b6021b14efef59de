/** The forms in which a simulator gives out its probes' samples. */

import { type Floats, samplesIn } from "./engine.ts";

/** A probe's samples. `data` is samples × dimensions, row by row. */
export interface Trace {
  readonly time: Float64Array;
  readonly data: Float32Array;
  readonly dimensions: number;
}

export interface ProbeInfo {
  readonly name: string;
  readonly dimensions: number;
  /** A name for each dimension, where they have names. */
  readonly columns?: readonly string[];
  /** It samples at the steps divisible by this. */
  readonly every: number;
}

/** Dimension `k` of a block's sample `r` is `data[offset + r * stride + k]`. */
export interface Channel extends ProbeInfo {
  readonly data: Floats;
  readonly offset: number;
  readonly stride: number;
}

/** The samples of the `steps` steps after step `after`. They are overwritten by the next block. */
export interface Block {
  readonly after: number;
  readonly steps: number;
  readonly channels: readonly Channel[];
}

/** Copies a block's samples of one probe to `target`, and gives how many values they were. */
export function copySamples({ after, steps }: Block, channel: Channel, target: Floats, start: number): number {
  const { data, offset, stride, dimensions, every } = channel;
  const samples = samplesIn(after, steps, every);
  for (let row = 0, at = start; row < samples; row++) {
    for (let k = 0; k < dimensions; k++) target[at++] = data[offset + row * stride + k];
  }
  return samples * dimensions;
}

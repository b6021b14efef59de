import { cached } from "../ir/collections.ts";
import type { Synapse } from "../ir/model.ts";
import { lowpass } from "../nef/synapses.ts";
import type { Cursor } from "./cursor.ts";
import type * as Spec from "./generated/spec.ts";
import { numberOr } from "./values.ts";

export const DEFAULT_TAU = 0.01;

export class SynapseReader {
  private readonly lowpasses = new Map<number, Synapse>();

  constructor(private readonly dt: number) {}

  read(cursor: Cursor<Spec.Synapse> | undefined, defaultTau: number): Synapse | undefined {
    const tau = cursor?.value === "none" ? 0 : numberOr(cursor, defaultTau, { atLeast: 0 });
    return tau === 0 ? undefined : cached(this.lowpasses, tau, () => lowpass(tau, this.dt));
  }
}

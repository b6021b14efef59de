/** The library's entry to sweeps. The implementation needs Node, so it is loaded on demand. */

import type { SpecSource } from "../../api/build.ts";
import type { SweepOptions, SweepReport } from "./types.ts";

export type { SweepEstimate, SweepOptions, SweepPoint, SweepReport, SweepRow } from "./types.ts";

/** Measures a spec's checks at every point of a grid of params, over several seeds. */
export async function sweep(spec: SpecSource, options: SweepOptions = {}): Promise<SweepReport> {
  return (await import("./run-sweep.ts")).runSweep(spec, options);
}

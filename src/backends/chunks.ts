import { range } from "../ir/matrix.ts";
import { inputsPerMember, outputsPerMember, paddedLanes } from "../ir/plan/effects.ts";
import type { PopulationOp, SparseOp } from "../ir/plan/plan.ts";

export interface Chunk {
  readonly from: number;
  readonly to: number;
  readonly input: number;
  readonly output: number;
}

/** Cuts members into chunks. Those of a large member decode into spare slots, which `sums` then adds up. */
export function chunkPopulation(
  op: PopulationOp,
  mostLanes: number,
  spareSlots: (count: number) => number,
): { chunks: Chunk[]; sums?: SparseOp } {
  const outputs = outputsPerMember(op);
  const chunks: Chunk[] = [];
  const targets = [] as number[];
  const starts = [0];
  const sources = [] as number[];
  let lane = 0;
  op.members.forEach(({ neurons }, member) => {
    const input = op.input + member * inputsPerMember(op);
    const output = op.output + member * outputs;
    const parts = Math.ceil(neurons / mostLanes);
    const edge = (part: number): number => lane + paddedLanes((neurons * part) / parts);
    const places = range(parts).map(() => (parts === 1 ? output : spareSlots(outputs)));
    for (const [part, place] of places.entries())
      chunks.push({ from: edge(part), to: edge(part + 1), input, output: place });
    for (let k = 0; parts > 1 && k < outputs; k++) {
      targets.push(output + k);
      for (const place of places) sources.push(place + k);
      starts.push(sources.length);
    }
    lane = edge(parts);
  });
  if (targets.length === 0) return { chunks };
  const indices = {
    targets: Int32Array.from(targets),
    starts: Int32Array.from(starts),
    sources: Int32Array.from(sources),
  };
  return { chunks, sums: { kind: "sparse", ...indices, weights: new Float64Array(sources.length).fill(1) } };
}

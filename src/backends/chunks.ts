import { range } from "../ir/matrix.ts";
import { inputsPerMember, outputsPerMember, paddedLanes } from "../ir/plan/effects.ts";
import type { PopulationOp, SparseOp } from "../ir/plan/plan.ts";
import { Entries } from "../ir/plan/sparse-entries.ts";

export interface Chunk {
  readonly from: number;
  readonly to: number;
  readonly input: number;
  readonly output: number;
}

/** Splits members into chunks of lanes. A large member's chunks decode into spare slots, which `sums` adds up. */
export function chunkPopulation(
  op: PopulationOp,
  mostLanes: number,
  spareSlots: (count: number) => number,
): { chunks: Chunk[]; sums?: SparseOp } {
  const outputs = outputsPerMember(op);
  const chunks: Chunk[] = [];
  const sums = new Entries();
  let lane = 0;
  op.members.forEach(({ neurons }, member) => {
    const input = op.input + member * inputsPerMember(op);
    const output = op.output + member * outputs;
    const parts = Math.ceil(neurons / mostLanes);
    const edge = (part: number): number => lane + paddedLanes((neurons * part) / parts);
    const places = range(parts).map(() => (parts === 1 ? output : spareSlots(outputs)));
    for (const [part, place] of places.entries()) {
      chunks.push({ from: edge(part), to: edge(part + 1), input, output: place });
      if (parts > 1) for (let k = 0; k < outputs; k++) sums.add(output + k, place + k, 1);
    }
    lane = edge(parts);
  });
  return { chunks, sums: sums.toOps()[0] };
}

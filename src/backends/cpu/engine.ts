import { total } from "../../ir/collections.ts";
import { opCost } from "../../ir/cost.ts";
import { inputWidth, paddedLanes } from "../../ir/effects.ts";
import type { Plan } from "../../ir/plan.ts";
import type { Store } from "../../runtime/engine.ts";
import { blockSteps, type Engine, recordingLength } from "../../runtime/engine.ts";
import { Team } from "../../threads/team.ts";
import { WORD } from "../../wasm/code.ts";
import { createHeap } from "../../wasm/memory.ts";
import { cellAddress } from "./layout/image.ts";
import type { Layout } from "./layout/layout.ts";

/** A position in a block is the steps done times this, plus the segments begun in the next. */
export const positionsPerStep = ({ segments }: Layout): number => segments.length + 1;

const REHEARSAL_NANOSECONDS = 2e6;

interface Exports {
  /** Runs a block from a position on. It stops at the end, before a non-finite step, or in a step if a worker is late. */
  steps(after: number, count: number, position: number): number;
}

export async function startCpu(
  plan: Plan,
  layout: Layout,
  code: Uint8Array<ArrayBuffer>,
  mostThreads: number,
): Promise<Engine> {
  const { image, segments } = layout;
  const threads = Math.min(mostThreads, layout.usefulThreads);
  const heap = createHeap(layout.scratch + threads * layout.scratchBytes);
  const hooks: Pick<Engine, "host"> = { host() {} };
  const team = await Team.start<Exports>(code, heap, threads, (call, step) => hooks.host(call, step));
  for (const load of image.loaders) load(heap);

  const block = blockSteps(plan);
  const floats = (address: number, length: number) => heap.f32.subarray(address / WORD, address / WORD + length);
  const stride = positionsPerStep(layout);

  async function advance(after: number, steps: number): Promise<number> {
    team.check();
    let position = team.exports.steps(after, steps, 0);
    while (position % stride !== 0) {
      await team.outwait();
      position = team.exports.steps(after, steps, position);
    }
    return position / stride;
  }

  try {
    await team.assembled();
    // V8 optimises a function only once it has run for a while. A short rehearsal, which the first reset undoes,
    // gets that over with before the threads need every core.
    await advance(0, Math.min(block, Math.ceil(REHEARSAL_NANOSECONDS / total(plan.stages.flat(), opCost))));
  } catch (error) {
    team.close();
    throw error;
  }

  return Object.assign(hooks, {
    threads,
    inputs: floats(layout.inputs, block * paddedLanes(inputWidth(plan))),
    recordings: segments
      .flatMap(({ placed }) => placed)
      .flatMap((placed) =>
        placed.kind === "probe" ? [floats(placed.recording, recordingLength(placed.op, block))] : [],
      ),
    advance,
    cells: () => floats(cellAddress(0), plan.cells),
    write(store: Store, values: Float64Array) {
      heap.f32.set(values, (store.kind === "cells" ? cellAddress(store.address) : layout.tables[store.index]) / WORD);
    },
    reset(trial: number) {
      for (const reset of image.resetters) reset(heap, trial);
    },
    close: () => team.close(),
  });
}

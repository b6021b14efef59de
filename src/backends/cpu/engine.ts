import { inputWidth, paddedLanes } from "../../ir/effects.ts";
import type { Plan } from "../../ir/plan.ts";
import { blockSteps, type Engine, recordingLength } from "../../runtime/engine.ts";
import { Team } from "../../threads/team.ts";
import { WORD } from "../../wasm/code.ts";
import { createHeap } from "../../wasm/memory.ts";
import type { Layout } from "./layout/layout.ts";

/** The kind of task that runs `b` steps after step `a` on one thread. Kind k + 1 runs segment k of step `a`. */
export const WHOLE_STEPS = 0;

export async function startCpu(
  plan: Plan,
  layout: Layout,
  code: Uint8Array<ArrayBuffer>,
  mostThreads: number,
): Promise<Engine> {
  const { image, segments } = layout;
  const threads = Math.min(mostThreads, layout.usefulThreads);
  const heap = createHeap(layout.scratch + threads * layout.scratchBytes);
  const team = await Team.start(code, heap.memory, threads);
  for (const load of image.loaders) load(heap);
  try {
    await team.assembled();
  } catch (error) {
    team.close();
    throw error;
  }

  const [block, status] = [blockSteps(plan), layout.status / WORD];
  const floats = (address: number, length: number) => heap.f32.subarray(address / WORD, address / WORD + length);
  const shared = segments.map((segment) => segment.shared);

  async function advanceTogether(after: number, steps: number): Promise<number> {
    team.check();
    for (let done = 0; done < steps; done++) {
      for (let k = 0; k < shared.length; k++) {
        if (shared[k]) {
          team.post(k + 1, after + done + 1, after);
          const late = team.join();
          if (late) await late;
        } else team.task(k + 1, after + done + 1, after, 0, 1, 0);
      }
      if (heap.i32[status]) return done;
    }
    return steps;
  }

  async function advanceAlone(after: number, steps: number): Promise<number> {
    team.post(WHOLE_STEPS, after, steps);
    return heap.i32[status + 1];
  }

  return {
    threads,
    inputs: floats(layout.inputs, block * paddedLanes(inputWidth(plan))),
    recordings: segments
      .flatMap(({ placed }) => placed)
      .flatMap((placed) =>
        placed.kind === "probe" ? [floats(placed.recording, recordingLength(placed.op, block))] : [],
      ),
    advance: threads > 1 ? advanceTogether : advanceAlone,
    cells: () => floats(0, plan.cells),
    reset(trial) {
      for (const reset of image.resetters) reset(heap, trial);
    },
    close: () => team.close(),
  };
}

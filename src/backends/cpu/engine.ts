/** The default CPU backend, in WASM SIMD: it runs the module of `generate.ts` on a team of threads. */

import { opCost } from "../../ir/plan/cost.ts";
import { inputWidth, paddedLanes } from "../../ir/plan/effects.ts";
import { type StateStore, storeSize } from "../../runtime/checkpoint/stores.ts";
import { type Engine, recordingLength } from "../../runtime/engine.ts";
import type { Profile } from "../../runtime/profile.ts";
import { total } from "../../support/collections.ts";
import { Team } from "../../support/threads/team.ts";
import { WORD } from "../../support/wasm/code.ts";
import { createHeap } from "../../support/wasm/memory.ts";
import { slotAddress } from "./layout/image.ts";
import type { CpuLayout } from "./layout/layout.ts";
import { storeLocator } from "./layout/stores.ts";
import { optimisedModule } from "./optimise.ts";

/** A position in a block is (steps done) · positionsPerStep + (segments begun in the next step). */
export const positionsPerStep = ({ segments }: CpuLayout): number => segments.length + 1;

const WARM_UP_NANOSECONDS = 2e6;

interface Exports {
  /** Runs a block from a position. Returns the position of its end, a non-finite step, a pause or a late worker. */
  steps(after: number, count: number, position: number): number;
}

export interface CpuEngine extends Engine {
  /** Awaited at each exchange with the GPU devices. */
  pause: (exchange: number, step: number) => Promise<void>;
}

export async function startCpu(
  layout: CpuLayout,
  code: Uint8Array<ArrayBuffer>,
  mostThreads: number,
  profile?: Profile,
  skipWarmUp = false,
): Promise<CpuEngine> {
  const { plan, block, image, segments } = layout;
  const threads = Math.min(mostThreads, layout.usefulThreads);
  const heap = createHeap(layout.scratch + threads * layout.scratchBytes);
  const hooks: Pick<CpuEngine, "host" | "pause"> = { host() {}, async pause() {} };
  const optimised = optimisedModule(code, threads);
  const team = await Team.start<Exports>(optimised ?? code, heap, threads, (call, step) => hooks.host(call, step));
  for (const load of image.loaders) load(heap);

  const floats = (address: number, length: number) => heap.f32.subarray(address / WORD, address / WORD + length);
  const stride = positionsPerStep(layout);

  /** @param reached The position at which the code has already stopped, if it has been started. */
  async function advance(after: number, steps: number, timing?: Profile, reached?: number): Promise<number> {
    team.check();
    let started = performance.now();
    let position = reached ?? team.exports.steps(after, steps, 0);
    while (position % stride !== 0) {
      const { pause } = segments[(position % stride) - 1];
      if (pause === undefined) await team.waitForJob();
      else if (typeof pause === "number") await hooks.pause(pause, after + Math.floor(position / stride) + 1);
      else timing?.add("kernel", pause, (performance.now() - started) / 1000);
      if (pause !== undefined) started = performance.now();
      position = team.exports.steps(after, steps, position);
    }
    return position / stride;
  }

  try {
    await team.whenStarted();
    // V8 optimises a function only once it has run for a while. A short warm-up, which the first reset undoes,
    // gets that over with before the run, when the threads need every core.
    if (!optimised && (threads > 1 || !skipWarmUp))
      await advance(0, Math.min(block, Math.ceil(WARM_UP_NANOSECONDS / total(plan.stages.flat(), opCost))));
  } catch (error) {
    team.close();
    throw error;
  }

  const locate = storeLocator(layout);
  return Object.assign(hooks, {
    threads,
    block,
    inputs: floats(layout.inputs, block * paddedLanes(inputWidth(plan))),
    recordings: segments
      .flatMap(({ placed }) => placed)
      .flatMap((placed) =>
        placed.kind === "probe" ? [floats(placed.recording, recordingLength(placed.op, block))] : [],
      ),
    advance: (after: number, steps: number) => advance(after, steps, profile),
    step(after: number) {
      const position = team.exports.steps(after, 1, 0);
      return position % stride === 0 ? position / stride : advance(after, 1, profile, position);
    },
    slots: () => floats(slotAddress(0), plan.slots),
    async read(store: StateStore) {
      const wordOf = locate(store);
      const values = new Float32Array(storeSize(plan, store));
      for (let k = 0; k < values.length; k++) values[k] = heap.f32[wordOf(k)];
      return values;
    },
    write(store: StateStore, values: Float64Array) {
      const wordOf = locate(store);
      for (let k = 0; k < values.length; k++) heap.f32[wordOf(k)] = values[k];
      heap.i32[layout.suspect / WORD] = 1;
    },
    reset(trial: number) {
      for (const reset of image.resetters) reset(heap, trial);
    },
    close: () => team.close(),
  });
}

import { paddedLanes } from "../../../ir/plan/effects.ts";
import type { DelayOp } from "../../../ir/plan/plan.ts";
import { type Code, element, i32, set, v128, WORD } from "../../../support/wasm/code.ts";
import { slotAddress } from "../layout/image.ts";
import { type Call, eachVector } from "./call.ts";

/** Writes this step's row of a ring, and reads the oldest. */
export function delayKernel(call: Call, { input, output, lanes, steps }: DelayOp, ring: number): Code {
  const rows = call.frame.locals(2);
  return [
    rows.map((row, ahead) =>
      set(row, element(ring, i32.rem(i32.add(call.step, ahead), steps), paddedLanes(lanes) * WORD)),
    ),
    eachVector(call, lanes, (offset) => [
      v128.store(i32.add(rows[0], offset), v128.load(offset, slotAddress(input))),
      v128.store(offset, call.checksum.vector(v128.load(i32.add(rows[1], offset))), slotAddress(output)),
    ]),
  ];
}

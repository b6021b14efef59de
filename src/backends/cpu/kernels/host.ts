/** Kernels that face the host: inputs in, samples out, and the watch for non-finite values. */

import { paddedLanes } from "../../../ir/plan/effects.ts";
import type { HostCall, InputOp, ProbeOp } from "../../../ir/plan/plan.ts";
import {
  type Code,
  element,
  exit,
  f32x4,
  i32,
  call as invoke,
  set,
  V128,
  v128,
  WORD,
  when,
} from "../../../support/wasm/code.ts";
import { HOST_CALL } from "../../../support/wasm/module.ts";
import { slotAddress } from "../layout/image.ts";
import type { CpuLayout, Placed } from "../layout/layout.ts";
import { type Call, eachVector } from "./call.ts";

export function inputKernel(call: Call, { address, size }: InputOp, inputs: number): Code {
  const row = element(inputs, i32.sub(i32.sub(call.step, call.after), 1), paddedLanes(size) * WORD);
  return call.frame.bind(row, (start) =>
    eachVector(call, size, (offset) =>
      v128.store(offset, call.checksum.vector(v128.load(i32.add(start, offset))), slotAddress(address)),
    ),
  );
}

export function probeKernel(
  call: Call,
  { size, every, accumulate }: ProbeOp,
  { slots, recording, sums }: Extract<Placed, { kind: "probe" }>,
): Code {
  const { frame, step, after } = call;

  const row = element(
    recording,
    i32.sub(i32.sub(i32.div(step, every), i32.div(after, every)), 1),
    paddedLanes(size) * WORD,
  );
  return [
    accumulate
      ? eachVector(call, size, (offset) =>
          v128.store(offset, f32x4.add(v128.load(offset, sums), v128.load(offset, slots)), sums),
        )
      : [],
    when(i32.rem(step, every), exit()),
    frame.bind(row, (start) =>
      eachVector(call, size, (offset) => [
        v128.store(i32.add(start, offset), v128.load(offset, accumulate ? sums : slots)),
        accumulate ? v128.store(offset, f32x4.all(0), sums) : [],
      ]),
    ),
  ];
}

export const hostKernel = ({ step, checksum }: Call, { output, outputs }: HostCall, index: number): Code => [
  invoke(HOST_CALL, index, step),
  checksum.range(slotAddress(output), slotAddress(output + outputs)),
];

/** Scans the slots for non-finite values, if they are suspect. x - x has no bit set unless x is infinite or NaN. */
export function watchKernel(
  call: Call,
  { slots, mask, always }: Extract<Placed, { kind: "watch" }>,
  { suspect, status }: CpuLayout,
): Code {
  const [found, x] = call.frame.locals(2, V128);
  return [
    always ? [] : [when(i32.eqz(i32.load(suspect)), exit()), i32.store(suspect, 0)],
    eachVector(call, slots, (offset) => [
      set(x, v128.load(offset, slotAddress(0))),
      set(found, v128.or(found, v128.and(f32x4.sub(x, x), v128.load(offset, mask)))),
    ]),
    when(v128.anyTrue(found), i32.store(status, 1)),
  ];
}

import { SimdPrinter } from "../../../ir/expr/print-wasm.ts";
import { varyingParameters } from "../../../ir/plan/effects.ts";
import { LANE_GROUP, type Lanewise, type MapOp } from "../../../ir/plan/plan.ts";
import { type Code, element, i32x4, type Local, set, V128, VECTOR, v128, WORD } from "../../../support/wasm/code.ts";
import { slotAddress } from "../layout/image.ts";
import { type Call, eachVector } from "./call.ts";

/**
 * Loads, runs and stores one group of lanes.
 * @param constants The address of the group's varying parameters.
 * @param offset The group's byte offset in an array of floats.
 * @param keep The lanes to store as they are; others store 0.
 */
export function laneGroup(
  { checksum }: Call,
  printer: SimdPrinter,
  op: Lanewise,
  constants: Code,
  offset: Local,
  keep?: Local,
): Code {
  return [
    op.parameters.map(({ name, value }) => (typeof value === "number" ? printer.bind(name, value) : [])),
    varyingParameters(op).map(({ name }, k) => printer.bind(name, v128.load(constants, k * VECTOR))),
    op.loads.map(({ name, address }) => printer.bind(name, v128.load(offset, slotAddress(address)))),
    op.blocks.map((block) => printer.block(block)),
    op.stores.map(({ name, address }) =>
      v128.store(
        offset,
        checksum.vector(keep ? v128.and(printer.read(name), keep) : printer.read(name)),
        slotAddress(address),
      ),
    ),
  ];
}

export function mapKernel(call: Call, op: MapOp, constants: number): Code {
  const { frame } = call;
  const printer = new SimdPrinter(frame, op.strict);
  // The padding after the last lane must stay zero, whatever the function makes of it.
  const keep = op.lanes % LANE_GROUP === 0 ? undefined : frame.local(V128);
  const ends = i32x4.constant(...[0, 1, 2, 3].map((lane) => (op.lanes - lane) * WORD));
  return eachVector(call, op.lanes, (offset) => [
    keep ? set(keep, i32x4.lt(i32x4.splat(offset), frame.constant(ends))) : [],
    laneGroup(call, printer, op, element(constants, offset, varyingParameters(op).length), offset, keep),
  ]);
}

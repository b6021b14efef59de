import { paddedLanes } from "../ir/plan/effects.ts";
import type { PopulationOp } from "../ir/plan/plan.ts";
import { draw } from "../numerics/sampling/draw.ts";
import { subKey } from "../support/random-stream.ts";

/** Each lane's first value of a state, in the given trial. */
export function initialState(
  op: PopulationOp,
  { name, initial, shift }: PopulationOp["states"][number],
  trial: number,
): Float64Array {
  const values = new Float64Array(op.lanes);
  let lane = 0;
  op.members.forEach(({ neurons, key }, member) => {
    const distribution = initial[member];
    const end = lane + paddedLanes(neurons);
    if (distribution.kind === "constant") values.fill(distribution.value, lane, end);
    else {
      values.set(draw(distribution, subKey(key, `${shift?.of ?? name} ${trial}`), neurons), lane);
      values.fill(values[lane], lane + neurons, end);
    }
    lane = end;
  });
  if (shift) for (let k = 0; k < values.length; k++) values[k] -= shift.by;
  return values;
}

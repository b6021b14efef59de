/** Compensated summation for probes that add up fractions of spikes over many steps. */

import { apply, div, eq, floor, mul, select, sub, variable } from "../../ir/expr/expr.ts";
import { identity } from "../../ir/matrix.ts";
import type { Model, Probe } from "../../ir/model/model.ts";
import { carryOf } from "../../ir/model/neuron.ts";
import { dynamicsOf } from "../../ir/model/ports.ts";
import { compensatedSum, isSlow } from "../../nef/accumulate.ts";
import { makeKernel } from "./kernel.ts";
import type { Sum } from "./task-graph.ts";
import { type Wiring, wholeWire } from "./wiring.ts";

/** The copy of the probe's sum only measures the rounding error, so it is named as a carry too. */
const [COPY, LOST] = ["copy", "sum"].map(carryOf);
const [x, due, copy] = ["x", "due", COPY].map(variable);
const { moved, lost } = compensatedSum(copy, variable(LOST), x);

/** Gives the amount by which a compensated sum moves, which the probe can then add with no rounding. */
const kernel = makeKernel(
  [{ assign: { out: sub(moved, copy), [COPY]: select(due, 0, moved), [LOST]: select(due, 0, lost) } }],
  [],
  true,
);

/** Whether a probe needs a compensated sum. Whole spikes add up exactly, so a count of them does not. */
export function needsCarry({ connections, objects }: Model, { path, accumulate, every }: Probe): boolean {
  if (!accumulate || !isSlow(every, 1)) return false;
  return connections
    .filter(({ post }) => post.object === path)
    .flatMap(({ terms }) => terms.map(({ source }) => objects.get(source.object)))
    .some((source) => source?.kind !== "ensemble" || dynamicsOf(source).output !== "spikes");
}

/** What the probe should add in place of `input`. */
export function compensate({ path, size, every, label }: Probe, input: Sum, wiring: Wiring): Sum {
  const step = apply("round", div(variable("t"), wiring.model.header.dt));
  const ends = wiring.ofTime(eq(step, mul(every, floor(div(step, every)))), size);
  const output = wiring.wire(size, label);
  const states = [COPY, LOST].map((name) => wholeWire(name, wiring.wire(size, label)));
  for (const { name, wire } of states) wiring.kept.push({ path, state: name, wire });
  wiring.tasks.push({
    kind: "map",
    kernel,
    lanes: size,
    parameters: {},
    sums: [input, ends],
    loads: [wholeWire("x", input.wire), wholeWire("due", ends.wire), ...states],
    stores: [wholeWire("out", output), ...states],
    outputs: [output],
  });
  return { wire: wiring.wire(size, label), terms: [{ wire: output, matrix: identity(size) }] };
}

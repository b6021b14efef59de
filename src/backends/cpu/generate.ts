/** Generates a plan's WebAssembly: one function for each operation, and the task that calls them. */

import { type Code, call, exit, i32, type Value, WORD, when } from "../../wasm/code.ts";
import { ModuleBuilder } from "../../wasm/module.ts";
import { WHOLE_STEPS } from "./engine.ts";
import type { Call } from "./kernels/call.ts";
import { inputKernel, probeKernel, watchKernel } from "./kernels/host.ts";
import { mapKernel } from "./kernels/lanewise.ts";
import { populationKernel } from "./kernels/population.ts";
import { denseKernel, diagonalKernel, sparseKernel } from "./kernels/products.ts";
import { PARTS } from "./layout/image.ts";
import type { Layout, Placed } from "./layout/layout.ts";

function kernel(placed: Placed, within: Call, layout: Layout): Code {
  switch (placed.kind) {
    case "sparse":
      return sparseKernel(within, placed.cuts);
    case "diagonal":
      return diagonalKernel(within, placed.cuts);
    case "dense":
      return denseKernel(within, placed.cuts);
    case "map":
      return mapKernel(within, placed.op, placed.constants);
    case "population":
      return populationKernel(within, placed.op, placed, layout);
    case "input":
      return inputKernel(within, placed.op, layout.inputs);
    case "probe":
      return probeKernel(within, placed.op, placed.recording, placed.sums);
    case "watch":
      return watchKernel(within, placed.cells, placed.mask, layout.status);
  }
}

export function generateWasm(layout: Layout): Uint8Array<ArrayBuffer> {
  const module = new ModuleBuilder();
  // V8 can swap in optimised code only between calls, so each kernel is a function of its own.
  const segments = layout.segments.map((segment) =>
    segment.placed.map((placed) =>
      module.define(5, (frame, step, after, from, to, thread) =>
        kernel(placed, { frame, step, after, from, to, thread }, layout),
      ),
    ),
  );
  const callAll = (functions: readonly number[], ...args: Value[]): Code =>
    functions.map((index) => call(index, ...args));
  const wholeStep = module.define(2, (_, step, after) => callAll(segments.flat(), step, after, 0, PARTS, 0));
  const wholeSteps = module.define(2, (frame, after, steps) => [
    frame.for(0, steps, 1, (done) => [
      call(wholeStep, i32.add(i32.add(after, done), 1), after),
      when(i32.load(layout.status), i32.store(layout.status, done, WORD), exit()),
    ]),
    i32.store(layout.status, steps, WORD),
  ]);
  const task = module.define(6, (_, kind, a, b, slice, slices, thread) => {
    const [from, to] = [slice, i32.add(slice, 1)].map((edge) => i32.div(i32.mul(edge, PARTS), slices));
    return [
      when(i32.eq(kind, WHOLE_STEPS), call(wholeSteps, a, b)),
      segments.map((functions, k) => when(i32.eq(kind, k + 1), callAll(functions, a, b, from, to, thread))),
    ];
  });
  module.export("task", task);
  return module.encode();
}

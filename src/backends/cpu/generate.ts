/** Generates a plan's WebAssembly: one function for each operation, and the task that calls them. */

import { defineProtocol } from "../../support/threads/protocol.ts";
import { type Code, call, element, exit, I32, i32, set, type WasmValue, when } from "../../support/wasm/code.ts";
import { ModuleBuilder } from "../../support/wasm/module.ts";
import { positionsPerStep } from "./engine.ts";
import type { Call } from "./kernels/call.ts";
import { Checksum } from "./kernels/checksum.ts";
import { delayKernel } from "./kernels/delay.ts";
import { hostKernel, inputKernel, probeKernel, watchKernel } from "./kernels/host.ts";
import { mapKernel } from "./kernels/lanewise.ts";
import { populationKernel } from "./kernels/population.ts";
import { compareKernel, denseKernel, diagonalKernel, sparseKernel } from "./kernels/products.ts";
import { listKernel, matrixKernel, scatterKernel, updateKernel } from "./kernels/weights.ts";
import { PARTS } from "./layout/image.ts";
import type { CpuLayout, Placed } from "./layout/layout.ts";

function kernel(placed: Placed, within: Call, layout: CpuLayout): Code {
  switch (placed.kind) {
    case "sparse":
      return sparseKernel(within, placed.cuts);
    case "diagonal":
      return diagonalKernel(within, placed.cuts);
    case "dense":
      return denseKernel(within, placed.cuts);
    case "compare":
      return compareKernel(within, placed.cuts);
    case "list":
      return listKernel(within, placed.cuts, layout.laneTable);
    case "matrix":
      return matrixKernel(within, placed.op, placed.cuts);
    case "scatter":
      return scatterKernel(within, placed.cuts);
    case "update":
      return updateKernel(within, placed.op, placed.cuts);
    case "map":
      return mapKernel(within, placed.op, placed.constants);
    case "population":
      return populationKernel(within, placed.op, placed, layout);
    case "host":
      return hostKernel(within, placed.op, placed.call);
    case "delay":
      return delayKernel(within, placed.op, placed.ring);
    case "input":
      return inputKernel(within, placed.op, layout.inputs);
    case "probe":
      return probeKernel(within, placed.op, placed);
    case "watch":
      return watchKernel(within, placed, layout);
  }
}

export function generateWasm(layout: CpuLayout): Uint8Array<ArrayBuffer> {
  const module = new ModuleBuilder();
  // V8 can swap in optimised code only between calls, so each kernel is a function of its own.
  const segments = layout.segments.map((segment) =>
    segment.placed.map((placed) =>
      module.define(5, (frame, step, after, from, to, thread) => {
        const checksum = new Checksum(frame);
        return [
          kernel(placed, { frame, step, after, from, to, thread, checksum }, layout),
          checksum.report(layout.suspect),
        ];
      }),
    ),
  );
  const callAll = (functions: readonly number[], ...args: WasmValue[]): Code =>
    functions.map((index) => call(index, ...args));
  const task = module.define(6, (_, kind, step, after, slice, slices, thread) => {
    const [from, to] = [slice, i32.add(slice, 1)].map((edge) => i32.div(i32.mul(edge, PARTS), slices));
    return segments.map((functions, k) =>
      layout.segments[k].shared ? when(i32.eq(kind, k), callAll(functions, step, after, from, to, thread)) : [],
    );
  });
  const { post, join } = defineProtocol(module, task);

  // Runs a step from segment `first` on. Gives 0, or the segments begun if it stops for a pause or a late worker.
  const oneStep = module.define(
    3,
    (_, step, after, first) => [
      segments.map((functions, k) => {
        const together = [call(post, k, step, after), when(i32.eqz(call(join)), exit(k + 1))];
        return when(
          i32.ge(k, first),
          layout.segments[k].shared ? together : callAll(functions, step, after, 0, PARTS, 0),
          layout.segments[k].pause === undefined ? [] : exit(k + 1),
        );
      }),
      exit(0),
    ],
    I32,
  );
  const stride = positionsPerStep(layout);
  const steps = module.define(
    3,
    (frame, after, count, position) => {
      const begun = frame.local();
      return [
        frame.for(i32.div(position, stride), count, 1, (done) => [
          set(begun, call(oneStep, i32.add(i32.add(after, done), 1), after, i32.rem(position, stride))),
          when(i32.or(begun, i32.load(layout.status)), exit(element(begun, done, stride))),
          set(position, 0),
        ]),
        i32.mul(count, stride),
      ];
    },
    I32,
  );
  module.export("steps", steps);
  return module.encode();
}

import { expect, test } from "vitest";
import { startCpu } from "../../src/backends/cpu/engine.ts";
import { generateWasm } from "../../src/backends/cpu/generate.ts";
import { layOutMemory } from "../../src/backends/cpu/layout/layout.ts";
import { Build } from "../../src/build.ts";
import { Simulator } from "../../src/runtime/simulator.ts";
import {
  compareOnWebGpu,
  expectAlike,
  forRandomSpecs,
  oracle,
  RATE_TOLERANCE,
  SPIKE_TOLERANCE,
} from "../support/compare.ts";
import { simulate } from "../support/simulate.ts";

test("cpu gives what the unoptimised reference does, in rate and direct mode", () =>
  forRandomSpecs(60, 1, async (spec) => {
    for (const mode of ["rate", "direct"])
      expectAlike(await simulate(spec, { mode }), await oracle(spec, mode), RATE_TOLERANCE, mode);
  }));

test("cpu gives what the unoptimised reference does, with spikes", () =>
  forRandomSpecs(60, 2, async (spec) =>
    expectAlike(await simulate(spec), await oracle(spec, "spike"), SPIKE_TOLERANCE),
  ));

test("webgpu gives what the unoptimised reference does", () => compareOnWebGpu(15));

test("one, two and three threads give the same bits", () =>
  forRandomSpecs(30, 4, async (spec) => {
    const plan = await (await Build.read(spec, {})).plan();
    const wanted = await simulate(spec, { threads: 1 });
    // A tiny grain has every stage shared, and the engine takes the number of threads whatever the cores.
    const layout = layOutMemory(plan, { grain: 1e-3 });
    for (const threads of [1, 2, 3]) {
      const simulator = new Simulator(plan, await startCpu(layout, generateWasm(layout), threads), 0);
      expect(simulator.threads).toBe(threads);
      expect(await simulator.run()).toEqual(wanted);
      await simulator.close();
    }
  }));

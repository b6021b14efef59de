import { expect, test } from "vitest";
import { Build } from "../../src/api/build.ts";
import { startCpu } from "../../src/backends/cpu/engine.ts";
import { generateWasm } from "../../src/backends/cpu/generate.ts";
import { layOutMemory } from "../../src/backends/cpu/layout/layout.ts";
import { Simulator } from "../../src/runtime/simulator.ts";
import {
  compareOnWebGpu,
  expectAlike,
  forRandomSpecs,
  oracle,
  RATE_TOLERANCE,
  SILENCE,
  SPIKE_TOLERANCE,
} from "../helpers/compare.ts";
import { rms, simulate } from "../helpers/simulate.ts";

/** Shows that the comparison would have failed, had any one probe with a signal been 5 % off, or all zeros. */
function plantErrors(got, wanted, tolerance) {
  const live = Object.keys(wanted).filter((name) => rms(wanted[name].data) > SILENCE);
  for (const name of live) {
    for (const factor of [1.05, 0.95, 0]) {
      const spoilt = { ...got, [name]: { ...got[name], data: got[name].data.map((value) => factor * value) } };
      expect(() => expectAlike(spoilt, wanted, tolerance), `${name} times ${factor}`).toThrow(/to be less than/);
    }
  }
  return live.length;
}

test.each([
  ["rate", 1, RATE_TOLERANCE],
  ["direct", 1, RATE_TOLERANCE],
  ["spike", 2, SPIKE_TOLERANCE],
])(
  "in %s mode, cpu gives what the unoptimised reference does, and a planted error is caught",
  async (mode, seed, tolerance) => {
    let planted = 0;
    await forRandomSpecs(60, seed, async (spec) => {
      const got = await simulate(spec, { mode });
      const wanted = await oracle(spec, mode);
      expectAlike(got, wanted, tolerance);
      planted += plantErrors(got, wanted, tolerance);
    });
    expect(planted).toBeGreaterThan(100);
  },
);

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

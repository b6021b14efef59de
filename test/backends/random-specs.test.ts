import fc from "fast-check";
import { expect, test } from "vitest";
import { startCpu } from "../../src/backends/cpu/engine.ts";
import { generateWasm } from "../../src/backends/cpu/generate.ts";
import { layOutMemory } from "../../src/backends/cpu/layout/layout.ts";
import { Build } from "../../src/build.ts";
import { optionalPasses } from "../../src/passes/pipeline.ts";
import { Simulator } from "../../src/runtime/simulator.ts";
import { randomSpec } from "../support/random-spec.ts";
import { largest, rmse, simulate } from "../support/simulate.ts";

const forRandomSpecs = (numRuns, seed, property) =>
  fc.assert(fc.asyncProperty(randomSpec, property), { numRuns, seed, endOnFailure: true });

function expectAlike(got, wanted, tolerance, what = "") {
  expect(Object.keys(got)).toEqual(Object.keys(wanted));
  for (const name of Object.keys(wanted)) {
    expect(got[name].time).toEqual(wanted[name].time);
    expect(rmse(got[name].data, wanted[name].data), `${name} ${what}`).toBeLessThan(
      tolerance * (1 + largest(wanted[name].data)),
    );
  }
}

const oracle = (spec, mode) => simulate(spec, { mode, backend: "reference", optimize: false });

// A LIF rate is infinitely steep at the threshold, where it magnifies 32-bit rounding.
const RATE = 5e-5;

test("cpu gives what the unoptimised reference does, in rate and direct mode", () =>
  forRandomSpecs(60, 1, async (spec) => {
    for (const mode of ["rate", "direct"])
      expectAlike(await simulate(spec, { mode }), await oracle(spec, mode), RATE, mode);
  }));

test("cpu gives what the unoptimised reference does, with spikes", () =>
  // Rounding can move a spike by a step.
  forRandomSpecs(60, 2, async (spec) => expectAlike(await simulate(spec), await oracle(spec, "spike"), 3e-3)));

const PLACEMENTS = [
  ["one device", {}],
  ["lowered limits", { limits: { bindingBytes: 2048, workgroups: 3 } }],
  ["three devices and the CPU", { devices: [0, 0, 0] }],
];

test.each(PLACEMENTS)("webgpu gives what the unoptimised reference does, on %s", (what, options) =>
  forRandomSpecs(4, 5 + what.length, async (spec) => {
    const [first] = Object.values(spec.ensembles);
    if (first && options.devices) first.device = "cpu";
    for (const [mode, tolerance] of [
      ["rate", RATE],
      ["spike", 3e-3],
    ])
      expectAlike(
        await simulate(spec, { mode, backend: "webgpu", ...options }),
        await oracle(spec, mode),
        tolerance,
        mode,
      );
  }),
);

test("no optimising pass changes the probes, and each leaves a sound model", () =>
  forRandomSpecs(25, 3, async (spec) => {
    // Asking for reports has every pass's result verified.
    await (await Build.read(spec, {}, [])).plan();
    // In 64 bits, only the probes' own rounding to 32 bits is left.
    const wanted = await oracle(spec, "rate");
    for (const disablePasses of [[], ...optionalPasses.map((name) => [name])]) {
      expectAlike(
        await simulate(spec, { mode: "rate", disablePasses, backend: "reference" }),
        wanted,
        1e-7,
        `${disablePasses}`,
      );
      expectAlike(await simulate(spec, { mode: "rate", disablePasses }), wanted, RATE, `${disablePasses} on cpu`);
    }
  }));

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

import { test } from "vitest";
import { Build } from "../../src/api/build.ts";
import { optionalPasses } from "../../src/passes/pipeline.ts";
import { compareOnWebGpu, expectAlike, forRandomSpecs, oracle, RATE_TOLERANCE } from "../helpers/compare.ts";
import { simulate } from "../helpers/simulate.ts";

test.each([
  ["lowered limits", 19, { limits: { bindingBytes: 2048, workgroups: 3 } }],
  ["three devices and the CPU", 30, { devices: [0, 0, 0] }],
])("webgpu gives what the unoptimised reference does, on %s", (_, seed, options) => compareOnWebGpu(seed, options));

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
      expectAlike(
        await simulate(spec, { mode: "rate", disablePasses }),
        wanted,
        RATE_TOLERANCE,
        `${disablePasses} on cpu`,
      );
    }
  }));

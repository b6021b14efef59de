import fc from "fast-check";
import { expect } from "vitest";
import { randomSpec } from "./random-spec.ts";
import { rms, rmse, simulate } from "./simulate.ts";

export const forRandomSpecs = (numRuns, seed, property) =>
  fc.assert(fc.asyncProperty(randomSpec, property), { numRuns, seed, endOnFailure: true });

/** What 64-bit rounding leaves where terms of about 1 cancel. A probe that stays below it has no signal. */
export const SILENCE = 1e-14;

/** `tolerance` is a share of each probe's own RMS, so that a faint probe is tested as strictly as a strong one. */
export function expectAlike(got, wanted, tolerance, what = "") {
  expect(Object.keys(got)).toEqual(Object.keys(wanted));
  for (const name of Object.keys(wanted)) {
    expect(got[name].time).toEqual(wanted[name].time);
    expect(rmse(got[name].data, wanted[name].data), `${name} ${what}`).toBeLessThan(
      tolerance * rms(wanted[name].data) + SILENCE,
    );
  }
}

export const oracle = (spec, mode) => simulate(spec, { mode, backend: "reference", optimize: false });

// A LIF rate is infinitely steep at the threshold, where it magnifies 32-bit rounding.
export const RATE_TOLERANCE = 5e-5;
// Rounding can move a spike by a step.
export const SPIKE_TOLERANCE = 3e-3;

// WGSL allows its functions and divisions several times the rounding error that the CPU's have.
const GPU_RATE_TOLERANCE = 4 * RATE_TOLERANCE;

/** Compares WebGPU with the oracle. With several devices, the first ensemble stays on the CPU. */
export const compareOnWebGpu = (seed, options = {}) =>
  forRandomSpecs(4, seed, async (spec) => {
    const [first] = Object.values(spec.ensembles);
    if (first && options.devices) first.device = "cpu";
    for (const [mode, tolerance] of [
      ["rate", GPU_RATE_TOLERANCE],
      ["spike", SPIKE_TOLERANCE],
    ])
      expectAlike(
        await simulate(spec, { mode, backend: "webgpu", ...options }),
        await oracle(spec, mode),
        tolerance,
        mode,
      );
  });

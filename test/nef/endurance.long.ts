import { describe, expect, test } from "vitest";
import { atCurrents, backends, maxError, range, simulate } from "../helpers/simulate.ts";

// Hundreds of thousands of steps, over which 32-bit rounding could gather. They take a software GPU minutes.
describe.each(backends)("on %s", { timeout: 600_000 }, (backend) => {
  test.each([
    ["a slow low-pass", 20, (t) => 1 - Math.exp(-t / 20)],
    ["an integrator", { num: [0.0025], den: [1, 0] }, (t) => t / 400],
  ])("%s stays sound in 32 bits", async (_, synapse, exact) => {
    const { out } = await simulate(
      { time: 400, inputs: { u: 1 }, probes: { out: { target: "u", synapse } } },
      { backend },
    );
    // A few roundings of a value near 1.
    expect(
      maxError(
        out.data,
        range(400_000).map((k) => exact(k * 0.001)),
      ),
    ).toBeLessThan(1e-6);
  });

  test("LIF fires at its closed-form rate with a step of 10 µs", async () => {
    const currents = [1.05, 2, 5, 10, 18];
    const { out } = await simulate(atCurrents(currents, { initial_voltage: 0 }, "spikes", 2), { backend, dt: 1e-5 });
    // The window may cut one interval short.
    expect(
      maxError(
        out.data,
        currents.map((J) => 2 / (0.002 + 0.02 * Math.log(J / (J - 1)))),
      ),
    ).toBeLessThanOrEqual(1);
  });
});

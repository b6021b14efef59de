/** Measures probes against their expected values, one chunk of steps at a time. */

import type { Build } from "../../api/build.ts";
import type { StartOptions } from "../../backends/options.ts";
import { comparedWithIdeal, type ProbeCheck } from "../../ir/model/check.ts";
import type { Header } from "../../ir/model/model.ts";
import { firstStepFrom, lastStepUntil, stepsIn } from "../../ir/signal.ts";
import type { Saturation } from "../../runtime/ranges.ts";
import type { Trace } from "../../runtime/samples.ts";
import { createSampler } from "../../runtime/signals.ts";
import type { Simulator } from "../../runtime/simulator.ts";
import { RunError } from "../../support/diagnostics/errors.ts";
import { idealModel, startModel, stepsForValues } from "../inspect/experiments.ts";
import { Tally } from "../inspect/tally.ts";

const VALUES_AT_ONCE = 1 << 20;

/** The first and last step that a check covers. */
export const windowOf = ({ from, to }: ProbeCheck, { dt, time }: Header): [number, number] => [
  Math.max(1, firstStepFrom(from, dt)),
  Math.min(stepsIn(time, dt), lastStepUntil(to, dt)),
];

type Traces = Record<string, Trace>;

/** Gives a function that writes the expected values of one sample, for the dimensions that count. */
function expectation({ expect, probe, index }: ProbeCheck, dt: number, trial?: number) {
  const sampler = expect !== "ideal" && "signal" in expect ? createSampler(expect.signal, dt, trial) : undefined;
  return (real: Traces, ideal: Traces, time: number, data: Float64Array): void => {
    const step = stepsIn(time, dt);
    if (sampler) {
      sampler({ first: step, times: Float64Array.of(time) }, { data, offset: 0, stride: 0 });
      return;
    }
    const [other, picked] =
      expect !== "ideal" && "probe" in expect ? [real[expect.probe], expect.index] : [ideal[probe], index];
    const row = other.time.length > 1 ? Math.round((time - other.time[0]) / (other.time[1] - other.time[0])) : 0;
    for (let k = 0; k < data.length; k++) data[k] = other.data[row * other.dimensions + (picked?.[k] ?? k)];
  };
}

/** The ideal model failed, though the model with neurons may not have. */
export class IdealError extends RunError {}

async function runIdeal(simulator: Simulator | undefined, seconds: number): Promise<Traces> {
  try {
    return (await simulator?.run(seconds)) ?? {};
  } catch (error) {
    throw error instanceof RunError ? new IdealError(`in the ideal model, ${error.message}`, error.hint) : error;
  }
}

export async function traceErrors(
  build: Build,
  checks: readonly ProbeCheck[],
  options: StartOptions,
  noteSaturation?: (found: readonly Saturation[]) => void,
): Promise<Map<ProbeCheck, Tally>> {
  if (checks.length === 0) return new Map();
  const { header } = build.model;
  const compared = comparedWithIdeal(checks);
  const meters = checks.map((check) => ({
    check,
    tally: new Tally(),
    window: windowOf(check, header),
    expected: expectation(check, header.dt, options.trial),
  }));
  const real = await startModel(build, build.model, options);
  let ideal: Simulator | undefined;
  try {
    ideal = compared.size > 0 ? await startModel(build, idealModel(build.model, compared), options) : undefined;
    const chunk = stepsForValues(real, VALUES_AT_ONCE);
    for (const steps = stepsIn(header.time, header.dt); real.steps < steps; ) {
      const seconds = Math.min(chunk, steps - real.steps) * header.dt;
      const got = await real.run(seconds);
      const exact = await runIdeal(ideal, seconds);
      for (const { check, tally, window, expected } of meters) {
        const { time, data, dimensions } = got[check.probe];
        const target = new Float64Array(check.index?.length ?? dimensions);
        time.forEach((at, row) => {
          if (stepsIn(at, header.dt) < window[0] || stepsIn(at, header.dt) > window[1]) return;
          expected(got, exact, at, target);
          for (let k = 0; k < target.length; k++)
            tally.add(data[row * dimensions + (check.index?.[k] ?? k)] - target[k], target[k]);
        });
      }
    }
    noteSaturation?.(real.saturation);
    return new Map(meters.map(({ check, tally }) => [check, tally]));
  } finally {
    await real.close();
    await ideal?.close();
  }
}

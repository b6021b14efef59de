/** What the spec's checks expect of a probe, and the filters through which they see it. */

import type { Build } from "../../../api/build.ts";
import { forEachEntry } from "../../../ir/matrix.ts";
import type { ProbeCheck } from "../../../ir/model/check.ts";
import { probePath } from "../../../ir/model/names.ts";
import { clock, stepsIn } from "../../../ir/signal.ts";
import { lowpassTau } from "../../../nef/synapses/filters.ts";
import { createSampler } from "../../../runtime/signals.ts";
import type { Feed } from "../protocol.ts";

/** A check with more values than this in its window is sampled less often than each step. */
const MOST_VALUES = 100_000;

export const checksOf = (build: Build, probe: string): ProbeCheck[] =>
  build.checks.flatMap((check) => (check.kind === "probe" && check.probe === probe ? [check] : []));

export const expectsSomething = (build: Build, probe: string): boolean =>
  checksOf(build, probe).some(({ expect }) => expect !== "ideal");

/** The time constant on each of a probe's dimensions in `shown`, or null if its synapse is no plain low-pass. */
export function probeFilters({ model }: Build, probe: string, shown: readonly number[]): (number | null)[] {
  const taus = new Map<number, number | undefined>();
  for (const { post, terms, synapse } of model.connections) {
    if (post.object !== probePath(probe)) continue;
    const tau = lowpassTau(synapse, model.header.dt);
    for (const { matrix } of terms) forEachEntry(matrix, (row) => void taus.set(row, tau));
  }
  return shown.map((dimension) => taus.get(dimension) ?? null);
}

/** A line over its window for each check with a signal, and each of the probe's dimensions in `shown` that it covers. */
export function expectedLines(build: Build, probe: string, shown: readonly number[], trial: number): Feed["expected"] {
  const { dt, time } = build.model.header;
  return checksOf(build, probe).flatMap(({ expect, index, from, to }) => {
    if (expect === "ideal" || !("signal" in expect)) return [];
    const { size } = expect.signal;
    const [first, last] = [Math.max(1, stepsIn(from, dt)), stepsIn(Math.min(to, time), dt)];
    const stride = Math.max(1, Math.ceil(((last - first) * size) / MOST_VALUES));
    const sample = createSampler(expect.signal, dt, trial);
    const times: number[] = [];
    const rows: Float64Array[] = [];
    for (let step = first; step <= last; step += stride) {
      const data = new Float64Array(size);
      times.push(clock(dt)(step));
      sample({ first: step, times: Float64Array.of(clock(dt)(step)) }, { data, offset: 0, stride: size });
      rows.push(data);
    }
    return shown.flatMap((dimension, column) => {
      const position = index ? index.indexOf(dimension) : dimension;
      if (position < 0) return [];
      const y = rows.map((row) => row[size === 1 ? 0 : position]);
      // A level stretch needs only its ends.
      const bends = (_: number, k: number) => y[k] !== y[k - 1] || y[k] !== y[k + 1];
      return [{ column, x: times.filter(bends), y: y.filter(bends) }];
    });
  });
}

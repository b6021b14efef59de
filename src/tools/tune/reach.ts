import type { Build } from "../../api/build.ts";
import type { StartOptions } from "../../backends/options.ts";
import { identity } from "../../ir/matrix.ts";
import { INPUT } from "../../ir/model/connection.ts";
import type { Ensemble } from "../../ir/model/model.ts";
import { portOf } from "../../ir/model/ports.ts";
import { stepsIn } from "../../ir/signal.ts";
import { idealise } from "../../passes/expand/modes.ts";
import { withWatches } from "../../passes/probing.ts";
import { total } from "../../support/collections.ts";
import { experiment, withProbes } from "../inspect/experiments.ts";

const VALUES_AT_ONCE = 1 << 20;

/** The greatest length of each ensemble's input in the ideal model, in units of its radius. */
export async function reachOfInputs(
  build: Build,
  ensembles: readonly Ensemble[],
  options: StartOptions,
): Promise<Map<string, number>> {
  const watches = ensembles.map(({ path, length, dimensions }) => ({
    source: portOf(path, INPUT),
    matrix: identity(length * dimensions),
    every: 1,
  }));
  const model = withWatches(idealise(withProbes(build.model, new Set())), watches);
  const { time, dt } = model.header;
  const stepsAtOnce = Math.ceil(VALUES_AT_ONCE / total(watches, ({ matrix }) => matrix.row.length));
  const reach = ensembles.map(() => 0);
  await experiment(build, model, options, async (simulator) => {
    for (const steps = stepsIn(time, dt); simulator.steps < steps; ) {
      const traces = Object.values(await simulator.run(Math.min(stepsAtOnce, steps - simulator.steps) * dt));
      for (const [k, { radius }] of ensembles.entries()) {
        const { data } = traces[k];
        for (let at = 0; at < data.length; at += radius.length) {
          const squared = radius.reduce((squares, r, d) => squares + (data[at + d] / r) ** 2, 0);
          reach[k] = Math.max(reach[k], Math.sqrt(squared));
        }
      }
    }
  });
  return new Map(ensembles.map(({ path }, k) => [path, reach[k]]));
}

/** The panels that do not change as the model runs. */

import type { Build } from "../../build.ts";
import { solveEnsembles } from "../../inspect/arrays.ts";
import { range } from "../../ir/matrix.ts";
import type { Origin } from "../../ir/model.ts";
import { decodedCurves, spread, tuningCurves } from "../curves.ts";
import type { Panel } from "../protocol.ts";
import { choose, type Plot } from "./plots.ts";

const SHOWN = { neurons: 50, outputs: 8 };

export async function stillFeed(
  build: Build,
  panel: Panel,
  { ensemble, port }: NonNullable<Plot["still"]>,
): Promise<Plot["feed"]> {
  if (panel.plot === "tuning") {
    const size = ensemble.length * ensemble.neurons;
    const { list, note } = choose(build, panel, size, "neuron", spread(size, SHOWN.neurons));
    return { columns: list.map(String), note, curves: tuningCurves(ensemble, list) };
  }
  const [solved] = await solveEnsembles(build, [ensemble.path]);
  const origin = solved.origins.find(({ name }) => name === port) as Origin;
  const size = solved.length * origin.size;
  const { list, note } = choose(build, panel, size, "output", range(Math.min(size, SHOWN.outputs)));
  return { columns: list.map(String), note, curves: decodedCurves(solved, origin, list) };
}

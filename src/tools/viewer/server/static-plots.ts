/** What panels show without a run: curves, and initial weights. */

import { solveEnsembles } from "../../../api/arrays.ts";
import type { Build } from "../../../api/build.ts";
import { weightsOf } from "../../../api/weights.ts";
import { range } from "../../../ir/matrix.ts";
import type { Origin, Probe } from "../../../ir/model/model.ts";
import { partName, projectionsOf } from "../../../ir/model/projection.ts";
import { decodedCurves, stratifiedSample, tuningCurves } from "../../charts/curves.ts";
import type { Panel } from "../protocol.ts";
import { chooseIndices, type PanelPlan } from "./plots.ts";

const SHOWN = { neurons: 50, outputs: 8 };

export async function staticFeed(
  build: Build,
  panel: Panel,
  { ensemble, port }: NonNullable<PanelPlan["staticCurves"]>,
): Promise<PanelPlan["feed"]> {
  if (panel.plot === "tuning") {
    const size = ensemble.length * ensemble.neurons;
    const { list, note } = chooseIndices(build, panel, size, "neuron", stratifiedSample(size, SHOWN.neurons));
    return { columns: list.map(String), note, curves: tuningCurves(ensemble, list) };
  }
  const [solved] = await solveEnsembles(build, [ensemble.path]);
  const origin = solved.origins.find(({ name }) => name === port) as Origin;
  const size = solved.length * origin.size;
  const { list, note } = chooseIndices(build, panel, size, "output", range(Math.min(size, SHOWN.outputs)));
  return { columns: list.map(String), note, curves: decodedCurves(solved, origin, list) };
}

export interface InitialWeights {
  readonly values: readonly number[];
  /** A rule may change them, so they are valid only at time 0. */
  readonly learned: boolean;
}

export async function initialWeights(
  build: Build,
  { path, part, index = [] }: NonNullable<Probe["recordedMatrix"]>,
): Promise<InitialWeights> {
  const { data } = await weightsOf(build, partName(path, part));
  // A rule on another connection can change the encoders that they share.
  const learned = [...projectionsOf(build.model).values()].some(
    (other) => other.rules && (other.path === path || other.rules.some(({ learns }) => learns === "encoders")),
  );
  return { values: index.map((at) => data[at]), learned };
}

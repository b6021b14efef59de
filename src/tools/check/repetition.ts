/** How `check`, `sweep` and `tune` repeat a run. Another seed has other neurons, onto which `start_from` cannot load. */

import type { Model } from "../../ir/model/model.ts";
import { isTrained } from "../../ir/model/projection.ts";

export interface Repetitions {
  readonly firstSeed: number;
  /** Set for a model with `start_from`, whose runs keep the seed and count the trial up. */
  readonly firstTrial?: number;
}

export const repetitionsOf = (model: Model, { trial = 0 }: { readonly trial?: number }): Repetitions => ({
  firstSeed: model.header.seed,
  ...(isTrained(model) && { firstTrial: trial }),
});

/** The options of run `k`, from 0. */
export const repetition = ({ firstSeed, firstTrial }: Repetitions, k: number): { seed: number; trial?: number } =>
  firstTrial === undefined ? { seed: firstSeed + k } : { seed: firstSeed, trial: firstTrial + k };

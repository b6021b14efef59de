/**
 * Finds the entries of a lock of version 1 that are now measured differently. That version's ideal kept the neurons
 * of gated ensembles and the `stp` of all ensembles with neurons, and its static errors left out `kill`.
 */

import type { Build } from "../../api/build.ts";
import type { Check } from "../../ir/model/check.ts";
import type { Ensemble, Model } from "../../ir/model/model.ts";
import { ensemblesOf } from "../../ir/model/ports.ts";
import { idealModel, needed } from "../inspect/experiments.ts";
import type { Lock } from "./lock.ts";
import { entryName, wholeOrigins, wholeProbes } from "./measure.ts";

function hasOtherIdeal(model: Model, probes: readonly string[]): boolean {
  return ensemblesOf(needed(idealModel(model, new Set(probes)))).some(({ path, origins }) => {
    const real = model.objects.get(path) as Ensemble;
    const hadPlasticity = (name: string): boolean =>
      real.origins.some((origin) => origin.name === name && origin.plasticity);
    return origins.some(({ name, gated, direct }) => gated || (!direct && hadPlasticity(name)));
  });
}

/** @param build The spec with its neurons, even if the lock was made under `--mode direct`. */
export function outdatedEntries({ model, checks }: Build, lock: Lock): Set<string> {
  const ranIdeal = lock.settings.includes("--mode direct");
  const changed = (check: Check): boolean => {
    if (check.kind === "origin") return (model.objects.get(check.ensemble) as Ensemble).kill !== undefined;
    const { probe, expect } = check;
    // The ideal matches itself, whatever it is.
    if (expect === "ideal") return !ranIdeal && hasOtherIdeal(model, [probe]);
    return ranIdeal && hasOtherIdeal(model, "probe" in expect ? [probe, expect.probe] : [probe]);
  };
  const whole = [...wholeProbes(model), ...wholeOrigins(model)];
  const entries = [
    ...checks
      .filter(changed)
      .flatMap(({ name }) => ["rmse", "max_error"].map((each) => entryName("check", name, each))),
    ...whole.filter(changed).map(({ kind, name }) => entryName(kind, name, "rmse")),
  ];
  return new Set(entries.filter((entry) => lock.errors.has(entry)));
}

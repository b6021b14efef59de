import { type Outline, outline } from "../../frontend/syntax/positions.ts";
import { comparedWithIdeal } from "../../ir/model/check.ts";
import type { Ensemble } from "../../ir/model/model.ts";
import { ensemblesOf } from "../../ir/model/ports.ts";
import { interneuronsOf, projectionsOf } from "../../ir/model/projection.ts";
import { idealise } from "../../passes/expand/modes.ts";
import { isGated, keepsNeurons, sharedWithIdeal, upstream, withProbes } from "../inspect/experiments.ts";
import { addressedByIndex } from "./addressed.ts";
import { paramSites, type Quantity, type Site, valueSites } from "./candidates.ts";
import type { EditableSpec, Reading } from "./editable-spec.ts";
import { sameButSize } from "./same-but-size.ts";

/** Finds the values that tune may change, by doubling each candidate and reading the spec again. */

/** A value in the text to which the neurons, or the radii, of some ensembles are proportional. */
export interface Knob extends Site {
  readonly quantity: Quantity;
  readonly ensembles: readonly Ensemble[];
}

export interface Skipped {
  readonly ensemble: string;
  readonly reason: string;
}

/** A smaller factor of a size, as in `2*N`, could change only in leaps. */
const LEAST_FACTOR = 10;

/** The paths of all that some check depends on. */
function checked({ model, checks }: Reading): Set<string> {
  const probes = checks.flatMap((check) => {
    if (check.kind !== "probe") return [];
    return check.expect !== "ideal" && "probe" in check.expect ? [check.probe, check.expect.probe] : [check.probe];
  });
  const origins = checks.flatMap((check) => (check.kind === "origin" ? [check.ensemble] : []));
  return new Set([...upstream(withProbes(model, new Set(probes))), ...origins]);
}

const amounts = (ensemble: Ensemble, quantity: Quantity): readonly number[] =>
  quantity === "neurons" ? [ensemble.neurons] : ensemble.radius;

/** The ensembles whose quantity doubles with the site's value, or none if anything else changes. */
function effectOf(draft: EditableSpec, site: Site, quantity: Quantity): Ensemble[] {
  const doubled = draft.read(site.write(draft.text, site.keys, site.form(2 * site.value)));
  if (!doubled || !(site.private || sameButSize(draft.original, doubled))) return [];
  // An index that covers a whole member as written picks out a part of it at another size.
  const addressed = quantity === "neurons" ? addressedByIndex(doubled.model) : new Set<string>();
  const grew = (ensemble: Ensemble, what: Quantity, factor: number): boolean => {
    const after = doubled.model.objects.get(ensemble.path);
    // A list of radii is written to three digits.
    const slack = what === "radius" && factor !== 1 ? 0.02 : 0;
    return (
      after?.kind === "ensemble" &&
      amounts(ensemble, what).every(
        (before, k) => Math.abs(amounts(after, what)[k] - factor * before) <= slack * before,
      )
    );
  };
  const other = quantity === "neurons" ? "radius" : "neurons";
  const changed = ensemblesOf(draft.original.model).filter((each) => !grew(each, quantity, 1) || !grew(each, other, 1));
  return changed.every((each) => grew(each, quantity, 2) && grew(each, other, 1) && !addressed.has(each.path))
    ? changed.filter(({ mode }) => mode !== "direct")
    : [];
}

function knobsFor(draft: EditableSpec, quantity: Quantity, wanted: readonly Ensemble[], tick: () => void): Knob[] {
  const root = outline(draft.text).root as Outline;
  const knobs = [] as Knob[];
  const free = new Set(wanted);
  const tried = new Set<string>();
  const consider = (site: Site): void => {
    tick();
    const ensembles = effectOf(draft, site, quantity);
    if (ensembles.length === 0 || !ensembles.every((each) => free.has(each))) return;
    const coarse = site.value < LEAST_FACTOR && ensembles.some(({ neurons }) => neurons > site.value);
    if (quantity === "neurons" && (coarse || !Number.isInteger(site.value))) return;
    knobs.push({ ...site, quantity, ensembles });
    for (const each of ensembles) free.delete(each);
  };
  for (const site of wanted.flatMap((ensemble) => paramSites(root, ensemble))) {
    const id = JSON.stringify([site.keys, site.value]);
    if (!tried.has(id)) consider(site);
    tried.add(id);
  }
  for (const ensemble of wanted)
    for (const site of valueSites(root, ensemble, quantity)) if (free.has(ensemble)) consider(site);
  return knobs;
}

/** @param tick Called between readings, so that it can end the work by throwing. */
export function findKnobs(draft: EditableSpec, tick: () => void): { sizes: Knob[]; radii: Knob[]; skipped: Skipped[] } {
  const { model } = draft.original;
  const seen = checked(draft.original);
  const ideal = idealise(withProbes(model, new Set()));
  const added = new Set([...projectionsOf(model).values()].map(interneuronsOf));
  const neural = ensemblesOf(model).filter(({ mode, path }) => mode !== "direct" && !added.has(path));
  const wanted = neural.filter(({ path }) => seen.has(path));
  const shared = new Set(sharedWithIdeal(model, comparedWithIdeal(draft.original.checks)));
  // For the others, the radius is part of what they compute.
  const scalable = wanted.filter(
    ({ path, origins, saturates }) =>
      !saturates &&
      !shared.has(path) &&
      !keepsNeurons(ideal.objects.get(path) as Ensemble) &&
      !isGated(ideal.objects.get(path) as Ensemble) &&
      !origins.some(({ table, decoders }) => table ?? decoders),
  );
  const addressed = addressedByIndex(model);
  const resizable = wanted.filter(({ path }) => !addressed.has(path) && !shared.has(path));
  const sizes = knobsFor(draft, "neurons", resizable, tick);
  const sized = new Set(sizes.flatMap(({ ensembles }) => ensembles));
  const reason = ({ path, place }: Ensemble): string => {
    if (!seen.has(path)) return "no check depends on them";
    if (addressed.has(path)) return "they are addressed by index";
    if (shared.has(path)) return "the ideal shares them, so only checks that give expect can judge their number";
    return place.source.usedAt
      ? `${place.source.file} has no param that sets only their number`
      : "other values depend on their number";
  };
  const skipped = neural
    .filter((each) => !sized.has(each))
    .map((each) => ({ ensemble: each.path, reason: reason(each) }));
  return { sizes, radii: knobsFor(draft, "radius", scalable, tick), skipped };
}

/** Finds the values that tune may change, by doubling each candidate and reading the spec again. */

import { type Outline, outline } from "../../frontend/syntax/positions.ts";
import { generatedFrom } from "../../frontend/syntax/standard-parts.ts";
import { comparedWithIdeal } from "../../ir/model/check.ts";
import type { Ensemble } from "../../ir/model/model.ts";
import { ensemblesOf, isGated } from "../../ir/model/ports.ts";
import { interneuronsOf, projectionsOf, trainedEnsembles } from "../../ir/model/projection.ts";
import { idealise } from "../../passes/expand/modes.ts";
import { keepsNeurons, sharedWithIdeal, upstream, withProbes } from "../inspect/experiments.ts";
import { addressedByIndex } from "./addressed.ts";
import { type Candidate, paramCandidates, type Quantity, valueCandidates } from "./candidates.ts";
import type { EditableSpec, ParsedSpec } from "./editable-spec.ts";
import { choicesOf, type Option, type RadiusList, radiusLists } from "./options.ts";
import { sameButSize } from "./same-but-size.ts";

/** A value in the text to which the neurons, or the radii, of some ensembles are proportional. */
export interface Setting extends Candidate {
  readonly quantity: Quantity;
  readonly ensembles: readonly Ensemble[];
}

export interface Skipped {
  readonly ensemble: string;
  readonly reason: string;
}

/** A factor below this, such as the 2 in `2*N`, could change a size only in coarse steps. */
const LEAST_FACTOR = 10;

/** The paths of all that some check of a probe depends on. */
function probed({ model, checks }: ParsedSpec): Set<string> {
  const probes = checks.flatMap((check) => {
    if (check.kind !== "probe") return [];
    return check.expect !== "ideal" && "probe" in check.expect ? [check.probe, check.expect.probe] : [check.probe];
  });
  return upstream(withProbes(model, new Set(probes)));
}

const amounts = (ensemble: Ensemble, quantity: Quantity): readonly number[] =>
  quantity === "neurons" ? [ensemble.neurons] : ensemble.radius;

/** The ensembles whose quantity doubles with the candidate's value, or none if anything else changes. */
function effectOf(editable: EditableSpec, candidate: Candidate, quantity: Quantity): Ensemble[] {
  const doubled = editable.read(candidate.write(editable.text, candidate.keys, candidate.form(2 * candidate.value)));
  if (!doubled || !(candidate.isolated || sameButSize(editable.original, doubled))) return [];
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
  const changed = ensemblesOf(editable.original.model).filter(
    (each) => !grew(each, quantity, 1) || !grew(each, other, 1),
  );
  return changed.every((each) => grew(each, quantity, 2) && grew(each, other, 1) && !addressed.has(each.path))
    ? changed.filter(({ mode }) => mode !== "direct")
    : [];
}

function settingsFor(
  editable: EditableSpec,
  quantity: Quantity,
  targets: readonly Ensemble[],
  tick: () => void,
): Setting[] {
  const root = outline(editable.text).root as Outline;
  const settings: Setting[] = [];
  const free = new Set(targets);
  const tried = new Set<string>();
  const consider = (candidate: Candidate): void => {
    tick();
    const ensembles = effectOf(editable, candidate, quantity);
    if (ensembles.length === 0 || !ensembles.every((each) => free.has(each))) return;
    const coarse = candidate.value < LEAST_FACTOR && ensembles.some(({ neurons }) => neurons > candidate.value);
    if (quantity === "neurons" && (coarse || !Number.isInteger(candidate.value))) return;
    settings.push({ ...candidate, quantity, ensembles });
    for (const each of ensembles) free.delete(each);
  };
  for (const candidate of targets.flatMap((ensemble) =>
    paramCandidates(root, editable.original.written.root.scope, ensemble),
  )) {
    const id = JSON.stringify([candidate.keys, candidate.value]);
    if (!tried.has(id)) consider(candidate);
    tried.add(id);
  }
  for (const ensemble of targets)
    for (const candidate of valueCandidates(root, ensemble, quantity)) if (free.has(ensemble)) consider(candidate);
  return settings;
}

interface Findings {
  readonly sizes: Setting[];
  readonly radii: Setting[];
  readonly radiusLists: RadiusList[];
  readonly tunings: Option[];
  readonly noises: Option[];
  readonly skipped: Skipped[];
}

/** @param tick Called before each candidate is tested, so that it can end the work by throwing. */
export function findSettings(editable: EditableSpec, tick: () => void): Findings {
  const { model, checks } = editable.original;
  const probedPaths = probed(editable.original);
  const origins = checks.flatMap((check) => (check.kind === "origin" ? [check.ensemble] : []));
  const checkedPaths = new Set([...probedPaths, ...origins]);
  const ideal = idealise(withProbes(model, new Set()));
  const added = new Set([...projectionsOf(model).values()].map(interneuronsOf));
  const neural = ensemblesOf(model).filter(({ mode, path }) => mode !== "direct" && !added.has(path));
  const trained = trainedEnsembles(model);
  const targets = neural.filter(({ path }) => checkedPaths.has(path) && !trained.has(path));
  const shared = new Set(sharedWithIdeal(model, comparedWithIdeal(checks)));
  // For the ensembles left out here, the radius is part of what they compute.
  const scalable = targets.filter(
    ({ path, origins, saturates }) =>
      !saturates &&
      !shared.has(path) &&
      !keepsNeurons(ideal.objects.get(path) as Ensemble) &&
      !isGated(ideal.objects.get(path) as Ensemble) &&
      !origins.some(({ table, decoders }) => table ?? decoders),
  );
  const addressed = addressedByIndex(model);
  const resizable = targets.filter(({ path }) => !addressed.has(path) && !shared.has(path));
  const sizes = settingsFor(editable, "neurons", resizable, tick);
  const sized = new Set(sizes.flatMap(({ ensembles }) => ensembles));
  const reason = ({ path, place }: Ensemble): string => {
    if (!checkedPaths.has(path)) return "no check depends on them";
    if (trained.has(path)) return "start_from loads weights that were learned on them";
    if (addressed.has(path)) return "they are addressed by index";
    if (shared.has(path)) return "the ideal shares them, so only checks that give expect can judge their number";
    if (generatedFrom(place)) return "the compiler builds them for a rule or a value";
    return place.source.usedAt
      ? `${place.source.file} has no param that sets only their number`
      : "other values depend on their number";
  };
  const skipped = neural
    .filter((each) => !sized.has(each))
    .map((each) => ({ ensemble: each.path, reason: reason(each) }));
  // The check of an origin sees no spike noise, so it would always favour less regularisation. Given decoders fit only their own neurons.
  const solved = resizable.filter(
    ({ path, origins }) => probedPaths.has(path) && !origins.some(({ decoders }) => decoders),
  );
  const regularised = solved.filter(({ origins }) => origins.every(({ solver }) => solver.type !== "gradient_descent"));
  return {
    sizes,
    radii: settingsFor(editable, "radius", scalable, tick),
    radiusLists: radiusLists(editable, scalable, tick),
    tunings: choicesOf(editable, "tuning", solved, tick),
    noises: choicesOf(editable, "decoder_noise", regularised, tick),
    skipped,
  };
}

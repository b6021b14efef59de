/** Finds where tune may write a list of radii, `tuning` and `decoder_noise`, by writing each and reading the spec again. */

import { replaceScalar, setValue, type Value } from "../../frontend/syntax/edit.ts";
import { type Keys, nodeAt, type Outline, outline } from "../../frontend/syntax/positions.ts";
import type { Ensemble } from "../../ir/model/model.ts";
import { ensemblesOf } from "../../ir/model/ports.ts";
import { type Candidate, paramCandidates, placesOf, shown, valueCandidates } from "./candidates.ts";
import type { EditableSpec } from "./editable-spec.ts";
import { sameButChoices, sameButSize } from "./same-but-size.ts";

export interface Change {
  readonly keys: Keys;
  readonly before: string;
  readonly after: Value;
  readonly ensembles: readonly Ensemble[];
}

/** A place in the text that takes a value as it is, whereas a `Setting` is scaled. */
export interface Option extends Pick<Candidate, "keys" | "before" | "write"> {
  readonly ensembles: readonly Ensemble[];
  /** Keys that shield other ensembles from a new default. */
  readonly pins: readonly Change[];
}

/** Takes a list. Each radius of its ensembles is proportional to an element, whose present value is in `values`. */
export interface RadiusList extends Option {
  readonly values: readonly number[];
}

export const applyOption = (text: string, { pins, keys, write }: Omit<Option, "ensembles">, value: Value): string =>
  pins.reduce((edited, pin) => setValue(edited, pin.keys, pin.after), write(text, keys, value));

/** Each ensemble, paired with what an edited text makes of it. There are none if that is not valid. */
function versions(editable: EditableSpec, text: string, same?: typeof sameButSize): [Ensemble, Ensemble][] {
  const edited = editable.read(text);
  if (!edited || (same && !same(editable.original, edited))) return [];
  const pairs = ensemblesOf(editable.original.model).map((each) => [each, edited.model.objects.get(each.path)]);
  return pairs.every(([, after]) => after?.kind === "ensemble") ? (pairs as [Ensemble, Ensemble][]) : [];
}

const isScaled = ([before, after]: [Ensemble, Ensemble], factor: (dimension: number) => number): boolean =>
  before.neurons === after.neurons &&
  before.radius.every((radius, d) => Math.abs(after.radius[d] / (radius * factor(d)) - 1) < 1e-9);

export function radiusLists(editable: EditableSpec, targets: readonly Ensemble[], tick: () => void): RadiusList[] {
  const root = outline(editable.text).root as Outline;
  const free = new Set(targets.filter(({ dimensions }) => dimensions > 1));
  const lists: RadiusList[] = [];
  const tried = new Set<string>();
  const consider = ({ keys, before, write, isolated }: Candidate, values: readonly number[]): void => {
    tick();
    const factor = (d: number): number => d + 2;
    const stretched = values.map((value, d) => value * factor(d));
    const pairs = versions(editable, write(editable.text, keys, stretched), isolated ? undefined : sameButSize);
    const changed = pairs.filter((pair) => pair[0].mode !== "direct" && !isScaled(pair, () => 1));
    if (changed.length === 0 || !changed.every((pair) => free.has(pair[0]) && isScaled(pair, factor))) return;
    const ensembles = changed.map(([each]) => each);
    lists.push({ keys, before, write, values, ensembles, pins: [] });
    for (const each of ensembles) free.delete(each);
  };
  for (const ensemble of free) {
    for (const param of paramCandidates(root, editable.original.written.root.scope, ensemble)) {
      const id = JSON.stringify([param.keys, ensemble.dimensions]);
      if (free.has(ensemble) && !tried.has(id)) consider(param, new Array(ensemble.dimensions).fill(param.value));
      tried.add(id);
    }
    for (const candidate of valueCandidates(root, ensemble, "radius"))
      if (free.has(ensemble)) consider(candidate, ensemble.radius);
  }
  return lists;
}

/** For each key: its value in an ensemble, which is none if `tuning: auto` chooses it, and a value that shows an edit's reach. */
const CHOICES = {
  tuning: { of: ({ auto }: Ensemble): Value => (auto ? "auto" : "standard"), marker: "auto" },
  decoder_noise: {
    of: ({ auto, origins }: Ensemble): Value => (auto && auto.keptNoise !== "all" ? null : origins[0].noise),
    marker: 0.0123456,
  },
};

export function choicesOf(
  editable: EditableSpec,
  key: keyof typeof CHOICES,
  targets: readonly Ensemble[],
  tick: () => void,
): Option[] {
  const root = outline(editable.text).root as Outline;
  const { of, marker } = CHOICES[key];
  const free = new Set(targets.filter((each) => of(each) !== marker));
  const options: Option[] = [];
  const tried = new Set<string>();
  const hasEntry = (ensemble: Ensemble): boolean => Boolean(nodeAt(root, placesOf(ensemble, key).own.slice(0, -1)));
  const consider = (keys: Keys, write: Option["write"], { isolated = true, shields = false } = {}): void => {
    const id = JSON.stringify([keys, write === setValue, shields]);
    if (tried.has(id)) return;
    tried.add(id);
    tick();
    const node = nodeAt(root, keys);
    const place = { keys, write, before: shown(node) };
    const reached = (pins: readonly Change[]): Ensemble[] => {
      const text = applyOption(editable.text, { ...place, pins }, marker);
      const pairs = versions(editable, text, isolated && !node?.anchored ? undefined : sameButChoices);
      const changed = pairs.filter(([before, after]) => before.mode !== "direct" && of(before) !== of(after));
      const isClean =
        pairs.every((pair) => isScaled(pair, () => 1)) && changed.every(([, each]) => of(each) === marker);
      return isClean ? changed.map(([each]) => each) : [];
    };
    const unshielded = reached([]);
    const pins = unshielded
      .filter((each) => shields && !targets.includes(each) && hasEntry(each) && of(each) !== null)
      .map((each) => ({ keys: placesOf(each, key).own, before: "-", after: of(each), ensembles: [each] }));
    const ensembles = pins.length > 0 ? reached(pins) : unshielded;
    if (ensembles.length === 0 || !ensembles.every((each) => free.has(each))) return;
    options.push({ ...place, ensembles, pins });
    for (const each of ensembles) free.delete(each);
  };

  for (const ensemble of free) {
    for (const { keys, value, write } of paramCandidates(root, editable.original.written.root.scope, ensemble))
      if (value === of(ensemble) && free.has(ensemble)) consider(keys, write, { isolated: false });
    const { own, defaults } = placesOf(ensemble, key);
    const written = [own, ...defaults].find((keys) => nodeAt(root, keys));
    if (written && nodeAt(root, written)?.text !== undefined && free.has(ensemble)) consider(written, replaceScalar);
  }
  // Only the defaults around them reach the ensembles of a used file or of a rule.
  for (const ensemble of free) {
    if (hasEntry(ensemble)) continue;
    for (const keys of placesOf(ensemble, key).defaults.reverse()) {
      const network = keys.slice(0, -3);
      const isOwn = nodeAt(root, network) && !nodeAt(root, [...network, "use"]);
      if (isOwn && free.has(ensemble)) consider(keys, setValue, { shields: true });
    }
  }
  for (const ensemble of free) if (hasEntry(ensemble)) consider(placesOf(ensemble, key).own, setValue);
  return options;
}
